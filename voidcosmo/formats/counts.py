"""A table of void counts in bins of radius."""

import numpy as np

from ..support.checks import Array
from ..support.reading import PathLike
from ..tables.columns import Columns, assign, needs_columns
from ..tables.convert import Units, shared_unit
from ..tables.statements import take_remarks
from .detect import open_table

ROLES = ("r_min", "r_max", "count")


def read_counts(
    path: PathLike, columns: Columns | None = None, h: float | None = None
) -> tuple[Array, Array]:
    """Edges in Mpc/h and counts, from a table with a row for each bin: r_min, r_max, count."""
    with open_table(path) as table:
        take_remarks(table, table.remarks)
        roles = assign(table, columns, ROLES, ROLES)
        if len(roles) < 3:
            raise needs_columns(table, "r_min, r_max and count", "[0, 1, 2]")
        unit = shared_unit(table, roles, ROLES[:2]) or table.other_units.get("radius", table.unit)
        factors = [Units(h=h).factor(table, roles[role], unit) for role in ROLES[:2]]
        rows = table.columns(*roles.values()) * np.array([*factors, 1])
        low, high, counts = rows[np.argsort(rows[:, 0])].T
        if not len(low) or not np.allclose(high[:-1], low[1:], rtol=1e-3):
            raise ValueError("there must be bins, each starting where the one before it ends")
        return np.append(low, high[-1]), counts
