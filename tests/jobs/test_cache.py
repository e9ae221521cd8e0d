"""Cleaned catalogues are kept, reused only when nothing has changed, and never cost a user a file."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import COSMOLOGY_TOML, DATA, gadget_bytes, holey

import voidcosmo as vc
from voidcosmo.jobs import cache
from voidcosmo.jobs.analysis_file import AnalysisFile
from voidcosmo.jobs.cleaning_job import CleaningJob
from voidcosmo.jobs.receipts import Receipt

MOCKS = [holey(seed, 8000, 300)[0] for seed in range(3)]
EACH = ["clean", "--each", "--box", 300, "--out", "voids", "--tracers"]
SAMPLE = 'tracers = "mock0.npy"\nbox = 300\nredshift = 0.5\nb = 2\nbins = [33, 40, 60]\n'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "work [1]").mkdir()
    monkeypatch.chdir(folder)
    for number, points in enumerate(MOCKS):
        np.save(f"mock{number}.npy", points)
    return folder


@pytest.fixture
def cleanings(monkeypatch):
    """The names of the files that have been cleaned."""
    names, clean = [], CleaningJob.clean

    def spy(job, *arguments):
        names.append(job.files[0].name)
        return clean(job, *arguments)

    monkeypatch.setattr(CleaningJob, "clean", spy)
    return names


def voids_of(folder, sample=SAMPLE):
    (folder / "a.toml").write_text(f"{COSMOLOGY_TOML}[[sample]]\n{sample}")
    return AnalysisFile.read(folder / "a.toml").load_samples()[0].voids


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_analysis_cleans_once_and_gets_the_same_voids(folder, cleanings):
    first = voids_of(folder)
    again = voids_of(folder, SAMPLE.replace("b = 2", "b = { min = 1, max = 3 }\nthreads = 1"))
    assert cleanings == ["mock0.npy"] and again.record == first.record
    assert again.source.paths == first.source.paths == (str(folder / "mock0.npy"),)
    for name in ("centres", "radii", "central_density", "contrast", "input_index"):
        np.testing.assert_array_equal(getattr(again, name), getattr(first, name))
    np.testing.assert_equal(again.steps, first.steps)
    voids_of(folder.rename(folder.with_name("moved")))
    assert len(cleanings) == 1


def test_any_change_cleans_again_and_nothing_is_removed(folder, cleanings, monkeypatch):
    (old := folder / "chains/a.cleaned" / f"{'0' * 32}.txt").parent.mkdir(parents=True)
    old.write_text("an earlier release's")
    voids_of(folder)
    assert voids_of(folder, SAMPLE + "threshold = -0.6").record.threshold == -0.6
    written = Path("mock0.npy").stat().st_mtime_ns
    np.save("mock0.npy", MOCKS[0][:, ::-1].copy())
    os.utime("mock0.npy", ns=(written, written))
    turned = vc.clean(vc.Tracers(MOCKS[0][:, ::-1], 300))
    np.testing.assert_array_equal(voids_of(folder).centres, turned.centres)
    monkeypatch.setattr(cache, "CLEANER_VERSION", -1)
    voids_of(folder)
    assert len(cleanings) == 4 and old.exists() and len(list(old.parent.iterdir())) == 4


@pytest.mark.parametrize("name", ["voids.hdf5", "steps.npz", "receipt.json"])
def test_a_damaged_store_only_costs_time(folder, cleanings, name):
    first = voids_of(folder)
    (file,) = folder.glob(f"chains/a.cleaned/*/{name}")
    file.write_bytes(file.read_bytes()[:100])
    np.testing.assert_array_equal(voids_of(folder).radii, first.radii)
    voids_of(folder)
    assert len(cleanings) == 2


def test_a_file_where_the_store_would_go_is_left_alone(folder):
    (folder / "chains").mkdir()
    (folder / "chains/a.cleaned").write_text("mine")
    with pytest.warns(UserWarning, match="not kept"):
        assert len(voids_of(folder))
    assert (folder / "chains/a.cleaned").read_text() == "mine"


def write_snapshot(halves):
    for number, points in enumerate(halves):
        Path(f"snap.{number}").write_bytes(gadget_bytes({1: 1000 * points}, 3e5, files=2))


def test_every_piece_of_a_snapshot_is_an_input(folder, cleanings, cli):
    write_snapshot([MOCKS[0][::2], MOCKS[0][1::2]])
    before = contents(folder)
    cli("clean", "--tracers", "snap.0", "--out", "snap.1", fails="is an input")
    assert contents(folder) == before and not cleanings
    sample = SAMPLE.replace("mock0.npy", "snap.0")
    voids_of(folder, sample)
    Path("snap.1").write_bytes(gadget_bytes({1: 1000 * MOCKS[0][1::2][:-9]}, 3e5, files=2))
    voids_of(folder, sample)
    assert len(cleanings) == 2


def test_notes_are_given_again(folder, cleanings):
    for _ in range(2):
        with pytest.warns(UserWarning, match="in redshift space already"):
            voids_of(folder, SAMPLE + "redshift_space = true")
    assert len(cleanings) == 1


def test_each_cleans_apart_and_skips_what_is_done(folder, cleanings, cli):
    cli(*EACH, "mock0.npy", "missing.npy", "--tracers", "mock1.npy", fails="missing.npy failed")
    assert "Cleaned 1 of 3" in cli(*EACH, "mock?.npy")
    for number, points in enumerate(MOCKS):
        found = vc.read_voids(f"voids/mock{number}.voids.txt")
        np.testing.assert_array_equal(found.radii, vc.clean(vc.Tracers(points, 300)).radii)
    np.save("mock1.npy", MOCKS[0])
    Path("voids/mock2.voids.txt").unlink()
    cli(*EACH, "mock?.npy")
    assert cleanings == [f"mock{number}.npy" for number in (0, 1, 2, 1, 2)]
    assert "Cleaned 3 of 3" in cli(*EACH, "mock?.npy", "--threshold", -0.6)


def test_each_tells_files_of_one_name_apart(folder, cli):
    for number in range(2):
        Path(f"run{number}").mkdir()
        shutil.copy(f"mock{number}.npy", f"run{number}/galaxies.npy")
    cli(*EACH, "run*/galaxies.npy", "--out", "out/{name}.hdf5")
    assert sorted(p.name for p in folder.glob("out/*.hdf5")) == [
        f"run{n}_galaxies.hdf5" for n in "01"
    ]
    cli(*EACH, "run0/galaxies.npy")
    cli(*EACH, "run1/galaxies.npy", fails="holds the voids of")


def test_each_replaces_only_what_it_wrote(folder, cleanings, cli):
    cli(*EACH, "mock0.npy")
    cli("clean", "--tracers", "mock2.npy", "--box", 300, "--out", "voids/mock1.voids.txt")
    Path("voids/mock0.voids.txt").write_text("my notes")
    before = contents(folder)
    cli(*EACH, "mock2.npy", "mock1.npy", fails="in the way")
    cli(*EACH, "mock2.npy", "mock0.npy", fails="no longer the catalogue")
    cli(*EACH, "mock2.npy", "voids/mock1.voids.txt", "mock1.npy", fails="is an input")
    cli(*EACH, "mock?.npy", "--out", "all.txt", fails="--out is a folder")
    cli(*EACH, "mock?.npy", "--voids", "mock0.npy", fails="one file of voids for each")
    assert contents(folder) == before and len(cleanings) == 2


@pytest.mark.parametrize("name", ["c.slice.png", "c.profile.txt", "c.correlation.json"])
def test_no_file_beside_the_output_replaces_an_input(folder, cli, name):
    Path("mock1.npy").rename(name)
    flags = ["--box", 300, "--out", "c.txt", "--plots", "--correlation"]
    cli("clean", "--tracers", "mock0.npy", "c.*", *flags, fails="is an input")


@pytest.mark.parametrize(
    ("output", "message"),
    [("mock0.npy", "is an input"), ("m.png", "two outputs"), ("c.toml", "is an input")],
)
def test_calibrate_refuses_before_it_cleans(folder, cleanings, cli, output, message):
    truth = "omegam = 0.3\nsigma8 = 0.8\nh = 0.7\nomegab = 0.05\nns = 1"
    Path("c.toml").write_text(
        f'output = "{output}"\n[cosmology]\n{truth}\n[[mock]]\ntracers = "mock*.npy"\nb = 2'
    )
    cli("calibrate", "c.toml", fails=message)
    assert not cleanings


def test_receipt_1_opens_and_an_edited_one_never_fails(tmp_path):
    stored = json.loads((DATA / "receipt_v1.json").read_text())
    assert Receipt.load(DATA / "receipt_v1.json").sources == ["../../mock0.npy"]
    for key in stored:
        for junk in (None, -1.5, "\0", ["\0"], {"\0": "a"}, {"a": 1}, [[]]):
            (tmp_path / "r.json").write_text(json.dumps(stored | {key: junk}))
            receipt = Receipt.load(tmp_path / "r.json")
            assert receipt is None or not receipt.holds(stored["job"], [], tmp_path)


def test_a_released_receipt_still_vouches_for_its_files(tmp_path):
    """The signatures are those that 5c53bc9 gave this file, with and without its time."""
    (file := tmp_path / "a").write_bytes(bytes(range(256)) * 9000)
    os.utime(file, ns=(10**18, 10**18))
    inputs, outputs = (
        {"a": "b82c3c5945cc2d347416632f617178f0"},
        {"a": "ddbb208bb7d43c6bcb30a0670e8a8f27"},
    )
    receipt = Receipt("job", "a", ["a"], inputs, outputs, [])
    assert receipt.holds("job", [file], tmp_path)
    file.write_bytes(bytes(256 * 9000))
    os.utime(file, ns=(10**18, 10**18))
    assert not receipt.holds("job", [file], tmp_path)
