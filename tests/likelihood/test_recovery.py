"""Known truths: simulations that the calibration never saw."""

import fits
import mock_surveys
import numpy as np
import pytest
import recovery
from fitting import default
from fitting.multipoles import Stacks, weights_of
from suite.boxes import BOXES, FITTED
from suite.store import measured

import voidcosmo as vc
from voidcosmo.calibrating.calibrate import fit_counts


def test_a_held_out_box_of_matter_is_recovered_and_vdn_misses_it():
    box = BOXES["held512_00"]
    sample = next(measured([box]))
    good, bad = (
        fits.Fit(
            box.name, box.cosmology, fits.estimates_of(fits.posterior_of(box, [own], [sample.z]))
        )
        for own in (vc.Sample(sample.binned(), 1, model=model) for model in ("calibrated", "vdn"))
    )
    assert all(abs(good.pull(name)) < 3 for name in fits.MAIN)
    assert good.estimates["sigma8"].sd < 0.03 and bad.pull("sigma8") > 10


def test_the_boxes_of_one_cosmology_hold_the_truth_when_fitted_together():
    fit = recovery.fit_together("plain", "joint")
    assert all(abs(fit.pull(name)) < 2 for name in fits.MAIN)
    assert fit.estimates["omegam"].sd < 0.015


def test_a_mock_survey_whose_galaxies_evolve_holds_the_truth():
    fit = mock_surveys.run(list(mock_surveys.pairs()[0]), "rich")
    assert all(abs(fit.pull(name)) < 3 for name in fits.MAIN)
    assert fit.estimates["omegam"].sd < 0.04 and not fit.warnings


def test_the_shipped_calibration_follows_the_committed_measurements():
    shipped, pairs = vc.Calibration.load(), default.pairs_of(FITTED[:3], matter=False)
    plain = [pair for pair in pairs if not pair[0].stretch]
    fit = fit_counts([model for _, model in plain], shipped, [])
    assert fit.counts.sum() == pytest.approx(fit.expected.sum(), rel=0.03)
    for name, model in shipped.multipoles.items():
        stacks = Stacks.of(name, plain, shipped)
        misses = np.average(stacks.residuals(model), axis=0, weights=weights_of(stacks))
        assert np.abs(misses).max() < 0.01
