"""The correlation in the likelihood."""

import dataclasses
import functools

import numpy as np
import pytest
from helpers import FIXED, PRIORS
from scipy import stats

import voidcosmo as vc
from voidcosmo.calibration.multipole import kaiser_ratio

FREE = vc.Uniform(1, 4)
TRUE_POINT = [0.31, 0.81, 2.01, vc.Calibration.load().s[0], vc.Calibration.load().rsd[0]]


@functools.cache
def measured():
    galaxies = vc.demo_tracers("haloes")
    return vc.clean(galaxies), vc.correlate(galaxies)


@functools.cache
def joint():
    voids, correlation = measured()
    priors = PRIORS | {"sigma8": vc.Uniform(0.3, 1.7)}
    return vc.Analysis(priors, vc.Sample(voids, FREE, correlation=correlation), seed=1)


def test_kaisers_ratio_is_the_quadrupole_of_his_spectrum_over_its_monopole():
    mu, weights = np.polynomial.legendre.leggauss(8)
    power = (1 + 0.4 * mu**2) ** 2
    assert kaiser_ratio(0.4) == pytest.approx(
        5 * weights @ (power * (1.5 * mu**2 - 0.5)) / (weights @ power)
    )


def test_the_quadrupole_measures_the_bias_of_a_box_that_the_calibration_never_saw():
    result = joint().run()
    for name, truth in [("omegam", 0.31), ("sigma8", 0.81), ("b", 2.01)]:
        found = result.constraints[name]
        assert abs(found["mean"] - truth) < 2.5 * found["sd"] < 2.5 * 0.25 * truth
    assert not {"poor-fit", "outside-calibration"} & {
        warning["kind"] for warning in result.warnings
    }
    assert len(result.summary["samples"][0]["correlation"]["best_fit"]) == 8


def test_its_term_is_a_gaussian_in_the_models_sums():
    voids, correlation = measured()
    options = {"correlation": correlation, "calibration": "haloes-1"}
    both, counts, alone = (
        vc.Analysis(PRIORS, vc.Sample(voids, FREE, statistics=statistics, **options))
        for statistics in (None, ["counts"], ["quadrupole"])
    )
    model, posterior = both.samples[0].calibration.quadrupole, both.posterior
    found = posterior.likelihood.predict(*posterior.at(np.array([TRUE_POINT])))["1"]["quadrupole"]
    sums = model.compression
    jackknife = both.samples[0].multipoles.covariance(["quadrupole"])
    np.testing.assert_allclose(
        found.covariance, jackknife + model.errors + model.scatter, atol=1e-12
    )
    direct = stats.multivariate_normal.logpdf(
        sums @ found.data, sums @ found.model, sums @ found.covariance @ sums.T
    )
    assert alone.names == ["omegam", "sigma8", "b"]
    assert alone.log_likelihood(TRUE_POINT[:3]) == pytest.approx(direct)
    assert both.log_likelihood(TRUE_POINT) - counts.log_likelihood(TRUE_POINT) == pytest.approx(
        direct
    )


def test_two_caps_of_one_tracer_share_their_satellites():
    voids, correlation = measured()

    def log_likelihood(**options):
        caps = [vc.Sample(voids, 2, name=name, correlation=correlation, **options) for name in "NS"]
        posterior = vc.Analysis(PRIORS, caps).posterior
        part = posterior.likelihood.only(statistics=["quadrupole"])
        expected = part.expected(*posterior.at(posterior.prior_transform(np.full((1, 4), 0.5))))
        shift = np.linalg.eigh(caps[0].calibration.scatter_of("quadrupole"))[1][:, -1] * 0.05
        return [
            part.noise.chi_square(expected, expected.values + np.r_[shift, sign * shift])[0]
            for sign in (1, -1)
        ]

    (together, opposed), (apart_together, apart_opposed) = (
        log_likelihood(tracer="LRG"),
        log_likelihood(),
    )
    assert together < apart_together and opposed > apart_opposed


def test_a_fiducial_cosmology_stretches_the_stack_as_its_distances_say():
    counts = joint().samples[0].binned
    region = dataclasses.replace(counts.record.region, fiducial={"omegam": 1.0})
    counts = dataclasses.replace(counts, record=dataclasses.replace(counts.record, region=region))
    posterior = vc.Analysis(PRIORS, vc.Sample(counts, FREE)).posterior
    universe, values = posterior.at(np.array([TRUE_POINT]))
    shells = posterior.likelihood.shells("1", universe, values)
    z = np.linspace(0, 0.5, 2001)
    products = [
        np.sqrt(e2[-1]) * np.trapezoid(e2**-0.5, z)
        for e2 in (0.31 * (1 + z) ** 3 + 0.69, (1 + z) ** 3)
    ]
    stretch = shells.variables["stretch"][0, 0]
    # A measured length is c dz / H_fid along the line of sight, and D_fid dθ across it.
    assert stretch == pytest.approx(np.log(products[0] / products[1]), rel=1e-3)


def test_a_stack_that_cannot_be_the_samples_is_refused():
    galaxies, (voids, correlation) = vc.demo_tracers("haloes"), measured()
    real = vc.Counts(
        [30, 40], [50], volume=768**3, redshift=0.5, tracer_density=4e-4, threshold=-0.7
    )
    turned = dataclasses.replace(galaxies, positions=galaxies.positions[:, [2, 0, 1]])
    flat = dataclasses.replace(
        correlation,
        quadrupole=0 * correlation.quadrupole,
        axis_quadrupoles=0 * correlation.axis_quadrupoles,
    )
    for counts, stack, options, message in [
        (real, correlation, {}, "in real space"),
        (voids, vc.correlate(turned), {}, 'along x, not z. Give redshift_space = "x"'),
        (voids, flat, {}, "have no quadrupole"),
        (voids, dataclasses.replace(correlation, threshold=-0.6), {}, "threshold is -0.6"),
        (voids, correlation, {"calibration": "particle-mesh"}, "has a model only in"),
    ]:
        with pytest.raises(ValueError, match=message):
            vc.Sample(counts, FREE, correlation=stack, **options)


def test_a_quadrupole_of_the_wrong_shape_is_a_poor_fit():
    voids, correlation = measured()
    odd = dataclasses.replace(
        correlation, quadrupole=correlation.quadrupole * (correlation.x / 2) ** 3
    )
    result = vc.Analysis(PRIORS, vc.Sample(voids, 2.0, correlation=odd), steps=150).run()
    assert any(w["kind"] == "poor-fit" and "correlation" in w["message"] for w in result.warnings)


def test_mocks_move_the_quadrupoles_model_towards_themselves():
    voids, correlation = measured()
    truth = vc.Cosmology(0.31, 0.81, **FIXED)
    strong = dataclasses.replace(
        correlation,
        quadrupole=1.25 * correlation.quadrupole,
        covariance=correlation.covariance / 10,
    )
    mocks = [vc.Mock(voids, truth, 2.01, str(n), correlation=strong) for n in range(3)]

    def chi_square(calibration):
        sample = vc.Sample(voids, FREE, correlation=strong, calibration=calibration)
        posterior = vc.Analysis(PRIORS, sample).posterior
        universe, values = posterior.at(np.array([TRUE_POINT]))
        return posterior.likelihood.goodness(universe, values)["1"]["quadrupole"].chi2

    assert chi_square(vc.calibrate(mocks, "correlation")) < 0.4 * chi_square("haloes")


def test_a_forecast_with_the_correlation_is_centred_and_its_quadrupole_needs_redshift_space():
    options = {
        "volume": 4e9,
        "tracer_density": 4e-4,
        "redshift": 0.5,
        "b": FREE,
        "correlation": True,
    }
    cosmology = vc.Cosmology(0.3, 0.8, **FIXED)
    priors = {name: PRIORS[name] for name in ("omegam", "sigma8")}
    found = vc.forecast(
        cosmology, redshift_space=True, truth={"b": 2}, priors=priors, **options
    ).constraints
    assert abs(found["b"]["mean"] - 2) < 0.4 * found["b"]["sd"] < 0.4 * 0.25
    with pytest.raises(ValueError, match="redshift_space=True"):
        vc.forecast(cosmology, priors=priors, calibration="haloes-1", **options)
