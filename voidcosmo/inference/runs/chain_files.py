"""Chains as GetDist's text files, and the proof that voidcosmo wrote one for a given output.

A file's first line holds its own name and a digest of its rows. Files of version 1 have no such
line: they are known by the checkpoints or the summary beside them.
"""

import hashlib
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...support.checks import Array
from ..sampling.checkpoint import Chain, checkpoint_path
from .summary import Summary, read_summary, summary_path, walkers_of

VERSION = 2
STAMP = re.compile(r"# voidcosmo chain, format \d+, sha256 ([0-9a-f]{32}), written as (.*)\n")
# No number of ours is longer, with its separator.
NUMBER_BYTES = 20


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


def _rows_within(path: Path, most: int) -> Array | None:
    """The file's table, unless it is no table or holds far more than so many numbers."""
    try:
        small = path.is_file() and path.stat().st_size <= most * NUMBER_BYTES
        return read_rows(path) if small and not read_stamp(path) else None
    except (ValueError, OSError):
        return None


def _old_checkpoints(root: Path) -> Iterator[Chain]:
    number = 1
    while (path := checkpoint_path(root, number)).is_file():
        try:
            yield Chain.load(path)
        except (ValueError, OSError):
            return
        number += 1


def _known_by_checkpoints(root: Path) -> list[Path]:
    """In version 1, each file holds the end of one walker's track."""
    known, number = [], 0
    for chain in _old_checkpoints(root):
        steps, walkers, size = chain.points.shape
        for walker in range(walkers):
            number += 1
            rows = _rows_within(path := chain_path(root, number), steps * (size + 3))
            if rows is None or not 0 < len(rows) <= steps or rows.shape[1] < size + 2:
                continue
            track = chain.points[-len(rows) :, walker]
            if np.allclose(rows[:, 2 : size + 2], track, rtol=1e-9, atol=0):
                known.append(path)
    return known


def _known_by_summary(root: Path, summary: Summary) -> list[Path]:
    """A summary of version 1 gives each file's shape, and the means of all of them together."""
    sampling, width = summary["sampling"], len(summary["constraints"]) + 2
    present, walkers, tables = loaded_by_getdist(root), walkers_of(summary), {}
    for path in present:
        number = int(path.stem[len(root.name) + 1 :] or 0)
        ensemble = (number - 1) // walkers
        if path != chain_path(root, number) or not 0 <= ensemble < len(sampling["steps"]):
            continue
        length = sampling["steps"][ensemble] - sampling["burn_in"][ensemble]
        rows = _rows_within(path, length * width)
        if rows is not None and rows.shape == (length, width) and (rows[:, 0] == 1).all():
            tables[path] = rows
    if len(tables) == walkers * len(sampling["steps"]):
        means = np.concatenate(list(tables.values()))[:, 2:].mean(axis=0)
        stated = [constraint["mean"] for constraint in summary["constraints"].values()]
        if not np.allclose(means, stated, rtol=1e-8, atol=1e-9):
            return []
    return list(tables)


def _summary_if_whole(root: Path) -> Summary | None:
    try:
        return read_summary(summary_path(root))
    except (ValueError, OSError):
        return None


def _is_unchanged(path: Path, stamp: Stamp) -> bool:
    rows = path.read_text(encoding="utf-8", errors="replace").partition("\n")[2]
    return _digest(rows) == stamp.digest


def own_chains(root: Path, *, edited: bool = False) -> list[Path]:
    """The chain files that voidcosmo wrote for this output, or for a run that was renamed to it.

    A copy under another number is not one. Nor is a file that has been changed since, unless
    `edited` is set: such a file may be read, but not replaced.
    """
    present, summary = loaded_by_getdist(root), _summary_if_whole(root)
    digests = summary.get("chains", []) if summary else []
    listed = {chain_path(root, n + 1): digest for n, digest in enumerate(digests)}
    own, unstamped = [], False
    for path in present:
        if (stamp := read_stamp(path)) is None:
            unstamped = True
        elif stamp.digest == listed.get(path) if listed else stamp.name == path.name:
            own += [path] if edited or _is_unchanged(path, stamp) else []
    if unstamped:
        old = _known_by_checkpoints(root)
        if not old and summary and summary["version"] == 1:
            old = _known_by_summary(root, summary)
        own += old
    return [path for path in present if path in own]
