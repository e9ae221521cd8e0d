"""voidcosmo info"""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..catalogues.repeats import repeated_share
from ..formats.choice import Choice
from ..formats.detect import open_table
from ..formats.joining import Contents
from ..formats.paths import expand
from ..formats.power import power_columns
from ..formats.sky.masks import is_mask, read_mask
from ..formats.sky.nz import nz_rows
from ..formats.tracers import TracerOptions, take_text_header, tracer_loader
from ..formats.voids import USUAL_TABLES, recognise_voids
from ..geometry.box import enclose, extent, unfilled
from ..support.reading import PathLike
from ..tables.columns import VELOCITIES, XYZ, best_fits, ranks
from ..tables.convert import Loader, Units, shared_unit
from ..tables.roles import has_coordinates, void_roles
from ..tables.table import Subsample, Table
from ..tables.units import LENGTH, h_power
from ..theory.cosmology import Cosmology

Line = tuple[str, object]
Options = Mapping[str, Any]


def _span(values: np.ndarray) -> str:
    return f"{values.min():.7g} to {values.max():.7g}"


def _mask(path: PathLike) -> list[Line]:
    mask = read_mask(path)
    return [
        ("format", f"mask, {mask.pixels}"),
        ("pixels set", int((mask.values > 0).sum())),
        ("area", f"{mask.area * (180 / np.pi) ** 2:.1f} square degrees"),
    ]


def _is_power(table: Table) -> bool:
    if table.width != 2 or has_coordinates(table) or ranks(table, "nz"):
        return False
    k, power = table.columns(0, 1).T
    named = table.label(0).lower().startswith(("k", "p"))
    rising = len(k) >= 10 and (np.diff(k) > 0).all() and k[0] > 0 and k[-1] > 30 * k[0]
    return named or bool(rising and power.min() > 0 and power.max() > 1)


def _power(table: Table, options: Options) -> list[Line]:
    k, power = power_columns(table, options.get("h"))
    return [
        ("format", "power spectrum, taken as linear and at z = 0"),
        ("rows", len(k)),
        ("units", table.reasons["unit"]),
        ("k", f"{_span(k)} h/Mpc"),
        ("sigma8", f"{Cosmology(power=(k, power)).sigma8:.3f}"),
    ]


def _nz(table: Table) -> list[Line]:
    z, density = nz_rows(table, None).T
    peak = f"{density.max():.4g} at z = {z[density.argmax()]:.4g}"
    return [("format", "n(z) table"), ("rows", len(z)), ("redshift", _span(z)), ("peak", peak)]


def _length_unit(loader: Loader, options: Options) -> str:
    table = loader.table
    unit = options.get("length_unit") or shared_unit(table, loader.roles, (*XYZ, "radius"))
    why = "as asked" if "length_unit" in options else "stated for the column"
    if not unit:
        unit, why = table.unit, table.reasons.get("unit", "the default, as the file states none")
    if unit is None:
        return "not stated: give --length-unit. Lengths below are as stored"
    if isinstance(unit, str) and h_power(LENGTH, unit) and not (options.get("h") or table.h):
        return f"{unit}: {why}. It needs --h. Lengths below are in Mpc"
    shown = unit if isinstance(unit, str) else f"{unit:g} Mpc/h"
    return f"{shown}: {why.rstrip('.')}. Shown in Mpc/h"


def _loader(table: Table, options: Options, voids: bool) -> Loader:
    """It does without a missing unit or h, so that the rest can be shown."""
    unstated = "Mpc/h" if table.unit is None else None
    units = Units(options.get("length_unit", unstated), options.get("h") or table.h or 1.0)
    if voids:
        return Loader(table, void_roles(table, options.get("columns")), units)
    given = {key: options[key] for key in ("columns", "weights", "box") if key in options}
    return tracer_loader(table, TracerOptions(**given), units)


def _looks_like_voids(table: Table) -> bool:
    if table.names is None:
        return table.width - table.has_index == 4
    return bool(ranks(table, "radius") and not ranks(table, "mass"))


def _unused_columns(table: Table) -> Iterator[Line]:
    """What options could bring in."""
    if all(ranks(table, role) for role in VELOCITIES):
        stated = table.units.get(min(ranks(table, "vx"))) or table.other_units.get(
            "velocity", "km/s"
        )
        yield "velocities", f"in {stated}" if isinstance(stated, str) else "converted to km/s"
    if len(masses := best_fits(ranks(table, "mass"))) == 1:
        unit = table.units.get(masses[0]) or table.other_units.get("mass", "its own unit")
        with contextlib.suppress(ValueError):
            yield "mass", f"{table.label(masses[0])}, {_span(table.columns(*masses))} in {unit}"


def _checks(contents: Contents, box: ArrayLike | None, voids: bool) -> Iterator[Line]:
    if share := repeated_share(contents.coordinates):
        yield "note", f"{share:.0%} of the rows are duplicates of others"
    points = contents.columns.get("positions")
    if not voids and box is not None and points is not None and len(points):
        low, high = extent(points)
        if gap := unfilled(enclose(low, high, box, None, True), points, low, high):
            yield "note", gap


def _rows(table: Table, options: Options, voids: bool, box: ArrayLike | None) -> Iterator[Line]:
    loader = _loader(table, options, voids)
    contents = Contents(loader.load(Subsample(options.get("subsample", 1.0))), table.paths)
    yield "read as", "voids" if voids else "tracers"
    yield "rows", len(contents.coordinates[0])
    if table.facts.particle_types:
        yield "particle types", ", ".join(map(str, table.facts.particle_types))
    used = ", ".join(f"{role} ({number})" for role, number in loader.roles.items())
    yield "columns", f"{used} of {table.width}, counted from 0"
    if {"x", "radius"} & set(loader.roles):
        yield "length unit", _length_unit(loader, options)
    if not voids:
        yield "weights", loader.weights.describe(table)
        yield from _unused_columns(table)
    box, ranges = loader.box() if box is None else box, contents.columns
    if "x" in loader.roles:
        yield "box", "not stated" if box is None else " x ".join(f"{n:g}" for n in np.ravel(box))
        ranges = dict(zip(XYZ, contents.coordinates, strict=True)) | ranges
    if (redshift := options.get("redshift", table.redshift)) is not None:
        yield "snapshot redshift", f"{redshift:.6g}"
    for role, values in ranges.items():
        if values.ndim == 1 and len(values):
            yield role, _span(values)
    yield from _checks(contents, box, voids)
    if "h" in options and not loader.units.used_h:
        yield "note", "h has no effect, since nothing is stated in a unit that needs it"


def _catalogue(table: Table, options: Options) -> Iterator[Line]:
    take_text_header(table)
    record, voids, pieces = None, False, len(table.paths)
    if not table.known_layout and "weights" not in options:
        record = recognise_voids(table, options.get("columns"))
        voids = table.known_layout or _looks_like_voids(table)
    yield "format", table.format + (f", in {pieces} files" if pieces > 1 else "")
    if "table" in table.reasons:
        yield "table", table.reasons["table"]
    if table.format == "ZOBOV":
        yield "rows", len(table.columns(0))
        yield "positions", f"none: they need the {table.facts.tracers} tracers that it was run on"
    elif table.facts.instead:
        yield "positions", f"read from {table.facts.instead}"
    else:
        box = record.region.box.size if record and record.region.box else options.get("box")
        yield from _rows(table, options, voids, box)
    if record:
        yield "cleaned with", ", ".join(f"{key}={value}" for key, value in record.settings.items())


def _describe(path: PathLike, options: Options) -> list[Line]:
    if is_mask(path):
        return _mask(path)
    choice = Choice(options.get("table"), USUAL_TABLES)
    with open_table(path, options.get("particle_type"), choice=choice) as table:
        if "columns" not in options and _is_power(table):
            return _power(table, options)
        has_z = any(ranks(table, role) for role in ("redshift", "z_middle", "z_low"))
        if has_z and ranks(table, "nz") and not has_coordinates(table):
            return _nz(table)
        return list(_catalogue(table, options))


def execute(options: Options) -> None:
    for number, path in enumerate(expand(options["file"])):
        lines = [("file", path), *_describe(path, options)]
        print("\n" * (number > 0) + "\n".join(f"{name + ':':19}{value}" for name, value in lines))
