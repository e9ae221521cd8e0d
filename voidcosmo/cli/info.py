"""voidcosmo info"""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..formats.detect import open_table
from ..formats.finders.layouts import recognise_finder
from ..formats.read import tracer_roles, void_roles
from ..formats.sky.masks import read_mask
from ..formats.write import read_stamp
from ..geometry.box import enclose, extent, unfilled
from ..tables.columns import Units, by_name, load
from ..tables.table import Subsample, Table
from ..theory.cosmology import Cosmology

Line = tuple[str, Any]


def _power(table: Table) -> list[Line]:
    """Nothing, unless the table's two columns make a power spectrum."""
    try:
        k, power = table.columns(0, 1).T
        sigma8 = Cosmology(power=(k, power)).sigma8
    except ValueError:
        return []
    return [
        ("format", "power spectrum, taken as linear and at z = 0"),
        ("rows", len(k)),
        ("k", f"{k[0]:.7g} to {k[-1]:.7g} h/Mpc"),
        ("sigma8", f"{sigma8:.3f}"),
    ]


def _catalogue(table: Table, options: dict[str, Any]) -> Iterator[Line]:
    columns, record = options.get("columns"), read_stamp(table)
    voids = "rows" in table.facts or (columns is None and recognise_finder(table))
    if table.format == "ZOBOV":
        yield from [("format", "ZOBOV"), ("rows", len(table.columns(0)))]
        yield (
            "positions",
            f"none: they need the {table.facts['particles']} tracers that it was run on",
        )
        return
    if "use" in table.facts:
        yield from [("format", table.format), ("positions", f"read from {table.facts['use']}")]
        return
    voids = voids or bool(by_name(table, ["radius"])) or (table.names is None and table.width == 4)
    roles = void_roles(table, columns) if voids else tracer_roles(table, columns, None)
    unit = options.get("length_unit") or table.units.get(roles.get("x", -1)) or table.unit
    units = Units(
        options.get("length_unit") or ("Mpc/h" if unit is None else None), options.get("h")
    )
    loaded = load(table, roles, units, Subsample(options.get("subsample", 1.0)))
    yield (
        "format",
        table.format + (f", in {len(table.paths)} files" if len(table.paths) > 1 else ""),
    )
    yield "read as", "voids" if voids else "tracers"
    yield "rows", len(next(iter(loaded.values())))
    if "particle types" in table.facts:
        yield "particle types", ", ".join(map(str, table.facts["particle types"]))
    yield (
        "columns",
        ", ".join(f"{role} ({number})" for role, number in roles.items())
        + f" of {table.width}, counted from 0",
    )
    if unit is None:
        yield "length unit", "not stated: give --length-unit. Lengths below are as stored"
    else:
        yield (
            "length unit",
            (unit if isinstance(unit, str) else f"{unit:g} Mpc/h") + "; shown in Mpc/h",
        )
    box = options.get("box", table.box)
    if record and record.region.box:
        box = record.region.box.size
    if "positions" in loaded:
        yield (
            "box",
            "not stated" if box is None else " x ".join(f"{side:g}" for side in np.ravel(box)),
        )
    if table.redshift is not None:
        yield "snapshot redshift", f"{table.redshift:.6g}"
    for role, values in loaded.items():
        if values.ndim == 1 and len(values):
            yield role, f"{values.min():.7g} to {values.max():.7g}"
    if record:
        yield "cleaned with", ", ".join(f"{key}={value}" for key, value in record.settings.items())
    if not voids and box is not None and len(points := loaded.get("positions", ())):
        ends = extent(points)  # type: ignore[arg-type]
        if gap := unfilled(enclose(*ends, box, None, True), points, *ends):  # type: ignore[arg-type]
            yield "note", gap


def execute(options: dict[str, Any]) -> None:
    lines: list[Line] = []
    with contextlib.suppress(ValueError, FileNotFoundError):
        mask = read_mask(options["file"])
        lines = [("format", f"mask, {mask.pixels}"), ("pixels set", int((mask.values > 0).sum()))]
        lines.append(("area", f"{mask.area * (180 / np.pi) ** 2:.1f} square degrees"))
    if not lines:
        with open_table(options["file"], options.get("particle_type")) as table:
            lines = (table.width == 2 and _power(table)) or list(_catalogue(table, options))
    print(
        "\n".join(f"{name + ':':19}{value}" for name, value in [("file", options["file"]), *lines])
    )
