"""Sampling, its files, and its warnings."""

import dataclasses
import json
import pickle

import getdist
import numpy as np
import pytest
from helpers import (
    COSMOLOGY_TOML,
    DATA,
    FIXED,
    PRIORS,
    analysis_file,
    galaxy_counts,
    holey,
    made_up_counts,
)

import voidcosmo as vc
from voidcosmo.catalogues.findings import Mismatch
from voidcosmo.inference.diagnostics.calibration_warnings import calibration_findings
from voidcosmo.inference.diagnostics.sample_warnings import findings_without_chain
from voidcosmo.statistics.sharing import share_volume


def kinds(sample, steps=None, **cosmology):
    return {w["kind"] for w in vc.Analysis(PRIORS | cosmology, sample, steps=steps).run().warnings}


def test_the_chain_matches_a_grid_and_opens_in_getdist(tmp_path):
    analysis = vc.Analysis.from_file(analysis_file(tmp_path))
    result = analysis.run()
    grid = np.stack(
        np.meshgrid(np.linspace(0.15, 0.55, 100), np.linspace(0.65, 0.95, 100)), -1
    ).reshape(-1, 2)
    weights = np.exp(analysis.log_posterior(grid))
    mean, covariance = np.average(grid, 0, weights), np.cov(grid.T, aweights=weights, ddof=0)
    samples = getdist.loadMCSamples(str(tmp_path / "out/box"), no_cache=True)
    # Four standard errors each.
    error = 4 / np.sqrt(result.summary["sampling"]["effective_samples"])
    assert (np.abs(samples.getMeans()[:2] - mean) < error * np.sqrt(np.diag(covariance))).all()
    np.testing.assert_allclose(samples.cov(["omegam", "sigma8"]), covariance, rtol=2 * error)
    np.testing.assert_allclose(
        samples.loglikes[:5], -analysis.log_posterior(samples.samples[:5, :2]), rtol=1e-6
    )
    np.testing.assert_allclose(
        samples["S8"], samples["sigma8"] * np.sqrt(samples["omegam"] / 0.3), rtol=1e-6
    )
    assert samples.ranges.getLower("omegam") == 0.15 and samples.numrows == result.samples.numrows
    assert json.loads((tmp_path / "out/box.summary.json").read_text())["warnings"] == []


def test_a_sound_fit_of_galaxies_raises_no_warning():
    data = galaxy_counts(density=0.003, seed=1)
    where = {"volume": 1e9, "redshift": 0.5, "tracer_density": 0.003, "threshold": -0.7}
    counts = vc.Counts(data.edges[5:], data.counts[5:], **where)
    assert kinds(vc.Sample(counts, vc.Gaussian(2, 0.05))) == set()


def test_a_stored_catalogue_that_lost_voids_to_r_max(tmp_path):
    text = (DATA / "voids_v1.txt").read_text()
    lost = text.replace('"above-r-max": 0', '"above-r-max": 2').replace(
        '"started": 14', '"started": 16'
    )
    for content, warned in [(text, False), (lost, True)]:
        (tmp_path / "voids.txt").write_text(content)
        sample = vc.Sample(vc.read_voids(tmp_path / "voids.txt"), 1)
        found = dict(findings_without_chain(vc.Analysis(PRIORS, sample).posterior.likelihood))
        assert ("lost 2 voids to r_max = 50" in found.get("dropped-voids", "")) == warned


def test_duplicated_tracers_stay_on_record():
    voids = vc.read_voids(DATA / "voids_v1.txt")
    twice = dataclasses.replace(voids, record=dataclasses.replace(voids.record, repeated=0.5))
    found = dict(
        findings_without_chain(vc.Analysis(PRIORS, vc.Sample(twice, 1)).posterior.likelihood)
    )
    assert "50% repeat" in found["duplicates"]


def test_what_the_audit_found_stays_with_the_result(tmp_path):
    voids = vc.read_voids(DATA / "voids_v1.txt")
    findings = (Mismatch("empty", "A slab holds no tracers."),)
    record = dataclasses.replace(voids.record, findings=findings, weights="WEIGHT_SYSTOT")
    sample = vc.Sample(dataclasses.replace(voids, record=record), 1)
    vc.Analysis(PRIORS, sample, output=tmp_path / "box", steps=4).run()
    result = vc.load(tmp_path / "box")
    assert "warning [selection]: The sample: A slab holds no tracers." in str(result)
    assert "(h/Mpc)^3, weighted by WEIGHT_SYSTOT;" in str(result)


def test_derived_parameters_reach_the_chain_the_truth_and_a_prior():
    sample, truth = (
        vc.Sample(galaxy_counts(), vc.Uniform(1.2, 3)),
        {"omegam": 0.3, "sigma8": 0.8, "b": 2},
    )
    # The growth factor at z = 0.5 for omegam = 0.3, and f = omegam(z)^0.55.
    sigma8, rate = 0.8 * 0.7732, (0.3 * 1.5**3 / (0.3 * 1.5**3 + 0.7)) ** 0.55
    clustering = vc.CorrelatedGaussian(["fsigma8"], [rate * sigma8], [[0.005**2]])
    result = vc.Analysis(PRIORS, sample, terms=[clustering], truth=truth).run()
    assert result.summary["truth"]["bsigma8"] == pytest.approx(2 * sigma8, rel=3e-3)
    assert result.summary["truth"]["fsigma8"] == pytest.approx(rate * sigma8, rel=1e-2)
    assert result.constraints["fsigma8"]["sd"] == pytest.approx(0.005, rel=0.15)
    assert result.samples.paramNames.parWithName("bsigma8").isDerived
    assert "prior-dominated" not in [warning["kind"] for warning in result.warnings]
    assert result.summary["assumptions"][0]["tracers"] == "galaxies" and "real space" in str(result)


def test_priors_cannot_be_changed_behind_the_fits_back():
    analysis = vc.Analysis(PRIORS, vc.Sample(made_up_counts(), 1))
    narrow = {"sigma8": vc.Uniform(0.7, 0.9)}
    for change in (
        lambda: analysis.priors.__setitem__("sigma8", narrow["sigma8"]),
        lambda: analysis.priors.update(narrow),
        lambda: setattr(analysis, "priors", narrow),
    ):
        with pytest.raises(TypeError, match="Make a new one"):
            change()
    for copy in (analysis.priors.copy(), pickle.loads(pickle.dumps(analysis.priors))):
        copy |= narrow
    assert analysis.priors == {name: PRIORS[name] for name in ("omegam", "sigma8")}


@pytest.mark.parametrize("stated", [{}, {"threshold": -0.7}, {"redshift_space": False}])
def test_counts_that_state_neither_threshold_nor_space(stated):
    data = made_up_counts()
    counts = vc.Counts(
        data.edges, data.counts, volume=1.3e8, redshift=0.5, tracer_density=0.0156, **stated
    )
    assert ("assumed" in kinds(vc.Sample(counts, 1), 4)) == (not stated)


def test_uncalibrated():
    assert kinds(vc.Sample(made_up_counts(model="vdn", volume=1e9), 1, model="vdn")) == {
        "uncalibrated"
    }


@pytest.mark.parametrize(
    ("counts", "cosmology"),
    [
        ({"redshift": 2.3, "volume": 1e10}, {}),
        ({"sigma8": 1.08}, {}),
        ({"density": 3e-4, "volume": 1e11}, {}),
        ({}, {"w": -1.6}),
    ],
)
def test_outside_the_calibrations_range(counts, cosmology):
    cosmology = cosmology | {"omegam": 0.3}  # So that CAMB runs once.
    assert "outside-calibration" in kinds(vc.Sample(made_up_counts(**counts), 1), 40, **cosmology)


@pytest.mark.parametrize(("b", "warned"), [(0.8, True), (1.5, False)])
def test_voids_that_shot_noise_makes_are_outside_the_calibration(b, warned):
    sample = vc.Sample(galaxy_counts(b=b, density=5e-4), b, matter=False)
    posterior = vc.Analysis(PRIORS, sample).posterior
    truth = [0.3, 0.8, *(prior.mean for prior in list(posterior.priors.values())[2:])]
    found = dict(calibration_findings(posterior, np.array([truth])))
    assert ("share of shot noise" in found.get("outside-calibration", "")) == warned


def test_other_cleaner_settings():
    data = made_up_counts()
    paper = vc.Counts(
        data.edges,
        data.counts,
        volume=1.3e8,
        redshift=0.5,
        tracer_density=0.0156,
        recipe="paper",
        threshold=-0.7,
    )
    assert kinds(vc.Sample(paper, 1)) == {"outside-calibration"}


def test_poor_fit():
    data = made_up_counts()
    ragged = np.rint(data.counts * (1 + 0.3 * (-1) ** np.arange(10)))
    assert kinds(
        vc.Sample(
            vc.Counts(
                data.edges,
                ragged,
                threshold=-0.7,
                volume=1.3e8,
                redshift=0.5,
                tracer_density=0.0156,
            ),
            1,
        )
    ) == {"poor-fit"}


def test_with_b_free_sigma8_is_set_by_the_prior():
    sample = vc.Sample(galaxy_counts(), vc.Uniform(1.3, 3))
    warnings = vc.Analysis(PRIORS, sample, steps=150).run().warnings
    assert any(
        w["kind"] == "prior-dominated"
        and w["message"].startswith("sigma8")
        and "correlation = true" in w["message"]
        for w in warnings
    )


def test_a_bias_that_the_correlation_measures_is_not_blamed():
    result = vc.forecast(
        vc.Cosmology(0.3, 0.8, **FIXED), volume=2e9, tracer_density=4e-4, redshift=0.5, redshift_space=True,
        b=vc.Uniform(1, 4), truth={"b": 2}, correlation=True,
        priors={name: PRIORS[name] for name in ("omegam", "sigma8")},
    )  # fmt: skip
    assert result.samples.corr(["sigma8", "b"])[0, 1] < -0.7
    assert "prior-dominated" not in [warning["kind"] for warning in result.warnings]
    assert result.summary["sampling"]["autocorrelation_times"][0] < 20


def test_prior_edge():
    assert kinds(vc.Sample(made_up_counts(), 1), sigma8=vc.Uniform(0.81, 1.2)) == {"prior-edge"}


def test_not_converged():
    assert kinds(vc.Sample(made_up_counts(), 1), steps=60) == {"not-converged"}


def test_a_covariance_from_cleaned_mocks(tmp_path):
    for n in range(9):
        points = holey(n, 20_000, (800, 800, 200), 120)[0]
        vc.write_voids(
            tmp_path / f"mock{n}.txt", vc.clean(vc.Tracers(points, (800, 800, 200), 0.0))
        )
    text = (
        COSMOLOGY_TOML.replace("{ min = 0.15, max = 0.55 }", "0.3")
        + '[[sample]]\ncleaned = "mock0.txt"\nb = 3\nbins = [41, 48, 80]\nmocks = "mock[1-8].txt"\n'
    )
    (tmp_path / "a.toml").write_text(text + "[sampler]\nsteps = 20\n")
    (fit,) = vc.Analysis.from_file(tmp_path / "a.toml").run().summary["samples"]
    rows = [
        np.histogram(np.loadtxt(tmp_path / f"mock{n}.txt")[:, 3], [41, 48, 80])[0]
        for n in range(1, 9)
    ]
    assert fit["likelihood"] == "mocks"
    np.testing.assert_allclose(fit["errors"], np.std(rows, axis=0, ddof=1))


def test_shared_volumes_are_told_from_other_simulations():
    first, second = (holey(seed, 60_000, (1500, 1500, 300), 250)[0] for seed in (1, 2))
    a, b, other = (
        vc.clean(vc.Tracers(points, (1500, 1500, 300), 0.0))
        for points in (first[::2], first[1::2], second[::2])
    )
    assert share_volume(a, b) and not share_volume(a, other)
    assert "shared-volume" in kinds(
        [vc.Sample(voids, 1, bins=[60, 80, 100]) for voids in (a, b)], 4, omegam=0.3
    )
