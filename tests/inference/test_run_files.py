"""What a run may replace, and what it must leave alone."""

import shutil
import warnings

import numpy as np
import pytest
from helpers import COSMOLOGY_TOML, DATA, PRIORS, analysis_file, made_up_counts

import voidcosmo as vc
from voidcosmo.inference.runs.run_files import own_chains
from voidcosmo.support.checks import Notice

pytestmark = pytest.mark.filterwarnings(
    "ignore::voidcosmo.inference.diagnostics.findings.FitWarning"
)
OURS = [f"box_{number}.txt" for number in (1, 2, 3, 4)]


def run(root, restart=False, **options):
    sample = vc.Sample(made_up_counts(), 1)
    return vc.Analysis(PRIORS, sample, output=root, steps=12, walkers=8, **options).run(
        restart=restart
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def chain_names(folder):
    return sorted(path.name for path in folder.glob("box_*.txt"))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run") / "box")


@pytest.fixture
def new(finished, tmp_path):
    return shutil.copytree(finished.root.parent, tmp_path / "new")


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(DATA / "run_v1", tmp_path / "old")


def test_files_that_only_look_like_a_runs_survive_it(new):
    shutil.copy(new / "box_1.txt", new / "box_5.txt")
    shutil.copy(new / "box.checkpoint1.npz", new / "box.checkpoint2024.npz")
    theirs = [
        "box_2024.txt", "box_01.txt", "box_0.txt", "box.txt", "box.py_mcsamples", "box.lock",
        "box.checkpoint_old.npz", "box.checkpoint2.npz", ".box.notes.part.txt",
        ".box.v2.summary.json.0123abcd.part.json", ".box_1_1.txt.0123abcd.part.txt",
    ]  # fmt: skip
    for name in theirs:
        (new / name).write_text("1 2 254 254 254\n")
    before = {
        name: contents(new)[name] for name in [*theirs, "box_5.txt", "box.checkpoint2024.npz"]
    }
    (partial := new / ".box_2.txt.0123abcd.part.txt").write_text("1 2")
    with pytest.warns(Notice, match=r"box\.txt, .* and 2 more: no part of this run.*GetDist"):
        result = run(new / "box", restart=True, seed=5)
    assert before.items() <= contents(new).items() and not partial.exists()
    np.testing.assert_allclose(
        vc.load(new / "box").samples.samples, result.samples.samples, rtol=1e-9
    )


@pytest.mark.parametrize("kind", ["text", "edited", "renumbered", "archive", "folder"])
def test_a_file_in_the_way_stops_the_run_with_nothing_changed(new, kind):
    path = new / "box_2.txt"
    if kind == "archive":
        np.savez(path := new / "box.checkpoint1.npz", mine=np.ones(3))
    elif kind == "folder":
        path.unlink()
        path.mkdir()
    else:
        texts = {"text": "1 2 3\n", "edited": path.read_text() + "# best\n"}
        path.write_text(texts.get(kind, (new / "box_1.txt").read_text()))
    before = contents(new)
    with pytest.raises(ValueError, match=rf"{path.name}: (in the way|this is a folder)"):
        run(new / "box", restart=True)
    assert contents(new) == before


def test_a_renamed_run_is_still_ours(new):
    for path in list(new.iterdir()):
        path.rename(new / path.name.replace("box", "cube"))
    assert [path.name for path in own_chains(new / "cube")] == [
        n.replace("box", "cube") for n in OURS
    ]


@pytest.mark.parametrize("lost", [None, "box.summary.json", "box.checkpoint1.npz"])
def test_the_chains_of_the_first_release_are_replaced(old, lost):
    shutil.copy(old / "box_1.txt", old / "box_11.txt")
    if lost:
        (old / lost).unlink()
    with pytest.warns(Notice, match="box_11.txt: no part"):
        run(old / "box", restart=True)
    assert chain_names(old) == sorted([*OURS, "box_11.txt"])


def test_a_file_put_among_the_first_releases_chains_is_not_one(old):
    rows = np.loadtxt(old / "box_7.txt")
    np.savetxt(old / "box_7.txt", rows + [0, 0, 0.01, 0, 0, 0, 0], fmt="%.10g")
    assert len(own := own_chains(old / "box")) == 9 and old / "box_7.txt" not in own
    (old / "box.checkpoint1.npz").unlink()
    assert old / "box_7.txt" not in own_chains(old / "box")


def test_a_run_with_fewer_chains_clears_its_own_spare_files(tmp_path):
    run(tmp_path / "box", chains=3)
    assert len(chain_names(tmp_path)) == 6
    run(tmp_path / "box", restart=True)
    assert chain_names(tmp_path) == OURS and len(list(tmp_path.glob("*.npz"))) == 1


@pytest.mark.parametrize("name", ["box_1.txt", "box.ranges", "box.tex", "box.counts.png"])
def test_an_input_is_never_replaced(tmp_path, name):
    path = analysis_file(tmp_path)
    (tmp_path / "out").mkdir()
    (tmp_path / "counts.txt").rename(tmp_path / "out" / name)
    path.write_text(path.read_text().replace("counts.txt", f"out/{name}"))
    before = contents(tmp_path / "out")
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(ValueError, match="this is an input"),
    ):
        vc.Analysis.from_file(path).run(restart=True)
    assert contents(tmp_path / "out") == before


def test_an_output_that_ends_in_a_slash_is_a_folder(tmp_path):
    result = run(f"{tmp_path}/results/")
    assert [path.name for path in tmp_path.iterdir()] == ["results"]
    assert result.root == vc.load(tmp_path / "results").root == tmp_path / "results/analysis"


def test_numpy_limits_give_ranges_that_getdist_reads(tmp_path):
    from getdist.parampriors import ParamBounds

    priors = PRIORS | {"sigma8": vc.Uniform(np.float32(0.5), np.float64(1.2))}
    sample = vc.Sample(made_up_counts(), vc.Gaussian(np.int64(1), np.float64(0.01)), s=1)
    vc.Analysis(priors, sample, output=tmp_path / "box", steps=4).run()
    ranges = ParamBounds(str(tmp_path / "box.ranges"))
    assert (ranges.getLower("sigma8"), ranges.getUpper("sigma8"), ranges.getUpper("b")) == (
        0.5,
        1.2,
        1.05,
    )


def test_a_file_in_the_way_is_reported_before_any_cleaning(tmp_path, cli):
    (tmp_path / "tracers.txt").write_text("not a catalogue, so reading it would fail")
    (tmp_path / "box_1.txt").write_text("mine")
    sample = '[[sample]]\ntracers = "tracers.txt"\nbox = 100\nredshift = 0.5\nb = 1\n'
    (path := tmp_path / "a.toml").write_text(f'output = "box"\n{COSMOLOGY_TOML}{sample}')
    cli("run", path, "--restart", fails="box_1.txt: in the way")
    with (
        pytest.warns(Notice, match="box_1.txt: in the way"),
        pytest.raises(ValueError, match="tracers.txt"),
    ):
        vc.Analysis.from_file(path)
    assert (tmp_path / "box_1.txt").read_text() == "mine"
