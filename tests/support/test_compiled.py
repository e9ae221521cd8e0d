"""Compiled kernels are kept outside the installation, and are never stale."""

import importlib
import shutil
import sys

import pytest

CALLEE = """
from voidcosmo.support.compiled import kernel

@kernel
def inner(x):
    return x + {added}
"""
CALLER = """
from voidcosmo.support.compiled import kernel
from .callee import inner
from .constants import FACTOR

@kernel
def outer(x):
    return FACTOR * inner(x)
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Write a small package in a new place, and return its kernel as a new process finds it."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def installed(place, added=1, factor=2):
        (package := tmp_path / place / "toy").mkdir(parents=True)
        (package / "__init__.py").write_text("")
        (package / "callee.py").write_text(CALLEE.format(added=added))
        (package / "constants.py").write_text(f"FACTOR = {factor}")
        (package / "caller.py").write_text(CALLER)
        monkeypatch.syspath_prepend(package.parent)
        for name in ("toy", "toy.callee", "toy.caller", "toy.constants"):
            sys.modules.pop(name, None)
        return importlib.import_module("toy.caller").outer

    return installed


def test_a_kernel_is_found_by_what_it_is_made_from(install, tmp_path):
    assert install("first")(1) == 4
    assert {path.suffix for path in (tmp_path / "first/toy").iterdir()} == {".py"}
    moved = install("moved")
    assert moved(1) == 4 and moved.stats.cache_hits
    assert install("other callee", added=2)(1) == 6
    assert install("other constant", factor=5)(1) == 10


def test_a_damaged_or_unwritable_cache_only_costs_time(install, tmp_path):
    install("first")(1)
    for index in (tmp_path / "cache").rglob("*.nbi"):
        index.write_bytes(b"")
    assert install("damaged")(1) == 4
    mended = install("mended")
    assert mended(1) == 4 and mended.stats.cache_hits
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").write_text("a file, where the folder would be")
    assert install("unwritable")(1) == 4


def test_the_default_place_is_the_users_cache_folder(install, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.delenv("VOIDCOSMO_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    install("first")(1)
    assert len(list((tmp_path / "home/voidcosmo/kernels").rglob("*.nbc"))) == 2
