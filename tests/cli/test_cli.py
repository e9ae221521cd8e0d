"""The command line, as a user meets it."""

import json
import subprocess
import sys

import numpy as np
import pytest
from helpers import COSMOLOGY_TOML, DATA, analysis_file, holey

import voidcosmo as vc
from voidcosmo.cli import demo


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points, centres = holey(0, 30_000, 300, 20)
    np.savetxt("tracers.txt", points)
    np.savetxt("voids.txt", centres)
    np.savetxt("far.txt", centres + 5000)
    np.savetxt("nan.txt", np.vstack([points, [1, np.nan, 1]]))
    return tmp_path


def test_help_imports_nothing_heavy():
    code = "import sys, voidcosmo.cli; print({'numpy', 'numba', 'camb', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_demo_holds_the_truth_in_its_95_per_cent_intervals(tmp_path, cli):
    assert "simulated" in cli("demo", "--output", tmp_path)
    summary = json.loads((tmp_path / "demo.summary.json").read_text())
    joint = json.loads((tmp_path / "demo_joint.summary.json").read_text())
    for run in (summary, joint):
        for name, truth in [("omegam", 0.31), ("sigma8", 0.81), ("b", 2.01)]:
            found = run["constraints"][name]
            assert found["interval95"][0] < truth < found["interval95"][1]
    assert summary["constraints"]["omegam"]["sd"] < 0.03
    assert summary["warnings"] == []
    assert all(
        (tmp_path / name).exists()
        for name in (
            "demo_1.txt",
            "demo.triangle.png",
            "demo.counts.png",
            "demo_joint.comparison.png",
        )
    )


def test_clean_then_info_then_run_from_the_cleaned_file(folder, cli):
    printed = cli(
        "clean",
        "--tracers",
        "tracers.txt",
        "--voids",
        "voids.txt",
        "--box",
        300,
        "--out",
        "c.txt",
        "--plots",
    )
    direct = vc.clean(vc.read_tracers("tracers.txt", box=300), vc.read_voids("voids.txt"))
    np.testing.assert_array_equal(np.loadtxt("c.txt")[:, 3], direct.radii)
    assert "overlap a better void" in printed and np.loadtxt("c.profile.txt").shape == (30, 5)
    assert "recipe=maximal" in cli("info", "c.txt")
    text = COSMOLOGY_TOML + '[[sample]]\ncleaned = "c.txt"\nb = 2\n'
    for extra, message in [
        ("", "redshift is not known"),
        ("redshift = 0\nthreshold = -0.8", "cleaned with -0.7"),
    ]:
        (folder / "a.toml").write_text(text + extra)
        cli("run", "a.toml", fails=message)
    (folder / "a.toml").write_text(text + "redshift = 0.5\nthreshold = -0.7")
    assert vc.Analysis.from_file("a.toml").samples[0].counts.sum() > 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--tracers missing.txt --box 300", "missing.txt: no such file"),
        ("--tracers nan.txt --box 300", "NaN"),
        ("--tracers tracers.txt", "tracers.txt: no box size"),
        (
            "--tracers tracers.txt --box 300 --voids far.txt",
            "far.txt: the voids and tracers do not share a volume",
        ),
        ("--tracers tracers.txt --box 300 --threshold 0.3", "use -0.7"),
        ("--tracers tracers.txt --box 300 --voids voids.txt --out ./voids.txt", "is an input"),
        ("--tracers tracers.txt --box 300 --out tracers.txt/c.txt", "cannot write"),
    ],
)
def test_clean_refuses_bad_input_and_writes_nothing(folder, cli, arguments, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    cli("clean", "--out", "c.txt", *arguments.split(), fails=message)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sigma8 =", "sigma_8 =", "did you mean 'sigma8'"),
        ("b = 1", "b = 1\ntreshold = -0.7", "did you mean 'threshold'"),
        ("b = 1", "", "b, the tracers' bias, is required"),
        ("b = 1", 'b = "__import__(1)"', "must be a finite number"),
        ("b = 1", "b = { mean = 2 }", "mean and sd"),
        ("b = 1", "b = 1\nr_min = 120", "no voids are left to count"),
        ("b = 1", "b = 1\n[sampler]\nsteps = 1.5", "whole number"),
        ("b = 1", "b = [", "not valid TOML"),
        ("min = 0.15", "min = 0.03", "not above omegab"),
    ],
)
def test_run_refuses_bad_input_and_writes_nothing(folder, cli, old, new, message):
    text = COSMOLOGY_TOML + '[[sample]]\ntracers = "tracers.txt"\nbox = 300\nredshift = 0\nb = 1\n'
    (folder / "a.toml").write_text(
        text.replace(f"\n{old}" if old == "b = 1" else old, f"\n{new}" if old == "b = 1" else new)
    )
    assert "a.toml" in cli("run", "a.toml", fails=message)
    assert not (folder / "chains").exists()


def test_predict(folder, cli):
    np.savetxt("pk.txt", power := np.loadtxt(DATA / "cbl_power_z0.csv", delimiter=",", skiprows=1))
    options = ["predict", "--power", "pk.txt", "--model", "vdn,svdw", "--b", 1.5, "--redshift", 1]
    radii, _, svdw = np.loadtxt(cli(*options).splitlines()).T
    np.testing.assert_allclose(
        svdw, vc.size_function(radii, vc.Cosmology(power=power.T), 1, "svdw", b=1.5), rtol=1e-4
    )
    cli(*options, "--out", "models.png")
    assert (folder / "models.png").read_bytes().startswith(b"\x89PNG")
    assert "0.809" in cli("info", "pk.txt")
    assert "moving-barrier" in cli("predict", "--list")


def test_plot_overlays_runs(folder, cli):
    for name, sample in [("a", "b = 1"), ("b", 'b = { mean = 1.1, sd = 0.02 }\nmodel = "vdn"')]:
        analysis = vc.Analysis.from_file(analysis_file(folder, "steps = 100", sample))
        analysis.output = folder / name
        mean = analysis.run().constraints["omegam"]["mean"]
    cli("plot", "a", "b", "--out", "both", "--labels", "one_1,two $", "--truth", "omegam=0.3")
    assert all(
        (folder / f"both.{name}").stat().st_size
        for name in ("triangle.png", "triangle.pdf", "traces.pdf")
    )
    table = (folder / "both.tex").read_text()
    assert r"one\_1" in table and f"{mean:.3f}"[:4] in table and "$b$ & -- &" in table
    assert not list(folder.glob("*.py_mcsamples"))
    cli("plot", "nothing", fails="no chains there")


def test_forecast_writes_what_a_run_writes(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    sample = "area = 1000\nredshift_range = [0.4, 0.6]\ntracer_density = 4e-4\nb = 2"
    truth = "[truth]\nomegam = 0.3\nsigma8 = 0.8"
    text = f"[sampler]\nsteps = 40\n{COSMOLOGY_TOML}{truth}\n[[sample]]\n{sample}"
    (tmp_path / "f.toml").write_text(text)
    cli("run", "f.toml", fails="Use voidcosmo forecast")
    assert "Sampled: sigma8" in cli("check", "f.toml")
    cli("forecast", "f.toml")
    found = vc.load("chains/f").constraints["sigma8"]
    assert abs(found["mean"] - 0.8) < found["sd"] and (tmp_path / "chains/f.counts.png").exists()


def test_a_first_demo_has_its_table_made_by_a_second_process(tmp_path, monkeypatch):
    monkeypatch.setenv("VOIDCOSMO_CACHE", str(tmp_path))
    monkeypatch.setattr(demo, "default_threads", lambda: 2)
    monkeypatch.setattr(demo, "kernel_folder", lambda: tmp_path / "kernels")
    with demo.caches_filled_meanwhile():
        pass
    made = set(tmp_path.rglob("*"))
    sample = vc.Sample(vc.clean(vc.demo_tracers("haloes")), demo.KNOWN_BIAS)
    vc.Analysis(demo.COSMOLOGY, sample).posterior.emulator()
    assert made and set(tmp_path.rglob("*")) == made
