"""Chain files of version 1 have no stamp: they are known by the checkpoints or summary beside them."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...support.checks import Array
from ..sampling.checkpoint import Chain, checkpoint_path
from .chain_files import chain_path, loaded_by_getdist, read_rows, read_stamp
from .summary import Summary, walkers_of

# No number of ours is longer, with its separator.
NUMBER_BYTES = 20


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


def own_unstamped_chains(root: Path, summary: Summary | None) -> list[Path]:
    known = _known_by_checkpoints(root)
    if not known and summary and summary["version"] == 1:
        return _known_by_summary(root, summary)
    return known
