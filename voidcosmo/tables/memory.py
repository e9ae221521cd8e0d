"""Tables in memory: pandas' and Astropy's, structured arrays, and dicts of columns."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..support.checks import Array
from .arrays import array_table
from .names import KNOWN, plain
from .statements import take_metadata
from .table import Table


def column_keys(given: Any) -> list[Any] | None:
    """None if this is no table with named columns."""
    if isinstance(given, Mapping):
        return list(given)
    names = getattr(getattr(given, "dtype", None), "names", None)
    for attribute in ("column_names", "columns"):
        names = getattr(given, attribute, None) if names is None else names
    return None if names is None else list(names)


def _as_array(column: Any) -> Array:
    """Masked and missing entries become NaN, which is an error only if the column is used."""
    mask = getattr(column, "mask", None)
    array = np.asarray(getattr(column, "unmasked", column))
    if array.dtype.kind == "O":
        try:
            has_gaps = hasattr(column, "isna")
            array = column.to_numpy(float, na_value=np.nan) if has_gaps else array.astype(float)
        except (TypeError, ValueError):
            return array
    if isinstance(mask, np.ndarray) and array.dtype.kind in "fiub" and mask.any():
        return np.where(mask, np.nan, array)
    return array


def is_metadata(name: str, shape: tuple[int, ...]) -> bool:
    """Whether an array among the columns is a fact about them all."""
    return shape == () or (plain(name) in ("box", "boxsize") and shape in ((1,), (3,)))


def memory_table(given: Any, paths: tuple[Path, ...] = (), format: str = "table") -> Table:
    keys = column_keys(given) or []
    if len(set(keys)) < len(keys):
        twice = next(key for key in keys if keys.count(key) > 1)
        raise ValueError(f"two columns are named {twice!r}. Rename or drop one.")
    arrays = {str(key): _as_array(given[key]) for key in keys}
    units = {str(key): str(getattr(given[key], "unit", None) or "") for key in keys}
    scalars = {
        str(key): given[key] for key in keys if is_metadata(str(key), arrays[str(key)].shape)
    }
    arrays = {name: array for name, array in arrays.items() if name not in scalars}
    if len(arrays) == 1 and (only := next(iter(arrays.values()))).dtype.names:
        arrays = {name: only[name] for name in only.dtype.names}
    table = array_table(paths, format, arrays, units=units)
    if not paths and table.width <= 4 and not KNOWN & set(map(plain, table.names or [])):
        table.names = None
    for metadata in (getattr(given, "meta", None), getattr(given, "attrs", None), scalars):
        if isinstance(metadata, Mapping):
            take_metadata(table, metadata)
    return table
