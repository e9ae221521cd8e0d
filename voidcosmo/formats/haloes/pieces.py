"""A catalogue whose arrays run on from one file to the next."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...support.checks import Array
from ...tables.arrays import Reader


def joined_reader(
    paths: Sequence[Path], counts: Sequence[int], read: Callable[[Path, str, slice], Array]
) -> Reader:
    """`read` gives some rows of one array in one file."""
    starts = np.cumsum([0, *counts]).tolist()

    def read_all(names: Sequence[str], rows: slice) -> Mapping[str, Array]:
        shares = [
            (path, slice(max(rows.start - start, 0), min(rows.stop - start, count)))
            for path, start, count in zip(paths, starts, counts, strict=False)
            if count and start < rows.stop and start + count > rows.start
        ]
        return {
            name: np.concatenate([read(path, name, share) for path, share in shares])
            for name in names
        }

    return read_all
