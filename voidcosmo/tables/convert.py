"""Loading the chosen columns in our units."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..support.checks import Array, check_number
from ..theory.background import LIGHT_SPEED
from .columns import VELOCITIES, XYZ, Roles
from .names import ALIASES, is_unit
from .table import Subsample, Table
from .units import LENGTH, VELOCITY, Quantity, degrees_in, factor_of, h_power, unit_of
from .weights import Weights


@dataclass
class Units:
    """What the user says of the files' units. `used_h` tells whether that `h` has been needed."""

    length: str | None = None
    h: float | None = None
    used_h: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.h = None if self.h is None else check_number("h", self.h, 0, 2)

    def convert(self, table: Table, quantity: Quantity, unit: str | float) -> float:
        """The factor from a unit to ours. A number is that factor already."""
        if not isinstance(unit, str):
            return unit
        if self.h is not None and h_power(quantity, unit):
            self.used_h = True
            if table.h is not None and abs(table.h - self.h) > 1e-3:
                table.note(f"the h given, {self.h:g}, replaces the file's, {table.h:g}.")
        return factor_of(quantity, unit, self.h or table.h)

    def factor(self, table: Table, column: int | None, default: str | float | None) -> float:
        """Mpc/h in the unit of a column of lengths."""
        stated = table.units.get(column) if column is not None else None
        unit = stated or default
        if self.length is None:
            if unit is None:
                raise ValueError(
                    "the file does not state its unit of length. Give length_unit='Mpc/h' or "
                    "'kpc/h' (--length-unit)."
                )
            if not stated and table.facts.assumed:
                table.note(table.facts.assumed)
            return self.convert(table, LENGTH, unit)
        if not isinstance(self.length, str):
            return check_number("length_unit", self.length, above=0)
        factor = self.convert(table, LENGTH, self.length)
        if isinstance(unit, float) and not np.isclose(unit, factor):
            table.note(f"length_unit overrides the file's own unit, {unit:g} Mpc/h.")
        is_stated = (stated or "unit" in table.reasons) and not table.facts.assumed
        if (
            is_stated
            and isinstance(unit, str)
            and unit_of(LENGTH, unit) != unit_of(LENGTH, self.length)
        ):
            table.note(f"length_unit overrides the file's own unit, {unit}.")
        return factor


def shared_unit(table: Table, roles: Roles, group: Sequence[str]) -> str | None:
    """A unit that is stated for one component of a vector holds for the others."""
    stated = (table.units.get(roles[role]) for role in group if role in roles)
    return next(filter(None, stated), None)


def _factor(table: Table, roles: Roles, role: str, units: Units) -> float:
    stated = table.units.get(roles[role])
    if role in (*XYZ, "radius"):
        default = shared_unit(table, roles, XYZ) or table.unit
        return units.factor(table, roles[role], table.other_units.get(role, default))
    if role in ("ra", "dec"):
        unit = stated or str(table.other_units.get("angle", ""))
        if (degrees := degrees_in(unit)) is None:
            raise ValueError(f"{role} is in {unit!r}. Give it in degrees.")
        return degrees
    if role in VELOCITIES:
        speed = stated or shared_unit(table, roles, VELOCITIES)
        return units.convert(table, VELOCITY, speed or table.other_units.get("velocity", 1.0))
    if role == "cz" or (role == "redshift" and stated and is_unit(stated)):
        if role == "redshift" and not unit_of(VELOCITY, str(stated)):
            raise ValueError(
                f"the redshift is in {stated!r}. Choose another column, with columns=."
            )
        return units.convert(table, VELOCITY, stated or 1.0) / LIGHT_SPEED
    return 1.0


class Loader:
    """Columns by role, in Mpc/h, km/s and degrees, with "positions", "velocities" and "weight"."""

    def __init__(
        self, table: Table, roles: Roles, units: Units, weights: Weights | None = None
    ) -> None:
        self.table, self.roles, self.units = table, roles, units
        self.weights = weights or Weights()
        self.factors = {
            role: _factor(table, roles, role, units) for role in ALIASES if role in roles
        }
        self.wanted = [*(roles[role] for role in self.factors), *self.weights.columns]

    def load(self, subsample: Subsample | None = None) -> dict[str, Array]:
        return self.convert(self.table.load(self.wanted, subsample or Subsample()))

    def convert(self, values: Array) -> dict[str, Array]:
        """From the `wanted` columns, which are changed in place."""
        loaded = {}
        for number, (role, factor) in enumerate(self.factors.items()):
            if factor != 1:
                with np.errstate(all="ignore"):
                    values[:, number] *= factor
            if role not in (*XYZ, *VELOCITIES):
                loaded["redshift" if role == "cz" else role] = values[:, number]
        for name, first in [("positions", "x"), ("velocities", "vx")]:
            if first in self.factors:
                start = list(self.factors).index(first)
                loaded[name] = np.ascontiguousarray(values[:, start : start + 3])
        if (weight := self.weights.combine(values[:, len(self.factors) :])) is not None:
            loaded["weight"] = weight
        return loaded

    def box(self) -> float | Array | None:
        """The file's box in Mpc/h."""
        table = self.table
        if table.box is None or "x" not in self.factors:
            return None
        if table.box_unit:
            return table.box * self.units.convert(table, LENGTH, table.box_unit)
        return table.box * self.factors["x"]
