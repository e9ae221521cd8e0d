"""Known truths: simulations that the calibration never saw, and synthetic counts."""

import coverage_check
import fit_calibration
import numpy as np
import pytest
import recovery
import surveys
from stored import measured, true_cosmology
from suite import HELD_OUT

import voidcosmo as vc


def test_a_held_out_box_is_recovered_and_vdn_misses_it():
    (box,) = measured(HELD_OUT[:1], **recovery.MATTER, z=0)
    priors = {"omegam": vc.Uniform(0.15, 0.55), "sigma8": vc.Uniform(0.5, 1.6), **box.run.fixed}
    good, bad = (
        vc.Analysis(priors, vc.Sample(box.binned(), 1, model=m)).run().constraints
        for m in ("calibrated", "vdn")
    )
    for name in ("omegam", "sigma8"):
        assert abs(good[name]["mean"] - getattr(box.run, name)) < 3 * good[name]["sd"]
    assert (
        good["sigma8"]["sd"] < 0.025
        and bad["sigma8"]["mean"] - box.run.sigma8 > 10 * bad["sigma8"]["sd"]
    )


def test_intervals_cover_the_truth():
    sets = 60
    ranks = coverage_check.truth_ranks("Matter", sets)
    for level in (0.683, 0.95):
        assert (
            np.abs(coverage_check.covered(ranks, level) - level)
            < 3 * np.sqrt(level * (1 - level) / sets)
        ).all()


def test_a_mock_survey_needs_its_usable_volume():
    run = HELD_OUT[0]
    pulls = []
    for variant in ("all corrections", "whole volume for every radius"):
        truth, mean, error = recovery.recover(run, surveys.sample_of(run, "matter", variant))[
            "sigma8"
        ]
        pulls.append(abs(mean - truth) / error)
    assert pulls[0] < 3 < pulls[1]


def test_survey_mocks_calibrate_to_the_s_of_the_boxes():
    samples = {run: surveys.sample_of(run, "galaxies", "all corrections") for run in HELD_OUT}
    mocks = [
        vc.Mock(s.voids, true_cosmology(run), s.parameters["b"].mean, run.name)
        for run, s in samples.items()
    ]
    mean, sd = vc.calibrate(mocks, "s").s
    assert (
        abs(mean - vc.Calibration.load(fit_calibration.DATA / "toy_galaxies.json").s[0])
        < 3 * sd
        < 0.2
    )


def test_the_shipped_calibrations_follow_from_the_committed_counts():
    default = fit_calibration.default_calibration()
    shipped = vc.Calibration.load()
    error = np.sqrt(np.diag(shipped.covariance))
    assert (
        np.abs(np.subtract(default.multiplicity.coefficients, shipped.multiplicity.coefficients))
        < 0.2 * error
    ).all()
    assert default.rsd == pytest.approx(shipped.rsd, abs=2e-3)
    toy = vc.Calibration.load(fit_calibration.DATA / "toy_galaxies.json")
    assert fit_calibration.toy_galaxy_calibration(default).s == pytest.approx(toy.s, abs=2e-3)
