"""The likelihood against direct sums and integrals."""

import dataclasses
import pickle

import numpy as np
import pytest
from helpers import FIXED, PRIORS, expected_counts, holey, made_up_counts
from scipy import stats
from scipy.special import logsumexp

import voidcosmo as vc

COUNTS = made_up_counts
TRUTH = vc.Cosmology(0.3, 0.8, **FIXED)


@pytest.mark.parametrize("model", ["vdn", "svdw", "linear", "moving-barrier"])
def test_poisson_likelihood_integrates_the_model_over_bins(model):
    data = COUNTS(model="vdn", b=1.5, seed=1)
    analysis = vc.Analysis(PRIORS, vc.Sample(data, vc.Uniform(1, 2), model=model))
    mean = expected_counts(data.edges, TRUTH, 1.3e8, redshift=0.5, model=model, b=1.5)
    assert analysis.names == ["omegam", "sigma8", "b"]
    assert analysis.log_likelihood([0.3, 0.8, 1.5]) == pytest.approx(
        stats.poisson.logpmf(data.counts, mean).sum(), rel=2e-3
    )


def test_the_calibrations_error_is_marginalised_as_monte_carlo_does_it():
    data, shipped = COUNTS(seed=2), vc.Calibration.load()
    wide = dataclasses.replace(shipped, covariance=4 * shipped.covariance)
    analysis = vc.Analysis(PRIORS, vc.Sample(data, 1, calibration=wide))
    draws = np.random.default_rng(0).standard_normal((200_000, len(wide.covariance)))
    for theta in ([0.3, 0.8], [0.25, 0.79], [0.3, 0.84]):
        (mean,), (modes,) = analysis.expected(np.array([theta]))[0]
        direct = logsumexp(
            stats.poisson.logpmf(data.counts, mean * np.exp(draws @ modes.T)).sum(axis=1)
        ) - np.log(len(draws))
        assert analysis.log_likelihood(theta) == pytest.approx(direct, abs=0.15)
    assert abs(direct - stats.poisson.logpmf(data.counts, mean).sum()) > 0.5


def test_gaussian_likelihood_has_hartlaps_correction():
    data = COUNTS(model="vdn", b=2.0)
    mocks = np.random.default_rng(0).poisson(data.counts, (40, 10))
    analysis = vc.Analysis(PRIORS, vc.Sample(data, 2, model="vdn", mocks=mocks))
    mean = expected_counts(data.edges, vc.Cosmology(0.3, 0.82, **FIXED), 1.3e8, redshift=0.5, b=2)
    direct = stats.multivariate_normal.logpdf(data.counts, mean, np.cov(mocks.T) * 39 / 28)
    assert analysis.log_likelihood([0.3, 0.82]) == pytest.approx(direct, abs=0.05)
    with pytest.raises(ValueError, match="too few"):
        vc.Sample(data, 2, mocks=mocks[:12])


def test_samples_have_their_own_bias_and_share_s():
    samples = [vc.Sample(COUNTS(b=2.0), vc.Gaussian(2, 0.1), name=name) for name in ("near", "far")]
    assert vc.Analysis(PRIORS, samples).names == ["omegam", "sigma8", "b_near", "s", "b_far"]
    textbook = [vc.Sample(COUNTS(seed=n), vc.Uniform(1, 2), model="vdn") for n in (1, 2)]
    apart = [
        vc.Analysis(PRIORS, sample).log_likelihood([0.3, 0.8, b])
        for sample, b in zip(textbook, (1.2, 1.4), strict=True)
    ]
    assert vc.Analysis(PRIORS, textbook).log_likelihood([0.3, 0.8, 1.2, 1.4]) == pytest.approx(
        sum(apart)
    )


def test_batches_pickles_and_unphysical_points():
    analysis = vc.Analysis(PRIORS, vc.Sample(COUNTS(b=2.0), vc.Gaussian(2, 0.1)))
    rng = np.random.default_rng(0)
    good = analysis.prior_transform(rng.random((300, 4)))
    batch = pickle.loads(pickle.dumps(analysis.log_posterior))(good)
    np.testing.assert_allclose(batch[:20], [analysis.log_posterior(point) for point in good[:20]])
    bad = [
        [0.01, 0.8, 2, 1],
        [0.3, -1, 2, 1],
        [0.3, 0.8, 0.5, 1],
        [0.3, 0.8, -3, -1],
        [np.nan, 0.8, 2, 1],
        [0.3, np.inf, 2, 1],
    ]
    assert (analysis.log_likelihood(bad) == -np.inf).all() and (
        analysis.log_posterior(bad) == -np.inf
    ).all()
    wild = np.c_[good[:, 0], rng.standard_cauchy((300, 3)) * 10.0 ** rng.integers(-8, 8, (300, 3))]
    assert (analysis.log_likelihood(wild) < 0).all()


def test_priors_match_scipy():
    prior, x = vc.Gaussian(2, 0.5, min=1.5), np.linspace(0.01, 0.99, 7)
    reference = stats.truncnorm(-1, 5, 2, 0.5)
    np.testing.assert_allclose(prior.transform(x), reference.ppf(x))
    np.testing.assert_allclose(prior.log_density(4 * x), reference.logpdf(4 * x))


def test_extra_terms_are_added():
    covariance = [[4e-4, 1e-4], [1e-4, 9e-4]]
    terms = [
        vc.CorrelatedGaussian(["omegam", "S8"], [0.31, 0.8], covariance),
        lambda p: -p["sigma8"],
    ]
    plain, joint = (
        vc.Analysis(PRIORS, vc.Sample(COUNTS(), 1), terms=t).log_likelihood([0.3, 0.82])
        for t in ([], terms)
    )
    assert joint - plain == pytest.approx(
        stats.multivariate_normal.logpdf([0.3, 0.82], [0.31, 0.8], covariance) - 0.82
    )


def test_voids_are_binned_from_three_separations():
    cleaned = vc.clean(vc.Tracers(holey(0, 30_000, 400, 30)[0], 400, 0.0))
    sample = vc.Sample(cleaned, 1)
    assert sample.edges[0] == pytest.approx(3 * cleaned.record.region.separations[0])
    assert sample.counts.sum() == (cleaned.radii > sample.edges[0]).sum() and sample.counts[-1] == 0
    with pytest.raises(ValueError, match="r_min"):
        vc.Sample(cleaned, 1, bins=[5, 50])


def test_a_forecast_is_centred_and_tightens_with_volume():
    small, large = (
        vc.forecast(TRUTH, volume=v, tracer_density=0.01, redshift=0.5).constraints["sigma8"]
        for v in (3e7, 3e8)
    )
    assert abs(large["mean"] - 0.8) < 0.4 * large["sd"]
    assert 1.5 < small["sd"] / large["sd"] < 4
