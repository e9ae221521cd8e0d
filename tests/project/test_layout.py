"""Each folder imports only those before it."""

import ast

import pytest
from helpers import ROOT

PACKAGE = ROOT / "voidcosmo"
LAYERS = [
    "version", "support", "theory", "geometry", "tables", "catalogues", "formats", "survey",
    "audit", "cleaning", "statistics", "calibration", "likelihood", "inference", "calibrating",
    "jobs", "adapters", "plots", "cli",
]  # fmt: skip


def imported_by(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        depth = len(path.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                names = [node.module] if node.module else [alias.name for alias in node.names]
                yield from (name.split(".")[0] for name in names)


def test_every_folder_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS[1:])


@pytest.mark.parametrize("folder", LAYERS[1:])
def test_imports_flow_one_way(folder):
    assert set(imported_by(folder)) <= set(LAYERS[: LAYERS.index(folder)])


def test_the_cleaner_opens_no_file_and_knows_no_theory():
    assert not set(imported_by("cleaning")) & {"formats", "tables", "theory"}
