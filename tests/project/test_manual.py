"""The manual's code and the examples run."""

import re
import runpy
import shlex
import shutil
import sys

import h5py
import numpy as np
import pytest
from helpers import ROOT, holey

import voidcosmo as vc

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with stand-ins for the files that the manual names."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    for name in ("snapshot", "mock1", "mock2"):
        with h5py.File(f"{name}.hdf5", "w") as file:
            file.create_group("Header").attrs.update(
                BoxSize=512.0, Redshift=0.5, UnitLength_in_cm=3.085678e24
            )
            file["PartType1/Coordinates"] = vc.demo_tracers().positions[name == "mock2" :: 2]
    points, centres = holey(0, 20_000)
    np.savetxt("tracers_catalogue.txt", points)
    np.savetxt(
        "vide_void_catalogue.txt",
        np.c_[centres, [(12, 0.1, 2)] * 12],
        header="x y z radius central_density contrast",
    )
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_manuals_python_runs(page, folder, capsys):
    for number, code in enumerate(blocks(page, "python")):
        (folder / f"block{number}.py").write_text(code, encoding="utf-8")
        runpy.run_path(f"block{number}.py")
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed) and "nan" not in printed


def test_the_quick_start_and_calibration_commands_run(folder, cli):
    commands = []
    for page, name in [("quickstart.md", "analysis.toml"), ("calibration.md", "calibration.toml")]:
        (folder / name).write_text(blocks(ROOT / "docs" / page, "toml")[0])
        commands += re.findall(
            r"^voidcosmo (.*)", "".join(blocks(ROOT / "docs" / page, "sh")), re.M
        )
    for command in commands:
        cli(*shlex.split(command))
    made = ("cleaned.slice.png", "models.png", "chains/box.comparison.triangle.pdf", "mocks.json")
    assert all((folder / name).exists() for name in made)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("driver.py snapshot.hdf5", "sigma8 = "),
        ("forecast.py", "sigma8 = 0.8"),
        ("paper_figures.py tracers_catalogue.txt vide_void_catalogue.txt 100", "Vdn expects"),
    ],
)
def test_examples_run(folder, monkeypatch, capsys, command, expected):
    monkeypatch.setattr(sys, "argv", command.split())
    runpy.run_path(f"examples/{sys.argv[0]}")
    assert expected in capsys.readouterr().out


def test_the_sdss_example_converges(shared, folder, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["sdss_dr7.py", str(shared / "public/sdss_dr7")])
    runpy.run_path("examples/sdss_dr7.py")
    printed = capsys.readouterr().out
    assert printed.count("sigma8 = ") == 2 and "not-converged" not in printed


def test_links_lead_somewhere():
    for page in [*PAGES, *(ROOT / "likelihoods").rglob("*.md")]:
        for target, anchor in re.findall(
            r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
                assert anchor in [
                    re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles
                ]


def test_public_names_have_docstrings():
    for module in (vc, vc.plots):
        for name in set(module.__all__) - {"__version__"}:
            assert not getattr(module, name).__doc__.startswith(f"{name}("), name
