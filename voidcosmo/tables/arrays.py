"""A table made of named arrays, wherever they are held."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from ..support.checks import Array
from .names import EXTRA_WORDS, plain, split_name, words
from .table import CHUNK_ROWS, Part, Subsample, Table

VECTORS = {
    **dict.fromkeys(("positions", "position", "pos", "coordinates", "coords", "xyz"), ""),
    **dict.fromkeys(("centres", "centers", "centre", "center", "macrocenter"), ""),
    **dict.fromkeys(("velocities", "velocity", "vel"), "v"),
}
MOST_COLUMNS = 1000
# Gives these rows of the named arrays.
Reader = Callable[[Sequence[str], slice], Mapping[str, Array]]


class Shaped(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...


@dataclass(frozen=True)
class Stored:
    """An array that is still in its file."""

    shape: tuple[int, ...]
    dtype: np.dtype


@dataclass(frozen=True)
class _Column:
    label: str
    array: str
    axis: int | None = None


def vector_prefix(label: str) -> str | None:
    """What goes before x, y and z in the columns of an (N, 3) array, if its name says."""
    core = [word for word in words(split_name(label)[0]) if word not in EXTRA_WORDS["x"]]
    return VECTORS.get(plain(split_name(label)[0]), VECTORS.get("".join(core)))


def _columns(arrays: Mapping[str, Shaped]) -> list[_Column]:
    numeric = {name: a.shape for name, a in arrays.items() if a.dtype.kind in "fiub" and a.shape}
    vectors = {name: vector_prefix(name) for name, shape in numeric.items() if shape[1:] == (3,)}
    columns, others = [], []
    for name, shape in numeric.items():
        if len(shape) == 1:
            columns.append(_Column(name, name))
        elif (prefix := vectors.get(name)) is not None:
            rivals = list(vectors.values()).count(prefix) > 1
            tail = name if rivals else split_name(name)[1]
            labels = [f"{prefix}{axis} ({tail})" if tail else prefix + axis for axis in "xyz"]
            columns += [_Column(label, name, n) for n, label in enumerate(labels)]
        elif len(shape) == 2 and len(numeric) == 1:
            if shape[1] > MOST_COLUMNS:
                raise ValueError(
                    f"the array has shape {shape}. Transpose it, to a row for each object."
                )
            columns += [_Column("", name, n) for n in range(shape[1])]
        elif name in vectors:
            others += [_Column(f"{name}_{axis}", name, n) for n, axis in enumerate("xyz")]
    if not columns + others:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in list(arrays.items())[:6])
        raise ValueError(f"no table of numbers here, only: {shapes or 'nothing'}. Check the path.")
    return columns + others


def _check_finite(values: Array, columns: Sequence[_Column], start: int) -> None:
    with np.errstate(all="ignore"):
        if np.isfinite(values.sum()) or np.isfinite(values).all():
            return
    row, number = np.argwhere(~np.isfinite(values))[0]
    raise ValueError(
        f"row {start + row + 1}: {columns[number].label or 'values'} must be finite, not NaN, "
        "masked or infinite. Check which columns are read, or remove those rows."
    )


def array_table(
    paths: Sequence[Path],
    format: str,
    arrays: Mapping[str, Shaped],
    read: Reader | None = None,
    units: Mapping[str, str] | None = None,
) -> Table:
    """Named columns and vectors, or one plain two-dimensional array.

    Without `read`, the arrays are in memory. `units` are by the name of the array.
    """
    columns = _columns(arrays)

    def count(chosen: Sequence[_Column]) -> int:
        if len(lengths := {arrays[column.array].shape[0] for column in chosen}) > 1:
            raise ValueError(f"the columns have different lengths, {sorted(lengths)}")
        return lengths.pop()

    def part(chosen: Sequence[_Column], rows: slice, dtype: type) -> Array:
        names = list(dict.fromkeys(column.array for column in chosen))
        held = read(names, rows) if read else {n: np.asarray(arrays[n])[rows] for n in names}
        values = np.empty((rows.stop - rows.start, len(chosen)), dtype, order="F")
        for number, column in enumerate(chosen):
            array = held[column.array]
            values[:, number] = array if column.axis is None else array[:, column.axis]
        _check_finite(values, chosen, rows.start)
        return values

    def parts(wanted: Sequence[int], dtype: type = np.float64) -> Iterator[Part]:
        chosen = [columns[number] for number in wanted]
        rows = count(chosen)
        for start in range(0, rows, CHUNK_ROWS):
            yield functools.partial(
                part, chosen, slice(start, min(start + CHUNK_ROWS, rows)), dtype
            )

    def load(wanted: Sequence[int], subsample: Subsample) -> Array:
        chosen = [columns[number] for number in wanted]
        single = all(arrays[column.array].dtype.str[1:] == "f4" for column in chosen)
        dtype = np.float32 if single else np.float64
        chunks = (read_part() for read_part in parts(wanted, dtype))
        return subsample.gather(chunks, count(chosen), len(chosen), dtype)

    rows = max(arrays[column.array].shape[0] for column in columns)
    table = Table(list(paths), format, len(columns), load, parts, rows)
    table.arrays = [column.array for column in columns]
    stated = [(units or {}).get(array) for array in table.arrays]
    table.units = {number: unit for number, unit in enumerate(stated) if unit}
    labels = [column.label for column in columns]
    if labels[0]:
        # pandas numbers the columns that have no names.
        table.set_labels(labels, meaningful=labels != list(map(str, range(len(labels)))))
    return table
