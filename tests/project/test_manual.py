"""The manual's code and the examples run."""

import ast
import functools
import inspect
import json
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

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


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


def programs(page):
    """Blocks that import the package. The others are fragments, which use the reader's own files."""
    return [code for code in blocks(page, "python") if "import voidcosmo" in code]


@pytest.mark.parametrize("page", [p for p in PAGES if programs(p)], ids=lambda p: p.name)
def test_the_manuals_python_runs(page, folder, capsys):
    for number, code in enumerate(programs(page)):
        (folder / f"block{number}.py").write_text(code, encoding="utf-8")
        runpy.run_path(f"block{number}.py")
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed) and not re.search(r"\bnan\b", printed)


def test_the_manuals_fragments_call_real_functions_with_real_arguments():
    nodes = [
        node for p in PAGES for code in blocks(p, "python") for node in ast.walk(ast.parse(code))
    ]
    calls = [
        n
        for n in nodes
        if isinstance(n, ast.Call) and re.fullmatch(r"vc[.\w]+", ast.unparse(n.func))
    ]
    assert len(calls) > 20
    for call in calls:
        function = functools.reduce(getattr, ast.unparse(call.func).split(".")[1:], vc)
        named = {keyword.arg: None for keyword in call.keywords if keyword.arg}
        inspect.signature(function).bind_partial(*call.args, **named)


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


def test_the_worked_survey_recovers_its_truth(folder, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["mock_survey.py", "mock"])
    result = runpy.run_path("examples/mock_survey.py")["result"]
    for name, truth in [("omegam", 0.31), ("sigma8", 0.81), ("b_LRG", 2.01)]:
        assert abs(result.constraints[name]["mean"] - truth) < 2.5 * result.constraints[name]["sd"]
    assert result.constraints["sigma8"]["sd"] < 0.2
    shown = blocks(ROOT / "docs/worked-survey.md", "toml")[0]
    assert shown == (folder / "mock/survey.toml").read_text(encoding="utf-8")
    with pytest.raises(SystemExit, match="not empty"):
        runpy.run_path("examples/mock_survey.py")


def test_the_sdss_example_converges(shared, folder, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["sdss_dr7.py", str(shared / "public/sdss_dr7")])
    runpy.run_path("examples/sdss_dr7.py")
    printed = capsys.readouterr().out
    assert printed.count(" sigma8 = ") == 2 and "not-converged" not in printed


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w-]", "", title.lower().replace(" ", "-")) for title in titles]


def test_links_lead_somewhere():
    broken = []
    for page in [*PAGES, *(ROOT / "likelihoods").rglob("*.md"), ROOT / "examples/tutorial.ipynb"]:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            if not path.exists() or (anchor and anchor not in anchors(path)):
                broken.append(f"{page.relative_to(ROOT)}: {target}#{anchor}")
    assert not broken, broken


def test_the_tutorial_is_committed_without_outputs():
    """Building the site runs it."""
    cells = json.loads((ROOT / "examples/tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    assert {len(cell["outputs"]) for cell in cells if cell["cell_type"] == "code"} == {0}


def test_the_citation_gives_this_version():
    assert f"\nversion: {vc.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
