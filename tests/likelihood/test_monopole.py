"""The monopole in the likelihood, the open last bin, and redshift errors."""

import dataclasses
import functools

import numpy as np
import pytest
from helpers import DATA, FIXED, PRIORS, expected_counts

import voidcosmo as vc
from voidcosmo.inference.diagnostics.sample_warnings import findings_without_chain
from voidcosmo.inference.sampling.importance import quick_fit
from voidcosmo.likelihood.likelihood import Likelihood
from voidcosmo.likelihood.monopole import Monopole, lost_modes, variance_of_mean
from voidcosmo.likelihood.multipoles import MultipoleData
from voidcosmo.statistics.correlation import clean_and_correlate
from voidcosmo.theory.profile import lognormal_profile
from voidcosmo.theory.tables import CosmologyTables

TRUTH = vc.Cosmology(0.31, 0.81, **FIXED)
KNOWN = vc.Gaussian(2.01, 0.04)
EDGES = np.linspace(1, 3, 9)
K = np.geomspace(1e-4, 50, 6000)
POWER = 2e4 * (K / 0.02) / (1 + (K / 0.03) ** 1.3) ** 2


@functools.cache
def demo(name="haloes"):
    return clean_and_correlate(vc.demo_tracers(name))


def survey():
    root = DATA / "released" / "survey"
    return vc.read_voids(f"{root}.txt"), vc.Correlation.load(f"{root}.correlation.json")


def shells_of(sample, cosmology=TRUTH):
    likelihood = Likelihood([sample])
    tables = CosmologyTables.of(cosmology, likelihood.redshifts)
    return likelihood.shells("1", tables, likelihood.values_at({"s": 0.7, "rsd": 0.2}))


def estimates(sample):
    return quick_fit(vc.Analysis(PRIORS, sample).posterior).estimates


def window(x):
    return 3 * (np.sin(x) - x * np.cos(x)) / x**3


def test_a_surveys_template_follows_each_shells_growth_bias_density_and_dilation():
    voids, correlation = survey()
    sample = vc.Sample(voids, 2.0, b_slope=1.5, correlation=correlation)
    cosmology = vc.Cosmology(0.45, 0.8, power=(K, POWER), **FIXED)
    shells, region = shells_of(sample, cosmology), correlation.region
    found, lost = Monopole.template(shells, region, EDGES)[0], variance_of_mean(shells, region)[0]
    assert len(found) > 1 and abs(shells.volume - 1).min() > 0.05

    spectrum = POWER * K**3 / ((POWER * K**3) @ window(8 * K) ** 2)
    for n, redshift in enumerate(region.redshifts):
        radius = shells.core_radii[n] * shells.volume[0, n] ** (1 / 3)
        b, f = shells.b[0, n], shells.flow[0, n]
        power = spectrum * cosmology.sigma(8.0, redshift) ** 2 * (b**2 + 2 * b * f / 3 + f**2 / 5)
        spheres = EDGES[:, None] ** 3 * window(np.outer(EDGES * radius, K))
        around = np.diff(spheres, axis=0) / np.diff(EDGES**3)[:, None]
        shot = 1 / (region.densities[n] * 4 / 3 * np.pi * shells.core_radii[n] ** 3)
        variance = power @ window(radius * K) ** 2 + shot
        covariances = around @ (power * window(radius * K))
        direct = lognormal_profile(-0.7, variance - lost[n], covariances - lost[n])
        assert found[n] == pytest.approx(direct, abs=5e-4)


def test_only_a_mean_density_from_the_data_lifts_the_profile():
    voids, correlation = survey()
    shells, region = shells_of(vc.Sample(voids, 2.0, correlation=correlation)), correlation.region
    assert lost_modes(demo()[1].region) == 0 and lost_modes(region) >= 2
    small, large, endless = (
        Monopole.template(shells, dataclasses.replace(region, volume=volume), EDGES)
        for volume in (1e8, 1e9, 1e30)
    )
    assert (small > endless).all()
    assert small - endless == pytest.approx(10 * (large - endless), rel=0.05)


def test_the_monopole_of_a_box_that_the_calibration_never_saw_holds_the_truth_and_tightens_it():
    voids, correlation = demo()
    counts, alone, joint = (
        estimates(vc.Sample(voids, KNOWN, correlation=correlation, statistics=statistics))
        for statistics in (["counts"], ["monopole"], None)
    )
    for name in ("omegam", "sigma8"):
        for found in (alone, joint):
            assert found[name].interval95[0] < getattr(TRUTH, name) < found[name].interval95[1]
        # An error scales with its mean, which this box's counts put low.
        share = joint[name].sd / joint[name].mean
        assert joint[name].sd < alone[name].sd
        assert share < 0.65 * counts[name].sd / counts[name].mean


def test_in_real_space_the_correlation_is_the_monopole():
    voids, correlation = demo("toy")
    assert vc.Sample(voids, 2.0, correlation=correlation).statistics == ("counts", "monopole")
    with pytest.raises(ValueError, match="quadrupole needs tracers in redshift space"):
        vc.Sample(voids, 2.0, correlation=correlation, statistics=["quadrupole"])


@pytest.mark.parametrize(("density", "factor"), [(4e-4, 1), (3**0.5 * 1e-3, 2), (1e-2, 4)])
def test_dense_tracers_have_their_jackknife_widened(density, factor):
    correlation, model = demo()[1], vc.Calibration.load().monopole
    region = dataclasses.replace(correlation.region, densities=(density,))
    plain, widened = (
        MultipoleData.of(
            dataclasses.replace(correlation, region=region),
            {"monopole": dataclasses.replace(model, dense_inflation=inflation)},
        ).joint_covariance
        for inflation in (1.0, 4.0)
    )
    np.testing.assert_allclose(widened, factor * plain)


def test_a_jackknife_of_few_regions_is_steadied_or_warned_of():
    voids, correlation = demo()
    rng, regions = np.random.default_rng(1), 16
    models = vc.Calibration.load().multipoles
    true = MultipoleData.of(correlation, models).joint_covariance
    both = np.linalg.cholesky(correlation.covariance + 1e-12 * np.eye(48))
    sums = np.vstack(
        [
            np.kron(pick, model.compression)
            for pick, model in zip(np.eye(2), models.values(), strict=True)
        ]
    )
    worst = []
    for _ in range(200):
        noisy = np.cov(both @ rng.standard_normal((48, regions)))
        few = dataclasses.replace(correlation, covariance=noisy, regions=regions)
        used = MultipoleData.of(few, models).joint_covariance
        worst.append(
            np.linalg.eigvals(
                np.linalg.solve(sums @ used @ sums.T, sums @ true @ sums.T)
            ).real.max()
        )
    # In no direction is an error ever understated by half.
    assert max(worst) < 4
    old = vc.Sample(voids, 2.0, correlation=few, calibration="haloes-1")
    assert "noisy-covariance" in dict(findings_without_chain(Likelihood([old])))


def test_the_largest_voids_size_has_no_say_and_its_loss_little():
    voids = demo()[0]
    largest = np.arange(len(voids)) == voids.radii.argmax()
    giant = dataclasses.replace(voids, radii=np.where(largest, 120, voids.radii))
    fewer = dataclasses.replace(voids[~largest], record=voids.record)
    whole, grown, less = (vc.Sample(own, KNOWN) for own in (voids, giant, fewer))
    assert whole.counts.tolist() == np.histogram(voids.radii, whole.edges)[0].tolist()
    assert whole.counts[-1] < 12 <= whole.counts[-2:].sum()
    point = [0.3, 0.8, 2.0, 0.7, 0.2]
    first, second = (vc.Analysis(PRIORS, own).log_likelihood(point) for own in (whole, grown))
    assert first == pytest.approx(second)
    before, after = (estimates(own)["omegam"] for own in (whole, less))
    assert abs(after.mean - before.mean) < 0.5 * before.sd


@pytest.mark.parametrize("omegam, sigma8", [(0.31, 0.81), (0.18, 1.0), (0.45, 0.7)])
def test_the_open_bin_holds_the_whole_tail(omegam, sigma8):
    voids = demo()[0]
    sample, region = vc.Sample(voids, 2.0), voids.record.region
    found = vc.Analysis(PRIORS, sample).predict({"omegam": omegam, "sigma8": sigma8})["1"]["counts"]
    direct = expected_counts(
        np.append(sample.edges[:-1], 200), vc.Cosmology(omegam, sigma8, **FIXED), region.volume,
        redshift=0.5, b=2.0, tracer_density=region.densities[0], redshift_space=True,
        model="calibrated",
    )  # fmt: skip
    assert found.model[:-1] == pytest.approx(direct[:-1], rel=2e-3)
    assert found.model[-1] == pytest.approx(direct[-1], rel=0.02, abs=0.005)


def test_the_model_follows_galaxies_that_are_given_redshift_errors():
    galaxies, error = vc.demo_tracers("haloes"), 400.0
    scatter = error * 1.5 / 100 / np.sqrt(0.31 * 1.5**3 + 0.69)
    positions = galaxies.positions.copy()
    positions[:, 2] += np.random.default_rng(2).normal(0, scatter, len(positions))
    blurred = clean_and_correlate(dataclasses.replace(galaxies, positions=positions % 768))
    sharp, stated, ignored = (
        vc.Analysis(PRIORS, vc.Sample(voids, 2.01, correlation=stack, **options)).predict(
            {"omegam": 0.31, "sigma8": 0.81}
        )["1"]
        for (voids, stack), options in [
            (demo(), {}),
            (blurred, {"redshift_error": error}),
            (blurred, {}),
        ]
    )
    # The same galaxies share their luck, so the residuals should hardly change.
    before = sharp["quadrupole"].data - sharp["quadrupole"].model
    with_error, without = (
        np.linalg.norm(own["quadrupole"].data - own["quadrupole"].model - before)
        for own in (stated, ignored)
    )
    assert with_error < 0.35 * without
    assert stated["counts"].model[-1] < 0.9 * ignored["counts"].model[-1]


def test_mocks_move_the_monopoles_model_towards_themselves():
    voids, correlation = demo()
    deep = dataclasses.replace(
        correlation, monopole=1.03 * correlation.monopole, covariance=correlation.covariance / 10
    )
    made = vc.calibrate(
        [vc.Mock(voids, TRUTH, 2.01, str(n), correlation=deep) for n in range(3)], "correlation"
    )

    def misses(calibration):
        sample = vc.Sample(voids, 2.01, correlation=deep, calibration=calibration)
        found = vc.Analysis(PRIORS, sample).predict({"omegam": 0.31, "sigma8": 0.81})["1"][
            "monopole"
        ]
        sums = sample.calibration.monopole.compression
        return np.linalg.norm(sums @ (found.data - found.model))

    assert misses(made) < 0.4 * misses("haloes")
