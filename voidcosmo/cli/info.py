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


def _length_unit(table: Table, options: Options) -> tuple[Units, str]:
    """Units that always convert, and what to say of them."""
    lengths = {
        role: best[0] for role in (*XYZ, "radius") if (best := best_fits(ranks(table, role)))
    }
    own, h = shared_unit(table, lengths, (*XYZ, "radius")), options.get("h")
    if unit := options.get("length_unit"):
        why = "as asked"
    elif own:
        unit, why = own, "stated for the column"
    else:
        unit, why = table.unit, table.reasons.get("unit", "the default, as the file states none")
    if unit is None:
        return Units("Mpc/h"), "not stated: give --length-unit. Lengths below are as stored"
    if isinstance(unit, str) and h_power(LENGTH, unit) and not (h or table.h):
        return Units(h=1.0), f"{unit}: {why}. It needs --h. Lengths below are in Mpc"
    shown = unit if isinstance(unit, str) else f"{unit:g} Mpc/h"
    return Units(options.get("length_unit"), h), f"{shown}: {why.rstrip('.')}. Shown in Mpc/h"


def _holds_voids(table: Table) -> bool:
    if table.known_layout:
        return "particle types" not in table.facts and not any(
            word in table.format for word in ("halo", "trees", "group", "Corrfunc")
        )
    unnamed_four = table.names is None and table.width - table.has_index == 4
    return unnamed_four or bool(ranks(table, "radius") and not ranks(table, "mass"))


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


def _catalogue(table: Table, options: Options) -> Iterator[Line]:
    columns, record = options.get("columns"), None
    take_text_header(table)
    if not table.known_layout:
        record = recognise_voids(table, columns)
    pieces = (
        f", in {len(table.paths)} files" if len(table.paths) > 1 and not _holds_voids(table) else ""
    )
    yield "format", table.format + pieces
    if "table" in table.reasons:
        yield "table", table.reasons["table"]
    if table.format == "ZOBOV":
        yield "rows", len(table.columns(0))
        yield (
            "positions",
            f"none: they need the {table.facts['particles']} tracers that it was run on",
        )
        return
    if "use" in table.facts:
        yield "positions", f"read from {table.facts['use']}"
        return
    voids, (units, unit) = (
        _holds_voids(table) and "weights" not in options,
        _length_unit(table, options),
    )
    if voids:
        loader = Loader(table, void_roles(table, columns), units)
    else:
        chosen = TracerOptions(
            columns=columns, weights=options.get("weights"), box=options.get("box")
        )
        loader = tracer_loader(table, chosen, units)
    contents = Contents(loader.load(Subsample(options.get("subsample", 1.0))), table.paths)
    yield "read as", "voids" if voids else "tracers"
    yield "rows", len(contents.coordinates[0])
    if "particle types" in table.facts:
        yield "particle types", ", ".join(map(str, table.facts["particle types"]))
    used = ", ".join(f"{role} ({number})" for role, number in loader.roles.items())
    yield "columns", f"{used} of {table.width}, counted from 0"
    if {"x", "radius"} & set(loader.roles):
        yield "length unit", unit
    if not voids:
        yield "weights", loader.weights.describe(table)
        yield from _unused_columns(table)
    box = (
        record.region.box.size if record and record.region.box else options.get("box", loader.box())
    )
    if "positions" in contents.columns:
        yield (
            "box",
            "not stated" if box is None else " x ".join(f"{side:g}" for side in np.ravel(box)),
        )
    if (redshift := options.get("redshift", table.redshift)) is not None:
        yield "snapshot redshift", f"{redshift:.6g}"
    ranges = dict(zip(XYZ, contents.coordinates, strict=True)) if "x" in loader.roles else {}
    for role, values in (ranges | contents.columns).items():
        if values.ndim == 1 and len(values):
            yield role, _span(values)
    if record:
        yield "cleaned with", ", ".join(f"{key}={value}" for key, value in record.settings.items())
    yield from _checks(contents, box, voids)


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
