"""Known truths: simulations that the calibration never saw, and synthetic counts."""

import coverage_check
import fit_calibration
import numpy as np
import pytest
import recovery
import surveys
from fits import MAIN, posterior_of, recover
from suite import HELD_OUT

import voidcosmo as vc


def pull(fit, name):
    truth, mean, error = fit.found[name]
    return (mean - truth) / error


def test_a_held_out_box_of_matter_is_recovered_and_vdn_misses_it():
    (good,), (bad,) = (
        recovery.fit_matter(case, HELD_OUT[:1])
        for case in ("Matter, z = 0", "Matter, z = 0, with Vdn")
    )
    assert all(abs(pull(good, name)) < 3 for name in MAIN)
    assert good.found["sigma8"][2] < 0.012 and pull(bad, "sigma8") > 10


def test_galaxies_of_another_groups_model_are_recovered():
    fits = recovery.fit_galaxies(("hearin15",), joint=False)
    pulls = np.array([pull(fit, "sigma8") for fit in fits])
    assert (
        abs(pulls.mean()) < 3 / np.sqrt(len({fit.box for fit in fits}))
        and np.abs(pulls).max() < 3.5
    )


def test_intervals_cover_the_truth():
    sets = 40
    ranks = coverage_check.truth_ranks("Matter", sets)
    for level in (0.683, 0.95):
        misses = np.abs(coverage_check.covered(ranks, level) - level)
        assert (misses < 3 * np.sqrt(level * (1 - level) / sets)).all()


def test_a_mock_survey_needs_its_usable_volume():
    run = HELD_OUT[0]
    good, bad = (
        recover(run.name, {"sigma8": run.sigma8}, posterior_of(surveys.sample_of(run, variant)))
        for variant in ("all corrections", "whole volume for every radius")
    )
    assert abs(pull(good, "sigma8")) < 3 < abs(pull(bad, "sigma8"))


def test_the_shipped_calibration_is_the_best_fit_to_the_committed_counts():
    shipped = vc.Calibration.load()
    samples, models = fit_calibration.galaxy_mocks()
    plain = [model for model, sample in zip(models, samples, strict=True) if not sample.stretch]
    fit = fit_calibration.fit_counts(plain, shipped, ["multiplicity"])
    moves = np.subtract(fit.multiplicity.coefficients, shipped.multiplicity.coefficients)
    assert (np.abs(moves) < 0.3 * np.sqrt(np.diag(shipped.covariance))).all()
    quadrupole = fit_calibration.fit_quadrupole(samples, models)
    assert quadrupole.coefficients == pytest.approx(shipped.quadrupole.coefficients, abs=1e-4)
