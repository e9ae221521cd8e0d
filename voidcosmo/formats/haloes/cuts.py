"""Cuts on haloes: by snapshot, by mass, and to hosts."""

from dataclasses import dataclass

import numpy as np

from ...support.checks import Array
from ...tables.columns import Roles, pick
from ...tables.convert import Units
from ...tables.table import Table
from ...tables.units import MASS, factor_of, h_power, split_logarithm

# No halo in a simulation of voids is this light, in Msun/h.
LIGHTEST_HALO = 1e6


@dataclass(frozen=True)
class Cuts:
    """A merger tree holds many snapshots, and `redshift` picks one."""

    min_mass: float | None
    hosts_only: bool
    redshift: float | None

    def roles(self, table: Table, given: Roles) -> Roles:
        """The columns that the cuts need."""
        wanted = ["scale"] * ("trees" in table.format) + ["mass"] * (self.min_mass is not None)
        wanted += ["parent"] * (self.hosts_only and not table.facts.hosts_only)
        roles = pick(table, wanted, given)
        if "mass" in wanted and "mass" not in roles:
            raise ValueError(
                "min_mass needs a column of masses. Name it with columns={'mass': ...}."
            )
        if "parent" in wanted and "parent" not in roles:
            fix = "Add one with Rockstar's find_parents, or keep the subhaloes."
            fix = "Read table='Group' instead." if table.format.startswith("Subfind") else fix
            raise ValueError(f"hosts_only needs a PID, UPID or hostHalo column. {fix}")
        return roles

    def rows(
        self, table: Table, roles: Roles, loaded: dict[str, Array], units: Units
    ) -> Array | None:
        """Which rows to keep; None for all."""
        cuts = []
        if "scale" in loaded and (loaded["scale"] > 0).any():
            cuts.append(_one_snapshot(table, loaded["scale"], self.redshift))
        if self.min_mass is not None:
            cuts.append(loaded["mass"] >= _in_file_unit(table, roles["mass"], self.min_mass, units))
        if "parent" in loaded:
            # AHF built with long IDs marks a host with 0, and then never writes -1.
            long_ids = table.format.startswith("AHF") and not (loaded["parent"] == -1).any()
            cuts.append(loaded["parent"] == (0 if long_ids else -1))
        return np.all(cuts, axis=0) if cuts else None


def _one_snapshot(table: Table, column: Array, redshift: float | None) -> Array:
    scales = np.unique(column[column > 0])
    redshifts = 1 / scales - 1
    nearest = 0 if redshift is None else np.abs(redshifts - redshift).argmin()
    if len(scales) > 1 and (
        redshift is None or abs(redshifts[nearest] - redshift) > 0.01 * (1 + redshift)
    ):
        listed = ", ".join(f"{z:.4g}" for z in redshifts[::-1][:12])
        raise ValueError(f"it mixes {len(scales)} snapshots. Choose one with redshift=: {listed}.")
    table.redshift = float(redshifts[nearest])
    return column == scales[nearest]


def _in_file_unit(table: Table, column: int, min_mass: float, units: Units) -> float:
    """`min_mass` is in Msun/h, unless the file states no unit or the number is plainly in its own."""
    stated = str(table.units.get(column) or table.other_units.get("mass", ""))
    if not stated:
        return min_mass
    unit, logarithmic = split_logarithm(stated)
    scaled = logarithmic or factor_of(MASS, unit, h=1) != 1
    if scaled and min_mass < LIGHTEST_HALO:
        table.note(f"min_mass is too small for Msun/h, so is taken in the file's unit, {stated}.")
        return min_mass
    if h_power(MASS, unit) and not (scaled or units.h or table.h):
        table.note(f"min_mass is taken in the file's unit, {stated}. For Msun/h, give h= (--h).")
        return min_mass
    limit = min_mass / units.convert(table, MASS, unit)
    if h_power(MASS, unit):
        table.note(f"min_mass is in Msun/h, which makes it {limit:.4g} in the file's unit, {unit}.")
    return float(np.log10(limit)) if logarithmic else limit
