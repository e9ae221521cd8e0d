"""The quick fit gives the posterior that a grid and emcee give."""

import numpy as np
import pytest
from helpers import PRIORS, galaxy_counts, made_up_counts

import voidcosmo as vc
from voidcosmo.inference.sampling import importance
from voidcosmo.inference.sampling.importance import quick_fit


@pytest.mark.parametrize("rounds", [importance.MOST_ROUNDS, 0])
def test_it_matches_a_grid_and_so_does_its_fallback(monkeypatch, rounds):
    monkeypatch.setattr(importance, "MOST_ROUNDS", rounds)
    posterior = vc.Analysis(PRIORS, vc.Sample(made_up_counts(seed=1), 1)).posterior
    middles = (np.arange(140) + 0.5) / 140
    grid = posterior.prior_transform(np.dstack(np.meshgrid(middles, middles)).reshape(-1, 2))
    logs = posterior.log_posterior(grid)
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    columns = posterior.values(grid)
    found = quick_fit(posterior).estimates
    for name in ("omegam", "sigma8", "S8"):
        mean = weights @ columns[name]
        sd = np.sqrt(weights @ (columns[name] - mean) ** 2)
        # Four standard errors, for 1,000 independent points.
        assert abs(found[name].mean - mean) < 0.13 * sd
        assert found[name].sd == pytest.approx(sd, rel=0.09)
    for (low, high), share in [(found["S8"].interval68, 0.683), (found["S8"].interval95, 0.95)]:
        inside = weights[(columns["S8"] > low) & (columns["S8"] < high)].sum()
        assert abs(inside - share) < 4 * np.sqrt(share * (1 - share) / 1000)


@pytest.mark.filterwarnings("ignore")
def test_it_matches_emcee_on_a_curved_ridge_in_a_few_thousand_points():
    counts = galaxy_counts(seed=1, distorted=True, volume=1e10)
    analysis = vc.Analysis(PRIORS, vc.Sample(counts, vc.Uniform(1, 4)))
    quick, chain = quick_fit(analysis.posterior), analysis.run().constraints
    assert quick.evaluations < 5000
    for name in analysis.names:
        found, sd = quick.estimates[name], chain[name]["sd"]
        assert abs(found.mean - chain[name]["mean"]) < 0.17 * sd
        assert found.sd == pytest.approx(sd, rel=0.12)
