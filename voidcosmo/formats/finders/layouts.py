"""The layouts of void finders, other than VIDE's."""

import re

import numpy as np

from ...catalogues.tracers import Tracers
from ...support.checks import Array, check_number
from ...tables.columns import ranks
from ...tables.names import plain
from ...tables.statements import as_float
from ...tables.table import Table
from ...tables.units import LENGTH, unit_of
from ...theory import background
from .vide import recognise_pyvide, recognise_vide

_REVOLVER = ["radius", "delta min", "delta avg", "lambda", "contrast", "theta", "edge"]


def _revolver(table: Table) -> bool:
    header = "\n".join(table.header)
    if "ClusterID" in header:
        raise ValueError("these are REVOLVER's overdensities, not voids. Use its voids file.")
    if not re.search(r"VoidID.*R_eff.*delta_min", header):
        return False
    place = ["x", "y", "z"] if "XYZ" in header else ["ra", "dec", "redshift"]
    table.width = table.width or 9
    if table.width not in (9, 11):
        raise ValueError(f"REVOLVER's header over {table.width} columns, not 9 or 11.")
    table.set_layout("REVOLVER", ["id", *place, *_REVOLVER][: table.width])
    if count := re.search(r"^\W*(\d+)\s+voids", header, re.M):
        table.facts.promised_rows = int(count[1])
    return True


def _zobov(table: Table) -> bool:
    match = re.search(r"(\d+)\W+particles\W+\d+\W+v(oids|loidsters)", "\n".join(table.header))
    if match:
        table.format, table.facts.tracers = "ZOBOV", int(match[1])
    return bool(match)


def _vast(table: Table) -> bool:
    names = [plain(name) for name in table.names or []]
    if {"x1", "y1", "z3", "radius"} <= set(names):
        table.set_layout("VAST V2")
    elif {"radius", "r", "ra", "dec", "x"} <= set(names):
        table.set_layout("VAST VoidFinder")
    elif len(names) == 5 and set(names) in (
        {"x", "y", "z", "radius", flag} for flag in ("void", "flag")
    ):
        ids = table.columns(names.index("void" if "void" in names else "flag"))
        if len(np.unique(ids)) < len(ids):
            raise ValueError(
                f"these are VoidFinder's holes: {len(ids):,} spheres that make up "
                f"{len(np.unique(ids)):,} voids, not a list of voids. Use the maximal file."
            )
    h = as_float(table.metadata.get("hp"))
    if table.format.startswith("VAST") and h is not None and h != 1:
        # VAST divides its distances by HP, and labels them Mpc/h all the same.
        table.units = {n: unit for n, unit in table.units.items() if not unit_of(LENGTH, unit)}
        table.unit = check_number("HP", h, 0, 2)
        table.reasons["unit"] = f"Mpc, since its header has HP = {h:g}"
    return table.format.startswith("VAST")


def _cbl(table: Table) -> bool:
    if table.names or table.has_index or table.width not in (5, 6):
        return False
    radius, central, *contrast = table.columns(*range(3, table.width)).T
    if not (
        (radius > 0).all()
        and ((central >= 0) & (central < 1)).all()
        and np.all(np.array(contrast) >= 1)
    ):
        return False
    with table.paths[0].open("rb") as file:
        if table.width == 5 and not file.readline().rstrip(b"\r\n").endswith(b"   "):
            return False
    names = ["x", "y", "z", "radius", "central density", "contrast"][: table.width]
    table.set_layout("CBL cleaned catalogue", names)
    table.note(f"the columns have no names, and are read as CBL's: {', '.join(names)}.")
    return True


def recognise_finder(table: Table, by_name_only: bool = False) -> bool:
    """Name the columns of a finder's layout, if the table has one.

    A user who names columns has the last word, but a header's unit still holds.
    """
    if by_name_only:
        return "hp" in table.metadata and _vast(table)
    tests = [_revolver, _zobov, _vast, recognise_pyvide]
    if table.paths:
        tests += [recognise_vide, _cbl]
    return any(test(table) for test in tests)


def zobov_voids(table: Table, tracers: Tracers | None) -> dict[str, Array]:
    """Centres are the core particles, and volumes are in units of the mean for one tracer."""
    particles = table.facts.tracers
    if not isinstance(tracers, Tracers) or len(tracers) != particles:
        raise ValueError(
            f"ZOBOV's list has no positions. Give tracers= the {particles:,} particles that it was "
            "run on, all of them and in their order."
        )
    if table.width != 11:
        raise ValueError(f"ZOBOV's header over {table.width} columns, not 11. Copy the file again.")
    core, density, volume, contrast = table.columns(2, 3, 7, 9).T
    if not ((core >= 0) & (core < particles) & (volume > 0)).all():
        raise ValueError("a core particle or a volume is out of range. Copy the file again.")
    radius = np.cbrt(3 * volume * tracers.bounds.volume / (4 * np.pi * particles))
    centres = tracers.positions[core.astype(int)]
    return {
        "positions": centres,
        "radius": radius,
        "central_density": density,
        "contrast": contrast,
    }


def voidfinder_redshifts(table: Table, factor: float) -> Array | None:
    """VoidFinder gives distances. Its FITS header says how they came from redshifts.

    `factor` turns its lengths into Mpc/h.
    """
    if (
        table.format != "VAST VoidFinder"
        or "omegam" not in table.metadata
        or ranks(table, "redshift")
    ):
        return None
    distances = table.columns([plain(name) for name in table.names or []].index("r"))[:, 0]
    distances = distances * factor
    if table.metadata.get("metric") == "redshift":
        return distances / background.HUBBLE_DISTANCE
    z, omegam = (
        np.linspace(0, 5, 10_000),
        check_number("OMEGAM", as_float(table.metadata["omegam"]), 0, 1.5),
    )
    return np.interp(distances, background.radial_distance({"omegam": omegam}, z), z)
