"""Which column is which, and loading them in our units."""

import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.checks import Array, check_keys, notice
from ..theory.background import LIGHT_SPEED
from .names import ALIASES, length_factor, plain, split_name
from .table import Subsample, Table, label_columns

XYZ = ("x", "y", "z")
Roles = dict[str, int]


def by_name(table: Table, wanted: Sequence[str]) -> Roles:
    """The columns whose names say what they are. The first alias that is present wins."""
    names, roles = [plain(name) for name in table.names or []], {}
    on_sky = "ra" in names and "dec" in names
    for role in wanted:
        aliases: Sequence[str] = ALIASES[role]
        if role == "redshift" and "x" not in names:
            aliases = (*aliases, "z")
        if role == "radius" and on_sky:
            aliases = aliases[:-1]  # There, r is the distance from the observer.
        if alias := next((alias for alias in aliases if alias in names), None):
            if names.count(alias) > 1:
                raise ValueError(
                    f"two columns are named {alias!r}. Choose by number, with columns=."
                )
            roles[role] = names.index(alias)
    return roles


def _number(table: Table, column: Any) -> int:
    if isinstance(column, numbers.Integral) and not isinstance(column, bool):
        if not 0 <= int(column) < table.width:
            raise ValueError(f"no column {column}: there are {table.width}, counted from 0.")
        return int(column)
    labels = table.names or [split_name(label)[0] for label in table.facts.get("labels", [])]
    names = [plain(name) for name in labels]
    if not names:
        raise ValueError(f"the columns have no names, so give numbers from 0, not {column!r}.")
    check_keys([name := plain(split_name(str(column))[0])], names, "column")
    return names.index(name)


def assign(table: Table, columns: Any, wanted: Sequence[str], order: Sequence[str]) -> Roles:
    """Roles from the names, then from `columns`: a mapping, or a list in the given `order`."""
    if columns is None:
        return by_name(table, wanted)
    if isinstance(columns, str) or not isinstance(columns, Mapping | Sequence | np.ndarray):
        raise ValueError(f"columns must be a list such as [0, 1, 2], or a table, not {columns!r}")
    if not isinstance(columns, Mapping):
        words = [plain(column) for column in columns if isinstance(column, str)]
        if len(words) == table.width and table.names is None and "labels" not in table.facts:
            label_columns(table, list(columns))
            return by_name(table, wanted)
        if words[:2] == ["ra", "dec"]:
            order = ("ra", "dec", "cz" if "cz" in words else "redshift", *order[3:])
        if not min(3, len(order)) <= len(columns) <= len(order):
            raise ValueError(
                f"columns must list {', '.join(order)}, or be a table of names to columns"
            )
        columns = dict(zip(order, columns, strict=False))
    check_keys(columns, wanted, "key of columns")
    chosen = {role: _number(table, column) for role, column in columns.items()}
    if len(set(chosen.values())) < len(chosen):
        raise ValueError("columns names one column twice")
    placed = set(XYZ) <= set(chosen) or {"ra", "dec"} <= set(chosen)
    positions = (*XYZ, "ra", "dec", "redshift", "cz") if placed else ()
    rest = by_name(table, [role for role in wanted if role not in (*chosen, *positions)])
    return {role: number for role, number in rest.items() if number not in chosen.values()} | chosen


def needs_columns(table: Table, what: str, example: str) -> ValueError:
    """The error for a table whose columns cannot be told, listing the candidates."""
    if "unnamed" in table.facts:
        return ValueError(table.facts["unnamed"])
    if not table.width:
        return ValueError("there are no rows of numbers. Check the path.")
    if table.names:
        listed = ", ".join(table.names[:30])
    else:
        spans = []
        for number in range(min(table.width, 16)):
            try:
                values = table.load(
                    [number], Subsample(min(1.0, 1e6 / table.paths[0].stat().st_size))
                )
                spans.append(f"{number}: {values.min():.4g} to {values.max():.4g}")
            except ValueError:
                spans.append(f"{number}: not numbers")
            if table.paths[0].stat().st_size > 2e7:
                spans += [str(rest) for rest in range(1, table.width)]
                break
        listed = "; ".join(spans)
    return ValueError(
        f"cannot tell which of its {table.width} columns hold {what}. Choose with columns={example} "
        f"(--columns), by name or counted from 0. The candidates are {listed}."
    )


@dataclass(frozen=True)
class Units:
    """What the user says of the file's lengths."""

    length: str | None = None
    h: float | None = None

    def factor(self, table: Table, column: int | None, default: str | float | None) -> float:
        stated = table.units.get(column) if column is not None else None
        if self.length is None:
            if (unit := stated or default) is None:
                raise ValueError(
                    "the file does not state its unit of length. Give length_unit='Mpc/h' or "
                    "'kpc/h' (--length-unit)."
                )
            return length_factor(unit, self.h)
        factor = length_factor(self.length, self.h)
        if isinstance(default, float) and not np.isclose(default, factor):
            notice(
                f"{table.paths[0]}: length_unit overrides the file's own unit, {default:g} Mpc/h."
            )
        return factor


def unit_in_header(table: Table) -> None:
    """Take up a remark such as "positions in kpc/h" above a plain table."""
    pattern = (
        r"(units?|positions?|lengths?|coordinates|x\W+y\W+z)\b[^,;.]{0,25}?\b(c?kpc(\s*/\s*h)?)"
    )
    for line in table.header:
        if match := re.search(pattern, line, re.I):
            table.unit = match[2]


def load(table: Table, roles: Roles, units: Units, subsample: Subsample) -> dict[str, Array]:
    """The columns by role, in Mpc/h, degrees and redshift, with "positions" and "velocities"."""
    order = sorted(roles, key=list(ALIASES).index)
    factors = {}
    for role in order:
        unit = plain(table.units.get(roles[role], ""))
        if role in (*XYZ, "radius"):
            shared = table.units.get(roles.get("x", -1), table.unit)
            factors[role] = units.factor(table, roles[role], shared)
        elif role in ("ra", "dec"):
            if unit and not unit.startswith(("deg", "rad", "j2000", "icrs")):
                raise ValueError(f"{role} is in {unit!r}. Give it in degrees.")
            factors[role] = 180 / np.pi if unit.startswith("rad") else 1.0
        elif role == "cz" or (role == "redshift" and unit.startswith("km")):
            factors[role] = 1 / LIGHT_SPEED
    if "assumed" in table.facts and units.length is None:
        notice(f"{table.paths[0]}: {table.facts['assumed']}")
    values = table.load([roles[role] for role in order], subsample)
    for number, role in enumerate(order):
        if factors.get(role, 1) != 1:
            with np.errstate(all="ignore"):
                values[:, number] *= factors[role]
    loaded = {"redshift" if role == "cz" else role: values[:, n] for n, role in enumerate(order)}
    for name, first in [("positions", "x"), ("velocities", "vx")]:
        if first in order:
            loaded[name] = np.ascontiguousarray(
                values[:, order.index(first) : order.index(first) + 3]
            )
    if table.box is not None and "x" in factors:
        factor = length_factor(table.box_unit, units.h) if table.box_unit else factors["x"]
        table.box, table.box_unit = np.multiply(table.box, factor), "Mpc/h"
    return loaded
