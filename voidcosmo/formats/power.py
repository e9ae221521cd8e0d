"""A tabulated power spectrum."""

import re

from ..support.checks import Array
from ..support.reading import PathLike
from ..tables.convert import Units
from ..tables.names import plain
from ..tables.table import Table
from ..tables.units import POWER, WAVENUMBER, Quantity, find_unit, h_power
from ..theory.linearity import check_linear
from .detect import open_table


def _stated(table: Table, number: int, quantity: Quantity) -> str:
    """The column's own unit, or else one of its kind from anywhere in the header."""
    own, label = table.units.get(number, ""), table.label(number)
    if re.fullmatch(r"[\W\d_]*(h[\W\d_]*mpc|mpc[\W\d_]*h)[\W\d_]*", own, re.I):
        return quantity.symbol  # However it is punctuated.
    if f"({own})" in label and "pc" not in own:
        own = ""  # As in "P(k)".
    lines = [] if own else [line for line in reversed(table.header) if len(line) < 400]
    units = filter(None, (find_unit(quantity, place) for place in (own, label, *lines)))
    # In "k from 0.01 to 10 h/Mpc", the number is no part of the unit.
    return re.sub(r"^[\d.e+-]+ (?!/)", "", next(units, own))


def _units(table: Table, k: int, power: int) -> tuple[str, str]:
    found = _stated(table, k, WAVENUMBER), _stated(table, power, POWER)
    if not any(found):
        return WAVENUMBER.symbol, POWER.symbol
    # The two go together, with h or without.
    with_h = not (h_power(WAVENUMBER, found[0]) or h_power(POWER, found[1]))
    defaults = (WAVENUMBER.symbol, POWER.symbol) if with_h else ("1/Mpc", "Mpc^3")
    if not all(found) and not with_h:
        table.note("it states the unit of only one column; k is taken in 1/Mpc and P in Mpc^3.")
    return found[0] or defaults[0], found[1] or defaults[1]


def power_columns(table: Table, h: float | None) -> tuple[Array, Array]:
    first = table.has_index
    if table.width - first != 2:
        raise ValueError(f"a power table needs two columns, k and P, not {table.width}")
    k, power = (
        (first + 1, first) if plain(table.label(first + 1)).startswith("k") else (first, first + 1)
    )
    units, stated = Units(h=h), _units(table, k, power)
    table.reasons["unit"] = f"k in {stated[0]}, P in {stated[1]}"
    factors = units.convert(table, WAVENUMBER, stated[0]), units.convert(table, POWER, stated[1])
    values = table.columns(k, power).astype(float)
    return values[:, 0] * factors[0], values[:, 1] * factors[1]


def read_power(path: PathLike, h: float | None = None) -> tuple[Array, Array]:
    """k in h/Mpc and the linear P(k) at z = 0 in (Mpc/h)³. A table in Mpc needs `h`."""
    with open_table(path) as table:
        k, power = power_columns(table, h)
        check_linear(k, power)
        stated = re.search(r"\b(?:z|redshift)\s*=\s*(\d+\.?\d*)", "\n".join(table.header))
        if redshift := table.redshift or (stated and float(stated[1])):
            table.note(
                f"it is at z = {redshift:g}, but is taken as at z = 0. Give sigma8 to rescale it."
            )
    return k, power
