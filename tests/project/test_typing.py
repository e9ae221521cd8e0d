"""Editors and type checkers see the public names, though they are imported late."""

import ast
import re
import subprocess
import sys

import pytest
from helpers import ROOT

import voidcosmo as vc

SCRIPT = """\
import voidcosmo as vc
tracers = vc.demo_tracers()
voids = vc.clean(tracers, threshold=-0.7, r_min=20.0)
vc.clean(tracers, threshold="deep")
vc.clean(tracers, treshold=-0.7)
vc.claen(tracers)
voids.radiuses
vc.plots.tracer_slice(tracers, voids).savefig("slice.png")
"""


def test_type_checkers_are_told_of_every_name_in_its_home():
    tree = ast.parse((ROOT / "voidcosmo/__init__.py").read_text(encoding="utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level]
    declared = {alias.asname: node.module for node in imports for alias in node.names}
    assert declared == {**vc._HOMES, "plots": None, "__version__": "version"}


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, voidcosmo; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "voidcosmo" in loaded and not {"numpy", "numba", "camb", "matplotlib"} & set(loaded)


def test_a_check_does_not_wait_for_the_samplers_libraries():
    code = "import sys, voidcosmo.inference.runs.running; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "numpy" in loaded and not {"emcee", "getdist", "scipy.stats"} & set(loaded)


def test_mypy_finds_the_mistakes_in_a_users_script(monkeypatch, tmp_path):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(ROOT)  # To reuse the cache from checking the package.
    (tmp_path / "script.py").write_text(SCRIPT)
    report = "".join(api.run([str(tmp_path / "script.py")])[:2])
    found = re.findall(r"script\.py:(\d+): error: .*\[(.*)\]$", report, re.M)
    assert found == [
        ("4", "arg-type"), ("5", "call-arg"), ("6", "attr-defined"), ("7", "attr-defined"),
    ], report  # fmt: skip
