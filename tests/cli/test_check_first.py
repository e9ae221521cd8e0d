"""Whatever a run refuses before it samples, check refuses, in the same words."""

from pathlib import Path

import numpy as np
import pytest
from helpers import COSMOLOGY_TOML, analysis_file, gadget_bytes, holey
from workers import sky

import voidcosmo as vc
from voidcosmo.inference.sampling.checkpoint import locked
from voidcosmo.jobs import quick_check
from voidcosmo.jobs.cleaning_job import CleaningJob

pytestmark = pytest.mark.filterwarnings("ignore")
POINTS = holey(0, 8000, 300)[0]
BOX = 'tracers = "box.npy"\nbox = 300\nredshift = 0.5\nb = 2\n'
SURVEY = (
    'tracers = "g.npy"\nrandoms = "r.npy"\nredshift_range = [0.05, 0.15]\n'
    "fiducial = { omegam = 0.3 }\nb = 2\n"
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("box.npy", POINTS)


def write(sample):
    text = f"[sampler]\nsteps = 20\n{COSMOLOGY_TOML}[[sample]]\n{sample}"
    Path("a.toml").write_text(text)


def edit(old, new):
    Path("a.toml").write_text(Path("a.toml").read_text().replace(old, new))


def all_refuse(cli, message):
    said = {
        cli(*command.split(), "a.toml", fails=message).splitlines()[-1]
        for command in ("check --quick", "check", "run")
    }
    assert len(said) == 1


def test_a_stale_checkpoint(cli):
    vc.Analysis.from_file(analysis_file(Path(), "steps = 20", name="a.toml")).run()
    assert "No warnings" in cli("check", "a.toml")
    edit("max = 1.2", "max = 1.1")
    all_refuse(cli, "has changed since this run began")
    assert "No warnings" in cli("check", "a.toml", "--restart")


def test_an_output_that_cannot_be_written_or_is_in_use(cli):
    analysis_file(Path(), name="a.toml")
    with locked(Path("out/box")):
        all_refuse(cli, "another run is writing")
    edit("out/box", "box.npy/box")
    all_refuse(cli, "cannot write")


@pytest.mark.parametrize("most", [0, quick_check.MOST_READ])
@pytest.mark.parametrize(
    ("sample", "message"),
    [
        (BOX.replace("box.npy", "none.npy"), "no such file"),
        (BOX + 'columns = ["a", "b", "c"]', "box.npy"),
        (BOX + "b_slope = 0.1", "no effect at a single redshift"),
        (BOX + "[truth]\nsigma_8 = 1", "did you mean 'sigma8'"),
        (BOX + '[[prior]]\nnames = ["b_LRG"]\nmean = [2]\ncovariance = [[1]]', "b_LRG"),
        (SURVEY.replace("r.npy", "none.npy"), "no such file"),
    ],
)
def test_quick_refuses_without_cleaning(cli, monkeypatch, sample, message, most):
    monkeypatch.setattr(quick_check, "MOST_READ", most)
    monkeypatch.setattr(CleaningJob, "clean", None)
    np.save("g.npy", sky(0, 100))
    write(sample)
    cli("check", "--quick", "a.toml", fails=message)


def test_quick_reads_no_large_file_and_names_the_parameters(cli, monkeypatch):
    monkeypatch.setattr(quick_check, "MOST_READ", 1000)
    monkeypatch.setattr(CleaningJob, "load", None)
    np.save("g.npy", sky(0, 100))
    np.save("r.npy", sky(1, 1000))
    write(SURVEY + "b_slope = { min = 0, max = 1 }")
    printed = cli("check", "--quick", "a.toml")
    assert "Sampled: b_slope, flat from 0 to 1" in printed and "only their columns" in printed
    assert not Path("chains").exists()


def test_quick_judges_a_checkpoint_by_every_piece_of_its_input(cli, monkeypatch):
    def write_piece(number, points):
        Path(f"snap.{number}").write_bytes(gadget_bytes({1: 1000 * points}, 3e5, files=2))

    write_piece(0, POINTS[::2])
    write_piece(1, POINTS[1::2])
    write(BOX.replace("box.npy", "snap.0"))
    vc.Analysis.from_file("a.toml").run()
    monkeypatch.setattr(CleaningJob, "clean", None)
    assert "Nothing was sampled" in cli("check", "--quick", "a.toml")
    edit("b = 2", "b = 2\nthreshold = -0.6")
    assert "warning [checkpoint]" in cli("check", "--quick", "a.toml")
    write_piece(1, POINTS[3::2])
    cli("check", "--quick", "a.toml", fails="has changed since this run began")
