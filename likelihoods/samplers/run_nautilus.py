"""Nested sampling with nautilus: python run_nautilus.py analysis.toml"""

import sys

import numpy as np
from nautilus import Sampler

import voidcosmo as vc

analysis = vc.Analysis.from_file(sys.argv[1])
sampler = Sampler(
    analysis.prior_transform, analysis.log_likelihood, n_dim=len(analysis.names),
    n_live=500, n_networks=1, vectorized=True, seed=1,
)  # fmt: skip
sampler.run(n_eff=3000, discard_exploration=True)
points, log_weights, _ = sampler.posterior()
weights = np.exp(log_weights)

print(f"ln Z = {sampler.log_z:.3f} +/- {sampler.n_eff**-0.5:.3f}")
for name, x in zip(analysis.names, points.T, strict=True):
    print(
        f"{name} = {np.average(x, weights=weights):.4f} +/- {np.cov(x, aweights=weights) ** 0.5:.4f}"
    )
