"""The manual's code and the examples run."""

import ast
import functools
import inspect
import json
import os
import re
import runpy
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import ROOT, holey

import voidcosmo as vc
from voidcosmo.cli.parser import build_parser
from voidcosmo.jobs.analysis_file import Setup

DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))]
# The second carries on from the first.
BOX_PAGES = [DOCS / "fit-a-box.md", DOCS / "own-plots.md"]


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


def commands(block):
    return [shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines()]


def run_program(code):
    Path("block.py").write_text(code, encoding="utf-8")
    runpy.run_path("block.py")


@pytest.fixture
def follow(folder, cli, monkeypatch):
    """Do what a page says, in order. A TOML block is saved if its first comment names a file."""

    def run_command(program, *arguments):
        if program == "voidcosmo":
            cli(*arguments)
        elif program == "cd":
            os.chdir(*arguments)
        else:
            assert program == "python"
            monkeypatch.setattr(sys, "argv", list(arguments))
            runpy.run_path(arguments[0])

    def follow_page(page):
        for language, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.S):
            if language == "python":
                run_program(block)
            elif language == "toml" and (named := re.match(r"# (\w+\.toml)", block)):
                Path(named[1]).write_text(block, encoding="utf-8")
            elif language == "sh":
                for command in commands(block):
                    run_command(*command)

    return follow_page


@pytest.mark.parametrize(
    "page", [p for p in PAGES if programs(p) and p not in BOX_PAGES], ids=lambda p: p.name
)
def test_the_manuals_python_runs(page, folder, capsys):
    for code in programs(page):
        run_program(code)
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


def test_the_manuals_commands_have_real_flags():
    typed = [words for p in PAGES for block in blocks(p, "sh") for words in commands(block)]
    ours = [words[1:] for words in typed if words[:1] == ["voidcosmo"]]
    assert len(ours) > 15
    for arguments in ours:
        build_parser().parse_args(arguments)


def test_a_box_is_fitted_and_plotted(folder, follow):
    for page in BOX_PAGES:
        follow(page)
    made = ("chains/box.counts.png", "monopole.png", "figures/box.triangle.pdf", "sizes.pdf")
    assert all((folder / name).exists() for name in made)
    assert set(vc.load("chains/box").goodness["1"]) == {"counts", "monopole", "quadrupole"}


def test_the_calibration_command_runs(folder, cli):
    (folder / "calibration.toml").write_text(blocks(DOCS / "calibration.md", "toml")[0])
    cli("calibrate", "calibration.toml")
    assert (folder / "mocks.json").exists()


@pytest.mark.parametrize(
    ("page", "example"),
    [
        ("fit-a-survey.md", "survey.toml"),
        ("test-on-mocks.md", "mocks.toml"),
        ("dark-energy.md", "dark_energy.toml"),
        ("forecast.md", "forecast_small.toml"),
    ],
)
def test_a_page_shows_the_file_that_is_shipped(page, example):
    path = ROOT / "examples" / example
    assert tomllib.loads(blocks(DOCS / page, "toml")[0]) == tomllib.loads(path.read_text("utf-8"))
    assert "sigma8" in Setup.read(path).cosmology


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


def test_the_mock_survey_recovers_its_truth(folder, follow):
    follow(DOCS / "fit-a-survey.md")
    found = vc.load("chains/lrg").constraints
    for name, truth in [("omegam", 0.31), ("sigma8", 0.81), ("b_LRG", 2.01)]:
        assert abs(found[name]["mean"] - truth) < 2.5 * found[name]["sd"]
    assert found["sigma8"]["sd"] < 0.2
    os.chdir(folder)
    with pytest.raises(SystemExit, match="not empty"):
        runpy.run_path("examples/mock_survey.py")


def test_the_lrg_page_quotes_its_script():
    script = (ROOT / "examples/sdss_lrg.py").read_text(encoding="utf-8")
    quoted = blocks(DOCS / "sdss-lrg.md", "python")
    assert quoted and all(code in script for code in quoted)


def test_the_lrgs_agree_with_planck_once_their_randoms_are_mended(shared, folder, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["sdss_lrg.py", str(shared / "public/sdss_lrg")])
    with pytest.warns(Warning, match="at RA 8.* holds 0% of the galaxies"):
        script = runpy.run_path("examples/sdss_lrg.py")
    assert not script["voids"].record.findings
    found = script["results"]["all three, b free"].constraints
    for name, planck in script["planck"].items():
        assert abs(found[name]["mean"] - planck) < 3 * found[name]["sd"]
    assert found["omegam"]["sd"] < 0.07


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


def test_the_tutorial_is_committed_with_its_outputs():
    """So that it reads on the web. Building the site runs it again."""
    text = (ROOT / "examples/tutorial.ipynb").read_text(encoding="utf-8")
    cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert all(cell["outputs"] for cell in cells) and len(text) < 1.5e6
    assert not re.search(r"\.py:\d+: ", text), "a warning shows a path of the machine that ran it"


def test_the_citation_gives_this_version():
    assert f"\nversion: {vc.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
