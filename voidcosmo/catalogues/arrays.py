"""What users pass to a record, as checked arrays."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Array, check_rows, naming
from ..tables.columns import VELOCITIES, XYZ, in_order, needs_columns, pick
from ..tables.convert import Loader, Units
from ..tables.memory import column_keys, memory_table
from ..tables.units import LENGTH, VELOCITY, degrees_in, factor_of, h_power

QUANTITIES = dict.fromkeys(("positions", "centres", "radii", "box", "origin"), LENGTH)
QUANTITIES["velocities"] = VELOCITY


class Tabular(Protocol):
    """A DataFrame, an Astropy table, a structured array or a dict of columns."""

    def __getitem__(self, name: str, /) -> Any: ...


def _factor(name: str, unit: str) -> float:
    """From the unit of an Astropy quantity or column to ours."""
    if name in ("ra", "dec") and (degrees := degrees_in(unit)):
        return degrees
    if name in QUANTITIES and not h_power(QUANTITIES[name], unit):
        with naming(name):
            return factor_of(QUANTITIES[name], unit, None)
    if name in ("weights", "central_density", "contrast"):
        return 1.0
    fix = "Multiply by h, and pass plain numbers in Mpc/h" if name in QUANTITIES else "Convert it"
    raise ValueError(f"{name} carries the unit {unit}. {fix}.")


def as_numbers(name: str, values: ArrayLike) -> Array:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries. Remove those rows.")
    try:
        array = np.asarray(values)
        array = array if array.dtype in (np.float32, np.float64) else array.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers") from None
    unit = str(getattr(values, "unit", None) or "")
    return array * factor if unit and (factor := _factor(name, unit)) != 1 else array


def as_points(name: str, values: Any) -> Array:
    points = as_numbers(name, values)
    if points.ndim != 2 or points.shape[1] != 3:
        raise ValueError(f"{name} must have shape (N, 3), not {points.shape}")
    return points


def as_velocities(values: Any) -> Array:
    """From an array, or a table whose columns are vx, vy and vz, or just x, y and z."""
    if column_keys(values) is None:
        return as_points("velocities", values)
    table = memory_table(values)
    roles = pick(table, VELOCITIES, {}) or pick(table, XYZ, {}) or in_order(table, XYZ, [3])
    if len(roles) < 3:
        raise needs_columns(table, "the velocities", "{'vx': ...}")
    roles = dict(zip(VELOCITIES, roles.values(), strict=True))
    return Loader(table, roles, Units()).load()["velocities"]


def as_column(name: str, values: ArrayLike | None, rows: int) -> Array | None:
    if values is None:
        return None
    column = as_numbers(name, values).astype(float, copy=False)
    if column.shape != (rows,):
        raise ValueError(f"{name} must have shape ({rows},), not {column.shape}")
    check_rows(name, np.isfinite(column), "finite, not NaN or infinite")
    return column


def as_weights(values: ArrayLike | None, rows: int, whole: bool = True) -> Array | None:
    weights = as_column("weights", values, rows)
    if weights is not None:
        check_rows("weights", weights >= 0, "zero or positive")
        if whole and not weights.any():
            raise ValueError("all the weights are zero. Check which column is read.")
    return weights


def set_fields(record: object, /, **values: object) -> None:
    for name, value in values.items():
        object.__setattr__(record, name, value)


def span(values: Array) -> str:
    return f"{values.min():.4g} to {values.max():.4g}"


def summary(record: object, *facts: object) -> str:
    """A repr that lists the facts that hold."""
    return f"<{type(record).__name__}: {', '.join(str(fact) for fact in facts if fact)}>"
