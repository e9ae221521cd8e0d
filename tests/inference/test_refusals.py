"""A check makes the refusals that a run would, and writes nothing."""

import shutil

import numpy as np
import pytest
from helpers import DATA, PRIORS, made_up_counts

import voidcosmo as vc
from voidcosmo.inference.runs.run_files import RunFiles
from voidcosmo.inference.runs.running import Run, check_before_cleaning
from voidcosmo.inference.sampling.checkpoint import Chain, locked
from voidcosmo.inference.sampling.sampler import Sampler

pytestmark = pytest.mark.filterwarnings("ignore::voidcosmo.support.checks.Notice")


def run_of(seed=0, inputs=(), terms=()):
    posterior = vc.Analysis(PRIORS, vc.Sample(made_up_counts(), 1), terms=terms).posterior
    return Run(posterior, Sampler(seed, steps=4), {}, inputs, None, None, False)


def contents(folder):
    return {path: path.read_bytes() if path.is_file() else None for path in folder.rglob("*")}


def assert_both_refuse(run, root, message, folder):
    before = contents(folder)
    for attempt in (run.check, run.to_files):
        with pytest.raises((ValueError, OSError), match=message):
            attempt(root, restart=False)
        assert contents(folder) == before


def test_a_check_refuses_what_a_run_would(tmp_path):
    root, data = tmp_path / "out/box", tmp_path / "data.txt"
    data.write_text("1")
    run_of(inputs=[data]).check(root)
    assert list(contents(tmp_path)) == [data]
    assert_both_refuse(run_of(), data / "box", "cannot write", tmp_path)

    run_of(inputs=[data]).to_files(root, restart=False)
    run_of(inputs=[data]).check(root)
    check_before_cleaning(RunFiles(root), [data], None)
    assert_both_refuse(run_of(seed=1, inputs=[data]), root, "has changed", tmp_path)
    run_of(seed=1).check(root, restart=True)
    with locked(root):
        assert_both_refuse(run_of(inputs=[data]), root, "another run", tmp_path)
        with pytest.raises(ValueError, match="another run"):
            check_before_cleaning(RunFiles(root), [data], None)
    data.write_text("2")
    with pytest.raises(ValueError, match="has changed"):
        check_before_cleaning(RunFiles(root), [data], None)


def test_a_restart_that_cannot_begin_keeps_the_checkpoint(tmp_path):
    run_of().to_files(tmp_path / "box", restart=False)
    impossible, before = run_of(terms=[lambda values: -np.inf]), contents(tmp_path)
    for attempt in (impossible.check, impossible.to_files):
        with pytest.raises(ValueError, match="unphysical"):
            attempt(tmp_path / "box", restart=True)
    assert contents(tmp_path) == before


def test_a_run_begun_with_the_earlier_default_calibration_continues(tmp_path):
    folder = shutil.copytree(DATA / "run_haloes-1", tmp_path / "run")
    path, checkpoint = folder / "box.toml", folder / "box.checkpoint1.npz"
    unbroken = Chain.load(checkpoint)
    shutil.copy(folder / "unfinished.npz", checkpoint)
    with pytest.raises(ValueError, match='calibration = "haloes-1".*--restart'):
        vc.Analysis.from_file(path).run()
    path.write_text(path.read_text() + 'calibration = "haloes-1"\n')
    vc.Analysis.from_file(path).run()
    continued = Chain.load(checkpoint)
    assert continued.identity == unbroken.identity
    np.testing.assert_allclose(continued.points, unbroken.points, rtol=1e-10)


def test_a_run_begun_with_todays_default_is_not_sent_to_the_earlier_one(tmp_path):
    run_of().to_files(tmp_path / "box", restart=False)
    with pytest.raises(ValueError, match="has changed") as caught:
        run_of(seed=1).check(tmp_path / "box")
    assert "haloes-1" not in str(caught.value)
