"""In a fresh kernel, every figure shows by itself, once."""

import pytest
from helpers import ROOT

DRAW = 'vc.plots.size_functions([1, 2], {"one": [2, 1]}%s)'
OURS = [
    (DRAW % "", 1),
    ("figure = " + DRAW % "", 1),
    ("figure", 1),
    ("1 + 1", 0),
    (f"{DRAW % ''}\n{DRAW % ''}", 2),
]
CELLS = [
    ("import voidcosmo as vc", 0),
    *OURS,
    ("import matplotlib.pyplot as plt\n_, ax = plt.subplots()\n" + DRAW % ", ax=ax", 1),
    (f"_, (a, b) = plt.subplots(2)\n{DRAW % ', ax=a'}\n{DRAW % ', ax=b'};", 1),
    *OURS[:2],  # Again, now that pyplot has registered its own way to show a figure.
]


def test_figures_show_once(monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c, _ in CELLS])
    nbclient.execute(notebook, cwd=ROOT, timeout=300, startup_timeout=300)
    shown = [sum("image/png" in out.get("data", ()) for out in c.outputs) for c in notebook.cells]
    assert shown == [number for _, number in CELLS]
