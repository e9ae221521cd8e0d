"""Nested sampling with dynesty: python run_dynesty.py analysis.toml"""

import sys

import numpy as np
from dynesty import NestedSampler

import voidcosmo as vc

analysis = vc.Analysis.from_file(sys.argv[1])
sampler = NestedSampler(
    analysis.log_likelihood, analysis.prior_transform, len(analysis.names),
    nlive=300, rstate=np.random.default_rng(1),
)  # fmt: skip
sampler.run_nested(print_progress=False)
results = sampler.results
weights = results.importance_weights()

print(f"ln Z = {results.logz[-1]:.3f} +/- {results.logzerr[-1]:.3f}")
for name, x in zip(analysis.names, results.samples.T, strict=True):
    print(
        f"{name} = {np.average(x, weights=weights):.4f} +/- {np.cov(x, aweights=weights) ** 0.5:.4f}"
    )
