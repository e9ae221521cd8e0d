"""Your own emcee, on `log_posterior`: python run_emcee.py analysis.toml"""

import sys

import emcee
import numpy as np

import voidcosmo as vc

analysis = vc.Analysis.from_file(sys.argv[1])
walkers, size = 32, len(analysis.names)
start = analysis.prior_transform(np.random.default_rng(1).uniform(0.4, 0.6, (walkers, size)))
sampler = emcee.EnsembleSampler(
    walkers, size, analysis.log_posterior, moves=emcee.moves.DEMove(), vectorize=True
)
sampler.random_state = np.random.RandomState(1).get_state()
sampler.run_mcmc(start, 1500)

for name, x in zip(analysis.names, sampler.get_chain(discard=300, flat=True).T, strict=True):
    print(f"{name} = {x.mean():.4f} +/- {x.std():.4f}")
