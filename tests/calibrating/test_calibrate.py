"""Calibrating on mocks whose answer is known."""

import json

import numpy as np
import pytest
from helpers import FIXED, PRIORS, galaxy_counts, holey, made_up_counts

import voidcosmo as vc
from voidcosmo.calibrating.mock import mock_models

TRUTH = vc.Cosmology(0.3, 0.8, **FIXED)


def test_s_is_recovered():
    # Counts made with F = 1.7 are those of b = 2 and s = 0.7.
    mocks = [
        vc.Mock(made_up_counts(b=1.7, density=0.003, volume=1e9, seed=n), TRUTH, 2.0)
        for n in range(4)
    ]
    calibration = vc.calibrate(mocks, start="particle-mesh")
    mean, sd = calibration.s
    assert abs(mean - 0.7) < 3 * sd < 0.05
    assert calibration.multiplicity == vc.Calibration.load("particle-mesh").multiplicity
    assert [check["deviance"] < 30 for check in calibration.leave_one_out] == [True] * 4
    assert (
        vc.Analysis(PRIORS, vc.Sample(mocks[0].voids, 2, calibration=calibration)).priors["s"].mean
        == mean
    )


def paper_counts(sigma8, seed):
    made = made_up_counts(sigma8, volume=3e9, model="vdn", seed=seed)
    return vc.Counts(
        made.edges,
        made.counts,
        volume=3e9,
        redshift=0.5,
        tracer_density=0.0156,
        recipe="paper",
        threshold=-0.7,
    )


# The default's own scatter of 1% in σ is only partly worn down by three mocks.
@pytest.mark.parametrize(("start", "widest"), [("haloes-1", 0.01), ("haloes", 0.013)])
def test_a_multiplicity_for_another_recipe_recovers_a_new_box(start, widest, tmp_path):
    mocks = [
        vc.Mock(paper_counts(s8, n), vc.Cosmology(0.3, s8, **FIXED))
        for n, s8 in enumerate((0.72, 0.8, 0.9))
    ]
    vc.calibrate(mocks, start=start).save(tmp_path / "mocks.json")
    result = vc.Analysis(
        PRIORS | {"omegam": 0.3},
        vc.Sample(paper_counts(0.85, 9), 1, calibration=tmp_path / "mocks.json"),
    ).run()
    found = result.constraints["sigma8"]
    assert abs(found["mean"] - 0.85) < 3 * found["sd"] < 3 * widest and result.warnings == []
    with pytest.raises(ValueError, match='Add "multiplicity"'):
        vc.calibrate([vc.Mock(mocks[0].voids, TRUTH, 2.0)], "s")


def test_copies_of_one_simulation_do_not_shrink_the_error():
    def error(copies):
        mocks = [
            vc.Mock(made_up_counts(b=1.7, density=0.003, seed=n), TRUTH, 2.0, str(n))
            for n in (1, 2)
        ]
        return vc.calibrate(mocks * copies).s[1]

    assert error(4) > 0.9 * error(1)


def test_the_command_keeps_finished_mocks_and_names_a_failed_one(tmp_path, cli):
    for n in (1, 2):
        np.save(tmp_path / f"{n}.npy", holey(n, 40_000, (900, 900, 250), 150)[0])
    mock = '[[mock]]\ntracers = "{}.npy"\nomegam = 0.3\nsigma8 = 0.8\n'
    (path := tmp_path / "calibration.toml").write_text(
        'output = "mocks.json"\nfit = ["multiplicity"]\nbox = [900, 900, 250]\nredshift = 0\nb = 3\n'
        "[cosmology]\nh = 0.6711\nomegab = 0.049\nns = 0.9624\n"
        + "".join(map(mock.format, (1, 3, 2)))
    )
    assert "3.npy" in cli("calibrate", path, fails="mock 2 failed")
    kept = {file: file.stat().st_mtime_ns for file in (tmp_path / "mocks.cleaned").iterdir()}
    assert len(kept) == 2 and not (tmp_path / "mocks.json").exists()
    np.save(tmp_path / "3.npy", holey(3, 40_000, (900, 900, 250), 150)[0])
    assert "Leave-one-out, mock 3" in cli("calibrate", path)
    assert all(file.stat().st_mtime_ns == time for file, time in kept.items())
    assert (
        json.loads((tmp_path / "mocks.json").read_text())["version"] == 3
        and (tmp_path / "mocks.png").exists()
    )


def test_sparse_galaxies_fit_the_default_form_and_set_its_range():
    # Counts made with b = 1.8 are those of b = 2 and four fifths of the default's s.
    default = vc.Calibration.load()
    counts = [galaxy_counts(b=1.8, density=1.5e-4, volume=2e10, seed=n) for n in range(12)]
    made = vc.calibrate([vc.Mock(own, TRUTH, 2.0) for own in counts])
    assert abs(made.s[0] - 0.8 * default.s[0]) < 3 * made.s[1] < 0.06
    assert made.valid["density"] == (1.5e-4, 1.5e-4) and made.offset == default.offset
    # These mocks are all of one kind of galaxy.
    variances = []
    for calibration in (made, default):
        posterior = vc.Analysis(PRIORS, vc.Sample(counts[0], 2, calibration=calibration)).posterior
        modes = posterior.likelihood.expected(
            *posterior.at(np.array([[0.3, 0.8, made.s[0]]]))
        ).modes
        variances.append((modes[0, 3, -3:] ** 2).sum())
    assert variances[0] < 0.5 * variances[1]


def test_galaxies_with_b_near_1_fit_the_offset():
    default = vc.Calibration.load()
    counts = [galaxy_counts(b=1.1, density=5e-3, volume=5e8, seed=n) for n in range(3)]
    made = vc.calibrate([vc.Mock(own, TRUTH, 1.0, matter=False) for own in counts])
    assert made.offset == pytest.approx(default.offset + 0.1 * default.s[0], abs=0.015)
    assert made.s == default.s and made.matter is default.matter


def test_a_mocks_redshift_error_is_checked_and_reaches_the_forward_model():
    default = vc.Calibration.load()
    (model,) = mock_models([vc.Mock(made_up_counts(), TRUTH, redshift_error=300)], default.bin_rule)
    assert model.shells(default).smearing > 0
    with pytest.raises(ValueError, match="mock 1: redshift_error is in km/s"):
        vc.calibrate([vc.Mock(made_up_counts(), TRUTH, redshift_error=0.001)])
