"""What every reader returns: a table whose columns can be loaded, and what the file says of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..support.checks import Array, check_integer, check_memory, check_number
from .names import split_name

CHUNK_ROWS = 2**21


class Subsample:
    """Keeps each row with a fixed chance. The choice does not depend on how rows are chunked."""

    def __init__(self, fraction: float = 1.0, seed: int = 0) -> None:
        self.fraction = check_number("subsample", fraction, above=0)
        if self.fraction > 1:
            raise ValueError(f"subsample is the fraction to keep, at most 1, not {fraction:g}")
        self.rng = np.random.default_rng(check_integer("seed", seed))

    def __call__(self, rows: Array) -> Array:
        return rows if self.fraction == 1 else rows[self.rng.random(len(rows)) < self.fraction]

    def gather(self, chunks: Any, rows: int, width: int, dtype: Any) -> Array:
        """The kept rows of all chunks, in an array allocated once."""
        room = min(rows, int(rows * self.fraction + 8 * np.sqrt(rows) + 16))
        check_memory(room * width * np.dtype(dtype).itemsize, f"reading {room:,} rows")
        out, used = np.empty((room, width), dtype), 0
        for chunk in chunks:
            kept = self(chunk)
            out[used : used + len(kept)] = kept
            used += len(kept)
        return out[:used]


@dataclass
class Table:
    """`load` returns the chosen columns, as an array (rows, columns).

    `units` are those of single columns, by number, and `unit` that of all lengths. `box` is in
    `box_unit`, or else in the unit of the positions. `facts` holds whatever else a format states.
    """

    paths: list[Path]
    format: str
    width: int
    load: Callable[[Sequence[int], Subsample], Array]
    names: list[str] | None = None
    units: dict[int, str] = field(default_factory=dict)
    header: list[str] = field(default_factory=list)
    unit: str | float | None = "Mpc/h"
    box: Any = None
    box_unit: str | None = None
    redshift: float | None = None
    facts: dict[str, Any] = field(default_factory=dict)

    def columns(self, *numbers: int) -> Array:
        return self.load(numbers, Subsample())


def label_columns(table: Table, labels: Sequence[str]) -> None:
    pairs = [split_name(label) for label in labels]
    table.names, table.width = [name for name, _ in pairs], len(pairs)
    table.units |= {number: unit for number, (_, unit) in enumerate(pairs) if unit}
