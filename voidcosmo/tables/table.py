"""What every reader returns: a table whose columns can be loaded, and what the file says of them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ..support.checks import Array, check_integer, check_number, notice
from ..support.resources import check_memory
from .names import is_unit, split_name

CHUNK_ROWS = 2**18
# Loads some rows of the chosen columns, as an array (rows, columns). Any thread may call it.
Part = Callable[[], Array]


class Subsample:
    """Keeps each row with a fixed chance. The choice does not depend on how rows are chunked."""

    def __init__(self, fraction: float = 1.0, seed: int = 0) -> None:
        self.fraction = check_number("subsample", fraction, above=0)
        if self.fraction > 1:
            raise ValueError(f"subsample is the fraction to keep, at most 1, not {fraction:g}")
        self.rng = np.random.default_rng(check_integer("seed", seed))

    def __call__(self, rows: Array) -> Array:
        return rows if self.fraction == 1 else rows[self.rng.random(len(rows)) < self.fraction]

    def gather(self, chunks: Iterable[Array], rows: int, width: int, dtype: DTypeLike) -> Array:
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
class Facts:
    """What a format implies, for the readers that come after.

    Attributes
    ----------
    unnamed : the error to give if the columns' names are needed.
    assumed : the note to give if the table's `unit` is used.
    caveat : the note to give whatever is read.
    promised_rows : how many rows the header says that there are.
    particle_types : those that were chosen, in a snapshot.
    hosts_only : whether it holds no subhaloes.
    velocities_times_a : whether its velocities must be divided by the scale factor.
    tracers : the number that a void finder was run on.
    instead : the file to read in its place.
    """

    unnamed: str = ""
    assumed: str = ""
    caveat: str = ""
    promised_rows: int | None = None
    particle_types: list[int] = field(default_factory=list)
    hosts_only: bool = False
    velocities_times_a: bool = False
    tracers: int = 0
    instead: Path | None = None


@dataclass
class Table:
    """Columns that are not loaded yet, and what their file says of them.

    Attributes
    ----------
    paths : every file that was read; none for a table in memory.
    load : gives the chosen columns, as an array (rows, columns).
    parts, rows : the same a few rows at a time, and their number, where the format allows.
    labels, names : each column's heading, and that without its unit. A table may have labels and
        no names, if the labels mean nothing to us.
    arrays : the name of the array that holds each column, where columns are stored so.
    units : of single columns, by number.
    unit : of all other lengths, as text or in Mpc/h. None if the user must give it.
    other_units : likewise for "radius", "velocity", "mass" and "angle".
    box, box_unit : by default the box is in the unit of the positions.
    h : the file's own, for units without it.
    header, remarks : the lines above the rows, and those of them that do not name the columns.
    metadata : the file's own keys, in plain form, and their values.
    reasons : why the "unit", "weights" and "table" are what they are.
    default_weight : the column that weights the rows unless the user says otherwise.
    has_index : whether the first column only numbers the rows.
    known_layout : whether a known program wrote it, so that its names need no second guess.
    said : the notes given so far. Files that are read together share them.
    """

    paths: list[Path]
    format: str
    width: int
    load: Callable[[Sequence[int], Subsample], Array]
    parts: Callable[[Sequence[int]], Iterator[Part]] | None = None
    rows: int | None = None
    labels: list[str] = field(default_factory=list)
    names: list[str] | None = None
    arrays: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    unit: str | float | None = "Mpc/h"
    other_units: dict[str, str | float] = field(default_factory=dict)
    box: float | Array | None = None
    box_unit: str | None = None
    redshift: float | None = None
    h: float | None = None
    header: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    metadata: dict[str, object] = field(default_factory=dict)
    facts: Facts = field(default_factory=Facts)
    reasons: dict[str, str] = field(default_factory=dict)
    default_weight: int | None = None
    has_index: bool = False
    known_layout: bool = False
    said: set[str] = field(default_factory=set)

    @property
    def name(self) -> str:
        """Of its first file; empty for a table in memory."""
        return str(self.paths[0]) if self.paths else ""

    def columns(self, *numbers: int) -> Array:
        return self.load(numbers, Subsample())

    def label(self, number: int) -> str:
        return self.labels[number] if self.labels else f"column {number}"

    def note(self, message: str) -> None:
        if message not in self.said:
            self.said.add(message)
            notice(f"{self.paths[0]}: {message}" if self.paths else message)

    def set_labels(self, labels: Sequence[str], meaningful: bool = True) -> None:
        """Take the names, and any units, from the columns' headings."""
        pairs = [split_name(label) for label in labels]
        self.labels, self.width = list(labels), len(labels)
        self.names = [name for name, _ in pairs] if meaningful else None
        # In "z (real)" beside "z (shifted)", the brackets hold no unit, nor then in "x (real)".
        counts = Counter(name for name, _ in pairs)
        qualifiers = {text for name, text in pairs if counts[name] > 1} | {"comoving"}
        for number, (_, unit) in enumerate(pairs):
            if unit and ((meaningful and unit not in qualifiers) or is_unit(unit)):
                self.units.setdefault(number, unit)

    def set_layout(self, format: str, names: Sequence[str] | None = None) -> None:
        """Mark the table as a known program's, whose columns may have these names."""
        self.format, self.known_layout = format, True
        if names is not None:
            self.units = {}
            self.set_labels(names)
