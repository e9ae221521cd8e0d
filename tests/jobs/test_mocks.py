"""A run over mocks."""

import csv
import json
import re
import runpy
import sys
import weakref
from pathlib import Path

import numpy as np
import pytest
from helpers import COSMOLOGY_TOML, DATA, ROOT, analysis_file, holey, made_up_counts
from workers import Pickling, sky

import voidcosmo as vc
from voidcosmo.inference.sampling import posterior
from voidcosmo.jobs import mock_run
from voidcosmo.jobs.mock_fits import FILE, MockFit

pytestmark = pytest.mark.filterwarnings("ignore")
TRUTH = "[truth]\nomegam = 0.3\nsigma8 = 0.8"
BOX = 'tracers = "{}"\nbox = 300\nredshift = 0.5\nb = 2\nthreshold = -0.6\n'


def write_counts(path, counts):
    Path(path).parent.mkdir(exist_ok=True)
    rows = np.c_[counts.edges[:-1], counts.edges[1:], counts.counts]
    np.savetxt(path, rows, header="r_min r_max count")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An analysis of a table of counts, and four mocks of it."""
    monkeypatch.chdir(tmp_path)
    analysis_file(Path(), "steps = 60", f"b = 1\n{TRUTH}", "a.toml")
    for seed in range(4):
        write_counts(f"mocks/m{seed}.txt", made_up_counts(seed=seed))
    return tmp_path


@pytest.fixture
def fitted(monkeypatch):
    """The samples of each fit that is made."""
    seen, fit = [], mock_run.quick_fit

    def spy(posterior, seed):
        seen.append([sample.counts for sample in posterior.samples])
        return fit(posterior, seed, 200)

    monkeypatch.setattr(mock_run, "quick_fit", spy)
    return seen


@pytest.fixture
def bare(monkeypatch):
    """Without the mean's fit and the picture, which take most of a small run's time."""
    monkeypatch.setattr(mock_run.MockRun, "_fit_mean", lambda *_: None)
    monkeypatch.setattr(vc.plots, "save", lambda *_: None)


def rows():
    with Path("out/box.mocks.csv").open() as file:
        return {row["mock"]: row for row in csv.DictReader(file)}


def test_each_row_is_what_a_run_of_that_mock_gives(folder, cli):
    printed = cli("run", "a.toml", "--each", "mocks/*.txt")
    Path("mocks/m2.txt").replace("counts.txt")
    Path("a.toml").write_text(Path("a.toml").read_text().replace("steps = 60", ""))
    alone, row = vc.Analysis.from_file("a.toml").run().constraints["sigma8"], rows()["m2"]
    assert abs(float(row["sigma8_mean"]) - alone["mean"]) < 0.17 * alone["sd"]
    assert float(row["sigma8_sd"]) == pytest.approx(alone["sd"], rel=0.12)
    pulls = [(float(r["sigma8_mean"]) - 0.8) / float(r["sigma8_sd"]) for r in rows().values()]
    np.testing.assert_allclose([float(row["sigma8_pull"]) for row in rows().values()], pulls)
    assert f"{np.mean(pulls):+.2f} +/- {np.std(pulls, ddof=1) / 2:.2f}" in printed
    assert Path("out/box.mocks.png").read_bytes().startswith(b"\x89PNG")


def test_the_mean_is_fitted_and_a_bias_is_named(folder, fitted):
    mocks = [made_up_counts(sigma8=0.86, seed=seed) for seed in range(8)]
    for number, counts in enumerate(mocks):
        write_counts(f"mocks/m{number}.txt", counts)
    found = vc.run_mocks("a.toml", "mocks/*.txt")
    average = np.mean([mock.counts for mock in mocks], axis=0)
    np.testing.assert_allclose(found.mean.summary["samples"][0]["counts"], average)
    sigma8 = found.mean.constraints["sigma8"]
    assert abs(sigma8["mean"] - 0.86) < 0.5 * sigma8["sd"]
    assert "sigma8 comes out high" in str(found) and "omegam comes out" not in str(found)


def test_a_mock_that_the_model_cannot_follow_has_a_low_p(folder, fitted, bare):
    counts = made_up_counts()
    jagged = np.rint(counts.counts * np.resize([1.5, 0.6], len(counts.counts)))
    write_counts("mocks/m0.txt", vc.Counts(counts.edges, jagged, volume=1, redshift=0))
    found = vc.run_mocks("a.toml", "mocks/m[01].txt")
    assert found.fits["m0"].p < 0.01 < found.fits["m1"].p and float(rows()["m0"]["p"]) < 0.01


def test_a_bad_mock_is_named_and_a_second_run_carries_on(folder, fitted, bare, cli):
    Path("mocks/m0.txt").write_text("no counts here")
    cli("run", "a.toml", "--each", *sorted(folder.glob("mocks/*")), fails="m0 could not be fitted")
    first = rows()
    assert "m0.txt" in first["m0"]["error"] and first["m3"]["sigma8_mean"] and len(fitted) == 3
    write_counts("mocks/m0.txt", made_up_counts(seed=0))
    write_counts("mocks/m1.txt", made_up_counts(seed=9))
    Path("a.toml").write_text(Path("a.toml").read_text() + "S8 = 0.8")
    assert not vc.run_mocks("a.toml", "mocks/*").failed
    assert (
        len(fitted) == 5
        and first["m3"].items() <= rows()["m3"].items()
        and rows()["m1"]["voids"] != first["m1"]["voids"]
    )
    Path("a.toml").write_text(Path("a.toml").read_text().replace("max = 1.2", "max = 1.1"))
    for restart in (False, False, True):
        vc.run_mocks("a.toml", "mocks/m0.txt", restart=restart)
    assert len(fitted) == 7


def test_each_sample_takes_its_own_mocks(folder, fitted, bare, cli):
    text = Path("a.toml").read_text().replace(TRUTH, 'name = "N"')
    south = (
        text[text.index("[[sample]]") :].replace('"N"', '"S"').replace("counts.txt", "mocks/m0.txt")
    )
    Path("a.toml").write_text(text + south)
    run = ["run", "a.toml", "--each"]
    cli(*run, "mocks/*", fails='--each "N=PATTERN" --each "S=PATTERN"')
    cli(*run, "N=mocks/*", fails="sample S has no mocks")
    cli(*run, "N=mocks/*", "--each", "S=mocks/m1.txt", fails="4 for N and 1 for S")
    assert "[truth]" in cli(*run, "S=mocks/m[23].txt", "--each", "N=mocks/m[01].txt")
    expected = [[made_up_counts(seed=seed).counts for seed in pair] for pair in [(0, 2), (1, 3)]]
    np.testing.assert_array_equal(fitted, expected)


def test_a_fault_of_the_analysis_stops_the_run_and_no_input_is_replaced(folder, fitted, cli):
    write_counts("out/box.mocks.csv", made_up_counts())
    cli("run", "a.toml", "--each", "out/*.csv", fails="is an input")
    Path("a.toml").write_text(Path("a.toml").read_text() + "sigma_8 = 1")
    cli("run", "a.toml", "--each", "mocks/*", fails="did you mean 'sigma8'")
    fixed = re.sub(r"\{ min = (\S+),.*", r"\1", analysis_file(Path()).read_text())
    Path("a.toml").write_text(fixed)
    cli("run", "a.toml", "--each", "mocks/*", fails="every parameter is fixed")
    assert not fitted


def test_boxes_are_let_go_and_their_cleaned_files_may_stand_in(folder, fitted, cli, monkeypatch):
    for seed in range(3):
        np.save(f"mocks/box{seed}.npy", holey(seed, 8000, 300)[0])
    Path("b.toml").write_text(
        f"[sampler]\nsteps = 60\n{COSMOLOGY_TOML}[[sample]]\n{BOX.format('no')}"
    )
    held, alive, measure = [], [], mock_run.MockFitter.measure

    def spy(*arguments):
        alive.append(sum(reference() is not None for reference in held))
        data, paths = measure(*arguments)
        held.append(weakref.ref(data.voids))
        return data, paths

    monkeypatch.setattr(mock_run.MockFitter, "measure", spy)
    direct = vc.run_mocks("b.toml", "mocks/*.npy")
    assert max(alive) == 0 and direct.mean is not None
    flags = "--each --box 300 --threshold -0.6 --out voids --tracers mocks/*.npy"
    cli("clean", *flags.split())
    again = vc.run_mocks("b.toml", "voids/*.txt")
    assert again.fits["box1.voids"].estimates == direct.fits["box1"].estimates


def test_workers_share_one_footprint_and_one_table(folder, fitted, monkeypatch):
    for seed, (name, number) in enumerate([("g0", 6000), ("g1", 5800), ("r", 60_000)]):
        np.save(f"{name}.npy", sky(seed, number))
    Path("g.npy").write_text("not a mock")
    Path("s.toml").write_text(
        f'[sampler]\nsteps = 60\n{COSMOLOGY_TOML}[[sample]]\ntracers = "data.npy"\nrandoms = "r.npy"\n'
        "redshift_range = [0.05, 0.15]\nfiducial = { omegam = 0.3 }\nthreshold = -0.4\nb = 2\n"
    )
    made = []

    def count(kind):
        make = kind.__init__

        def spy(*arguments, **options):
            made.append(kind.__name__)
            make(*arguments, **options)

        monkeypatch.setattr(kind, "__init__", spy)

    count(vc.Survey)
    count(posterior.Emulator)
    found = vc.run_mocks("s.toml", "g*.npy", executor=Pickling())
    assert made == ["Survey", "Emulator"] and list(found.fits) == ["g0", "g1"] and found.mean


def test_mock_fit_1_opens():
    stored = json.loads((DATA / "mock_fit_v1.json").read_text())
    fit = FILE.read(DATA / "mock_fit_v1.json", MockFit)
    assert list(fit.estimates["sigma8"].interval95) == stored["estimates"]["sigma8"]["interval95"]


def test_the_example_goes_from_its_mocks_to_the_plot(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["mock_boxes.py", str(tmp_path)])
    found = runpy.run_path(str(ROOT / "examples/mock_boxes.py"))["fits"].pulls["sigma8"]
    assert len(found.values) == 8 and abs(found.mean.value) < 1.2 and found.sd < 0.15
    assert (tmp_path / "chains/boxes.mocks.png").exists()
