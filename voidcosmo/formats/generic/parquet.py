"""Parquet tables, through pyarrow."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...support.checks import Array, require
from ...support.reading import parse_nested
from ...tables.arrays import Stored, array_table, vector_prefix
from ...tables.statements import as_text, take_metadata
from ...tables.table import Table
from .ecsv import take_yaml


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        with parquet.ParquetFile(path) as file:
            yield file
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(
            f"the Parquet file is damaged or cut short ({str(error)[:100]}). Copy it again."
        ) from None


def _stored(file: Any, field: Any) -> Stored | None:
    types, kind = require("pyarrow", "parquet").types, field.type
    shape: tuple[int, ...] = (file.metadata.num_rows,)
    if types.is_fixed_size_list(kind):
        shape, kind = (*shape, kind.list_size), kind.value_type
    elif (types.is_list(kind) or types.is_large_list(kind)) and vector_prefix(
        field.name
    ) is not None:
        shape, kind = (*shape, 3), kind.value_type
    if not (types.is_floating(kind) or types.is_integer(kind) or types.is_boolean(kind)):
        return None
    return Stored(shape, np.dtype("f4" if types.is_float32(kind) else "f8"))


def parquet_table(path: Path) -> Table:
    with _open(path) as file:
        schema, sizes = file.schema_arrow, file.metadata
        starts = np.cumsum([0, *(sizes.row_group(n).num_rows for n in range(sizes.num_row_groups))])
        described = {field.name: _stored(file, field) for field in schema}
    stored = {n: s for n, s in described.items() if s and not n.startswith("__index_level_")}
    # Rows can be decoded only a group at a time, and a group may span many chunks.
    recent: dict[tuple[tuple[int, ...], tuple[str, ...]], Any] = {}

    def read(names: Sequence[str], rows: slice) -> Mapping[str, Array]:
        groups = np.flatnonzero((starts[1:] > rows.start) & (starts[:-1] < rows.stop)).tolist()
        key = (tuple(groups), tuple(names))
        if (decoded := recent.get(key)) is None:
            with _open(path) as file:
                decoded = file.read_row_groups(groups, names, use_threads=False)
            recent.clear()
            recent[key] = decoded
        some = decoded.slice(rows.start - starts[groups[0]], rows.stop - rows.start)
        arrays = {}
        for name in names:
            column, shape = some[name].combine_chunks(), stored[name].shape[1:]
            if shape and set(column.value_lengths().unique().to_pylist()) != set(shape):
                raise ValueError(f"{name} must hold {shape[0]} numbers in every row.")
            values = (column.flatten() if shape else column).to_numpy(zero_copy_only=False)
            arrays[name] = values.reshape(-1, *shape)
        return arrays

    notes = {field.name: field.metadata or {} for field in schema}
    units = {n: as_text(m.get(b"unit") or m.get(b"units")) or "" for n, m in notes.items()}
    table = array_table([path], "Parquet table", stored, read, units)
    metadata = {
        str(as_text(key)): as_text(value) or "" for key, value in (schema.metadata or {}).items()
    }
    take_metadata(table, metadata)
    if isinstance(attrs := parse_nested(json.loads, metadata.get("PANDAS_ATTRS", "{}")), dict):
        take_metadata(table, attrs)
    take_yaml(table, metadata.get("table_meta_yaml", ""))
    return table
