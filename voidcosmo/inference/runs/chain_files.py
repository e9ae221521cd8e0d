"""Chains as GetDist's text files, and the proof that voidcosmo wrote one for a given output.

A file's first line holds its own name and a digest of its rows.
"""

import hashlib
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...support.checks import Array

VERSION = 2
STAMP = re.compile(r"# voidcosmo chain, format \d+, sha256 ([0-9a-f]{32}), written as (.*)\n")


class Stamp(NamedTuple):
    digest: str
    name: str


def chain_path(root: Path, number: int) -> Path:
    return Path(f"{root}_{number}.txt")


def loaded_by_getdist(root: Path) -> list[Path]:
    """ROOT.txt and every ROOT_<digits>.txt, whoever wrote them."""
    pattern = re.compile(re.escape(root.name) + r"(_[0-9]+)?\.txt")
    found = root.parent.iterdir() if root.parent.is_dir() else ()
    matching = [path for path in found if pattern.fullmatch(path.name)]
    return sorted(matching, key=lambda path: (len(path.name), path.name))


def _digest(rows: str) -> str:
    return hashlib.sha256(rows.encode()).hexdigest()[:32]


def chain_text(path: Path, columns: Sequence[str], table: Array) -> tuple[str, str]:
    """What to write to `path`, and the digest in its first line."""
    line = " ".join(["%.10g"] * table.shape[1]) + "\n"
    rows = f"# {' '.join(columns)}\n" + line * len(table) % tuple(table.ravel().tolist())
    digest = _digest(rows)
    stamp = f"# voidcosmo chain, format {VERSION}, sha256 {digest}, written as {path.name}\n"
    return stamp + rows, digest


def read_stamp(path: Path) -> Stamp | None:
    if not path.is_file():
        return None
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            match = STAMP.fullmatch(file.readline(1000))
    except OSError:
        return None
    return Stamp(*match.groups()) if match else None


def read_rows(path: Path) -> Array:
    with warnings.catch_warnings(action="ignore"):  # NumPy remarks on a file with no rows.
        return np.loadtxt(path, ndmin=2, encoding="utf-8")


def is_unchanged(path: Path, stamp: Stamp) -> bool:
    rows = path.read_text(encoding="utf-8", errors="replace").partition("\n")[2]
    return _digest(rows) == stamp.digest
