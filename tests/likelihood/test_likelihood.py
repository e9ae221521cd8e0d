"""The likelihood against direct sums and integrals."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from helpers import FIXED, PRIORS, expected_counts, galaxy_counts, holey, made_up_counts
from scipy import stats
from scipy.special import gammaln, logsumexp

import voidcosmo as vc
from voidcosmo.likelihood.counts import linear_theory
from voidcosmo.likelihood.laplace import Laplace, Law
from voidcosmo.likelihood.noise import draw_counts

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


def expected_at(analysis, theta):
    posterior = analysis.posterior
    (mean,), (modes,), _ = posterior.likelihood.expected(*posterior.at(np.array([theta])))
    return mean, modes


def test_the_calibrations_error_is_marginalised_as_monte_carlo_does_it():
    data, shipped = COUNTS(seed=2), vc.Calibration.load("particle-mesh")
    wide = dataclasses.replace(shipped, covariance=4 * shipped.covariance)
    analysis = vc.Analysis(PRIORS, vc.Sample(data, 1, calibration=wide))
    draws = np.random.default_rng(0).standard_normal((200_000, len(wide.covariance)))
    for theta in ([0.3, 0.8], [0.25, 0.79], [0.3, 0.84]):
        mean, modes = expected_at(analysis, theta)
        direct = logsumexp(
            stats.poisson.logpmf(data.counts, mean * np.exp(draws @ modes.T)).sum(axis=1)
        ) - np.log(len(draws))
        assert analysis.log_likelihood(theta) == pytest.approx(direct, abs=0.15)
    assert abs(direct - stats.poisson.logpmf(data.counts, mean).sum()) > 0.5


def test_the_galaxies_scatter_and_exclusion_are_marginalised_as_monte_carlo_does_it():
    sample = vc.Sample(galaxy_counts(seed=1), 2)
    analysis, rng = vc.Analysis(PRIORS, sample), np.random.default_rng(0)
    constraint = sample.parts["counts"].exclusion
    for sigma8 in (0.74, 0.8, 0.87):
        theta = [0.3, sigma8, analysis.priors["s"].mean]
        mean, modes = expected_at(analysis, theta)
        means = mean * np.exp(rng.standard_normal((100_000, modes.shape[1])) @ modes.T)
        logs = stats.poisson.logpmf(sample.counts, means).sum(axis=1)
        logs += (np.log1p(means @ constraint**2) - ((sample.counts - means) @ constraint) ** 2) / 2
        direct = logsumexp(logs) - np.log(len(logs))
        assert analysis.log_likelihood(theta) == pytest.approx(direct, abs=0.2)


def test_exclusion_narrows_the_volume_in_voids_and_stays_a_probability():
    mean, constraint = np.array([30.0, 8.0, 0.4]), np.array([0.1, 0.3, 0.6])
    counts = np.indices((70, 30, 9)).reshape(3, -1).T.astype(float)
    laplace = Laplace(Law.of_counts(constraint[None]), 1, 1)
    totals = laplace(counts, np.tile(mean, (len(counts), 1)), np.zeros((len(counts), 3, 0))).peak
    chances = np.exp(totals - gammaln(counts + 1).sum(axis=1))
    strength = mean @ constraint**2
    variance = chances @ ((counts - mean) @ constraint) ** 2
    assert chances.sum() == pytest.approx(1, abs=0.01)
    assert variance == pytest.approx(strength / (1 + strength), rel=0.02)
    drawn = draw_counts(np.tile(mean, (20_000, 1)), constraint[None], np.random.default_rng(0))
    assert np.mean(((drawn - mean) @ constraint) ** 2) == pytest.approx(variance, rel=0.04)


def plain_size_function(multiplicity, scale):
    """The calibrated model, as its formula is written."""
    raw, ranges = multiplicity.variables(scale), multiplicity.ranges
    scaled = {k: (2 * raw[k] - high - low) / (high - low) for k, (low, high) in ranges.items()}
    nu, share = raw["nu"], raw["shot_share"]
    exponent = -(nu**2) / 2
    for names, coefficient in zip(multiplicity.products, multiplicity.coefficients, strict=True):
        factors = [scaled[k] if names == ("nu",) else np.clip(scaled[k], -1, 1) for k in names]
        exponent = exponent + coefficient * math.prod(factors)
    rise = scale.slope * (1 - share) + 1.5 * share
    return nu * rise * np.exp(exponent) / (4 / 3 * np.pi * scale.radius**3)


@pytest.mark.parametrize("name", ["haloes", "particle-mesh"])
def test_the_compiled_integral_and_its_derivatives_equal_the_plain_form(name):
    calibration = vc.Calibration.load(name)
    posterior = vc.Analysis(PRIORS, vc.Sample(galaxy_counts(), 2, calibration=name)).posterior
    universe, values = posterior.at(np.array([[0.3, 0.8, 0.8], [0.25, 0.9, 0.7]]))
    shells = posterior.likelihood.shells("1", universe, values)
    statistic = posterior.samples[0].parts["counts"]
    (counts, slopes), (radii, weights) = statistic.expected(shells), statistic.quadrature
    scale = linear_theory(shells, radii)

    def plain(**changes):
        density = plain_size_function(
            calibration.multiplicity, dataclasses.replace(scale, **changes)
        )
        return (density.reshape(2, *weights.shape) * weights).sum(axis=(1, 3))

    np.testing.assert_allclose(counts, plain(), rtol=1e-9)
    by_sigma = np.log(plain(sigma=scale.sigma * np.exp(1e-6)) / counts) / 1e-6
    by_shot = np.log(plain(density=scale.density * np.exp(-2e-6)) / counts) / 1e-6
    # Beyond the fitted range the form is held, while its derivatives are those at the edge.
    np.testing.assert_allclose(
        slopes[:, -3:-1, :4], np.stack([by_sigma, by_shot], 1)[..., :4], atol=1e-3
    )


def test_the_particle_mesh_calibration_gives_the_released_likelihood():
    edges = 25 * np.exp(0.1 * np.arange(7))
    data = vc.Counts(
        edges, [60, 41, 22, 9, 2, 0], volume=1.3e8, redshift=0.5, tracer_density=0.003,
        redshift_space=True,
    )  # fmt: skip
    points = [[0.3, 0.8, 2.0, 0.8, 0.2], [0.4, 0.6, 1.9, 1.1, 0.25]]
    named = vc.Sample(data, vc.Gaussian(2, 0.1), calibration="particle-mesh")
    with pytest.warns(UserWarning, match='uses "particle-mesh"'):
        own_s = vc.Sample(data, vc.Gaussian(2, 0.1), s=vc.Gaussian(1, 0.25))
    for sample in (named, own_s):
        # Computed by commit 8531faa. Versions of CAMB differ by 0.004.
        assert vc.Analysis(PRIORS, sample).log_likelihood(points) == pytest.approx(
            [-52.243466, -17.129608], abs=0.01
        )
    default = vc.Analysis(PRIORS, vc.Sample(data, vc.Gaussian(2, 0.1)))
    assert default.names == ["omegam", "sigma8", "b", "s", "rsd"]


def test_two_caps_of_one_tracer_share_their_bias_and_their_scatter():
    def analysis(**options):
        caps = [vc.Sample(galaxy_counts(), vc.Gaussian(2, 0.1), name=n, **options) for n in "NS"]
        return vc.Analysis(PRIORS, caps)

    shared, apart = analysis(tracer="LRG"), analysis()
    assert shared.names == ["omegam", "sigma8", "b_LRG", "s"]

    def covariance(analysis, theta):
        north, south = np.split(expected_at(analysis, theta)[1], 2)
        return north[3] @ south[3] / (north[3] @ north[3])

    assert covariance(shared, [0.3, 0.8, 2, 0.8]) == pytest.approx(1)
    assert 0 < covariance(apart, [0.3, 0.8, 2, 0.8, 2]) < 0.9
    with pytest.raises(ValueError, match="share b, but give it as"):
        vc.Analysis(PRIORS, [vc.Sample(galaxy_counts(), b, tracer="LRG") for b in (2, 2.1)])


def test_matter_is_assumed_only_where_b_is_fixed_at_1():
    offsets = [
        vc.Sample(COUNTS(), b, **options).calibration.offset
        for b, options in [(1, {}), (1, {"matter": False}), (vc.Gaussian(1, 0.05), {})]
    ]
    assert offsets[0] == 1 != offsets[1] == offsets[2]
    with pytest.raises(ValueError, match="matter has b = 1"):
        vc.Sample(COUNTS(), 2, matter=True)


def test_bsigma8_and_fsigma8_are_at_the_samples_redshift():
    posterior = vc.Analysis(PRIORS, vc.Sample(galaxy_counts(), 2)).posterior
    derived = posterior.likelihood.derived(*posterior.at(np.array([[0.3, 0.8, 0.8]])))
    sigma8, rate = TRUTH.sigma(8, 0.5), (0.3 * 1.5**3 / (0.3 * 1.5**3 + 0.7)) ** 0.55
    assert derived["bsigma8"][0] == pytest.approx(2 * sigma8, rel=1e-3)
    assert derived["fsigma8"][0] == pytest.approx(rate * sigma8, rel=1e-3)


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
    assert sample.counts.sum() == (cleaned.radii > sample.edges[0]).sum()
    assert sample.edges[-1] > cleaned.radii.max() and sample.binned.open_ended
    with pytest.raises(ValueError, match="r_min"):
        vc.Sample(cleaned, 1, bins=[5, 50])


def test_a_forecast_is_centred_and_tightens_with_volume():
    small, large = (
        vc.forecast(TRUTH, volume=v, tracer_density=0.01, redshift=0.5).constraints["sigma8"]
        for v in (3e7, 3e8)
    )
    assert abs(large["mean"] - 0.8) < 0.4 * large["sd"]
    assert 1.5 < small["sd"] / large["sd"] < 4


def test_galaxies_start_at_two_separations_but_old_covariances_keep_their_bins():
    voids = vc.clean(vc.demo_tracers("haloes"))
    (separation,) = voids.record.region.separations
    old = vc.Sample(voids, 2, calibration="particle-mesh")
    assert vc.Sample(voids, 2).edges[0] == pytest.approx(2 * separation)
    assert old.edges[0] == pytest.approx(3 * separation)
    table = np.random.default_rng(0).poisson(old.counts + 5, (50, len(old.counts)))
    np.testing.assert_array_equal(vc.Sample(voids, 2, mocks=table).edges, old.edges)
    numbered = [
        vc.Sample(voids, 2, bins=6, calibration=name) for name in ("haloes", "particle-mesh")
    ]
    np.testing.assert_array_equal(numbered[0].edges, numbered[1].edges)
    stored = dataclasses.replace(
        voids, record=dataclasses.replace(voids.record, least_separations=3.0)
    )
    assert vc.Sample(stored, 2).edges[0] == pytest.approx(3 * separation)


def test_counts_alone_do_not_measure_b_however_large_the_survey():
    options = {"volume": 2e10, "tracer_density": 4e-4, "redshift": 0.5, "redshift_space": True}
    priors = {"omegam": PRIORS["omegam"], "sigma8": vc.Uniform(0.3, 1.7)}
    result = vc.forecast(TRUTH, b=vc.Uniform(1, 4), truth={"b": 2}, priors=priors, **options)
    assert result.constraints["b"]["sd"] > 0.5
    assert "prior-dominated" in {warning["kind"] for warning in result.warnings}
