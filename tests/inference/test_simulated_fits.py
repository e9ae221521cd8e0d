"""Many fits of data drawn from the model: the errors are right, and tension is seen where it is."""

import dataclasses
import re

import numpy as np
import pytest
from helpers import PRIORS
from scipy.special import ndtri

import voidcosmo as vc
from voidcosmo.inference.diagnostics.tension import tension_findings, tensions
from voidcosmo.inference.sampling.maximum import maximum
from voidcosmo.inference.sampling.posterior import Posterior
from voidcosmo.likelihood.asimov import asimov_samples
from voidcosmo.likelihood.priors import middle

pytestmark = pytest.mark.filterwarnings("ignore::voidcosmo.support.checks.Notice")
TRUTH = {"omegam": 0.3, "sigma8": 0.8}
KNOWN_BIAS = vc.Gaussian(2, 0.04)


def blank(b=KNOWN_BIAS, volume=1e9, density=4e-4, first=2, redshift_space=True, **options):
    edges = first * density ** (-1 / 3) * np.exp(0.1 * np.arange(13))
    where = {"volume": volume, "redshift": 0.5, "tracer_density": density, "threshold": -0.7}
    counts = vc.Counts(edges, np.ones(12), redshift_space=redshift_space, **where)
    return vc.Sample(counts, b, **options)


def point(posterior, **values):
    return np.array([(TRUTH | values).get(k, middle(p)) for k, p in posterior.priors.items()])


def noiseless(samples, correlation=False, **truth):
    posterior = Posterior(PRIORS, samples)
    at = posterior.at(point(posterior, **truth)[None])
    return asimov_samples(posterior.likelihood, *at, correlation)


def noisy(posterior, truth, rng):
    """The same analysis, of data with their chance errors and the model's own."""
    likelihood = posterior.likelihood
    data = likelihood.noise.simulate(likelihood.expected(*posterior.at(truth[None])), rng)[0]
    samples = []
    for label, sample in zip(likelihood.labels, likelihood.samples, strict=True):
        own = {p.name: data[p.place] for p in likelihood.noise.parts if p.label == label}
        binned = dataclasses.replace(sample.binned, counts=own.pop("counts"))
        multipoles = sample.multipoles and dataclasses.replace(sample.multipoles, values=own)
        samples.append(sample.with_data(binned, multipoles))
    other = Posterior({name: posterior.parameters[name] for name in PRIORS}, samples)
    other.table = posterior.table
    return other


def best_of(posterior):
    low, high, spread = np.array([(p.min, p.max, p.sd) for p in posterior.priors.values()]).T
    return maximum(posterior, point(posterior).clip(low, high), spread)


def warnings_of(samples, terms=(), **priors):
    posterior = Posterior(PRIORS | priors, samples, terms)
    return [message for _, message in tension_findings(posterior, best_of(posterior))]


def sound_fits(samples, correlation, number, **priors):
    """Each posterior and its best fit. Parameters with Gaussian priors are drawn from them."""
    maker = Posterior(PRIORS | priors, noiseless(samples, correlation))
    rng, spread = np.random.default_rng(0), np.array([p.sd for p in maker.priors.values()])
    gaussian = [isinstance(prior, vc.Gaussian) for prior in maker.priors.values()]
    for _ in range(number):
        truth = np.where(
            gaussian, maker.prior_transform(rng.random((1, len(spread))))[0], point(maker)
        )
        posterior = noisy(maker, truth, rng)
        yield posterior, maximum(posterior, truth, spread)


def test_errors_are_neither_too_small_nor_too_large():
    sample = blank(1, volume=1.3e8, density=0.0156, first=3, redshift_space=False)
    maker, rng = Posterior(PRIORS | {"omegam": 0.3}, noiseless([sample])), np.random.default_rng(1)
    edges, sets = np.linspace(-0.1, 0.1, 61), 500
    offsets, curves = (edges[1:] + edges[:-1]) / 2, []
    for truth in rng.uniform(0.7, 0.9, (sets, 1)):
        curves.append(noisy(maker, truth, rng).log_posterior(truth + offsets[:, None]))

    def pulls(widening):
        """From the posterior probability below the truth, with the errors so many times as wide."""
        weights = np.exp((curves - np.max(curves, axis=1, keepdims=True)) / widening**2)
        return ndtri(weights[:, offsets < 0].sum(axis=1) / weights.sum(axis=1))

    def holds(pulls):
        # Three standard errors each: 0.13 on the mean, and 0.095 on the scatter.
        return abs(pulls.mean()) < 3 / sets**0.5 and abs(pulls.std() - 1) < 3 / (2 * sets) ** 0.5

    assert holds(pulls(1)), (pulls(1).mean(), pulls(1).std())
    assert not holds(pulls(0.75)) and not holds(pulls(1.25))


def test_a_prior_four_sigma_from_the_voids_is_named():
    samples = noiseless([blank(1, volume=1.3e8, density=0.0156, first=3, redshift_space=False)])
    alone, sd = vc.Analysis(PRIORS, samples, steps=100).run().constraints["sigma8"], 0.005
    near, far = alone["mean"] + np.array([2, 4]) * np.hypot(alone["sd"], sd)
    result = vc.Analysis(PRIORS | {"sigma8": vc.Gaussian(far, sd)}, samples, steps=4).run()
    (of_prior,) = [w["message"] for w in result.warnings if w["kind"] == "tension"]
    (of_term,) = warnings_of(samples, [vc.CorrelatedGaussian(["sigma8"], [far], [[sd**2]])])
    for message in (of_prior, of_term):
        stated = re.search(r"of (.*) sigma between the prior on sigma8 and the voids\.", message)
        assert float(stated[1]) == pytest.approx(4, abs=0.5)
    assert not warnings_of(samples, sigma8=vc.Gaussian(near, sd))


def test_the_sample_that_disagrees_is_named():
    samples = [
        noiseless([blank(1, 1.3e8, 0.0156, 3, False, name=name)], sigma8=sigma8)[0]
        for name, sigma8 in [("near", 0.8), ("mid", 0.8), ("far", 0.92)]
    ]
    (message,) = warnings_of(samples)
    assert "between sample far and samples near and mid" in message
    assert "between sample mid and sample far" in warnings_of(samples[1:])[0]
    assert not warnings_of(samples[:2])


def test_the_statistic_that_disagrees_is_named():
    usual, other = (
        noiseless([blank(2, volume=2e10)], True, sigma8=sigma8)[0] for sigma8 in (0.8, 0.5)
    )
    mixed = usual.with_data(other.binned, usual.multipoles)
    (message,) = warnings_of([mixed], omegam=0.3)
    assert "between the counts and the " in message
    assert not warnings_of([usual], omegam=0.3)


def test_sound_fits_show_no_more_tension_than_chance_gives():
    samples = [blank(name=name, population="LRG") for name in ("north", "south")]
    fits = sound_fits(samples, True, 40, sigma8=vc.Gaussian(0.8, 0.01))
    chances = {}
    for posterior, best in fits:
        for tension in tensions(posterior, best):
            chances.setdefault(tension.kind, []).append(np.exp(tension.log_p))
    assert {"prior", "sample"} <= set(chances)
    for found in map(np.array, chances.values()):
        # Flat on (0, 1), within three standard errors.
        assert abs(found.mean() - 0.5) < 3 / (12 * 40) ** 0.5 and found.min() > 1e-4
