"""What users pass to a record, as checked arrays."""

from typing import Any

import numpy as np

from ..support.checks import Array, check_rows


def as_numbers(name: str, values: Any) -> Array:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries. Remove those rows.")
    if str(getattr(values, "unit", None) or "") not in ("", "Mpc / littleh", "deg", "km / s"):
        raise ValueError(f"{name} carries the unit {values.unit}. Pass plain numbers, in Mpc/h.")
    try:
        array = np.asarray(values)
        return array if array.dtype in (np.float32, np.float64) else array.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers") from None


def as_points(name: str, values: Any) -> Array:
    names = getattr(getattr(values, "dtype", None), "names", None) or getattr(values, "columns", ())
    named = {str(n).lower(): n for n in (values if isinstance(values, dict) else names)}
    if {"x", "y", "z"} <= set(named):
        values = np.column_stack([as_numbers(name, values[named[axis]]) for axis in "xyz"])
    points = as_numbers(name, values)
    if points.ndim != 2 or points.shape[1] != 3:
        raise ValueError(f"{name} must have shape (N, 3), not {points.shape}")
    return points


def as_column(name: str, values: Any, rows: int, positive: bool = False) -> Array | None:
    if values is None:
        return None
    column = as_numbers(name, values).astype(float, copy=False)
    if column.shape != (rows,):
        raise ValueError(f"{name} must have shape ({rows},), not {column.shape}")
    check_rows(name, np.isfinite(column), "finite, not NaN or infinite")
    if positive:
        check_rows(name, column > 0, "positive")
    return column


def as_weights(values: Any, rows: int) -> Array | None:
    weights = as_column("weights", values, rows)
    if weights is not None:
        check_rows("weights", weights >= 0, "zero or positive")
        if not weights.any():
            raise ValueError("all the weights are zero. Check which column is read.")
    return weights


def set_fields(record: object, **values: Any) -> None:
    for name, value in values.items():
        object.__setattr__(record, name, value)
