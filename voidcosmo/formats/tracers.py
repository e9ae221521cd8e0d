"""From tables to tracers."""

import contextlib
import dataclasses
import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..catalogues.source import Source
from ..catalogues.tracers import SkyTracers, Tracers
from ..geometry.box import unfilled
from ..support.checks import (
    Array,
    check_flag,
    check_number,
    check_redshift,
    held_notices,
    naming,
    notice,
)
from ..tables.columns import Columns
from ..tables.convert import Loader, Units
from ..tables.roles import shifted_axis, tracer_roles, velocity_roles
from ..tables.statements import take_remarks
from ..tables.table import Subsample, Table
from ..tables.weights import WeightOption, choose_weights
from .choice import Choice
from .detect import Input
from .haloes.cuts import Cuts
from .haloes.text import recognise_haloes
from .joining import Contents, join, read_each
from .snapshots.snapshot import ParticleTypes


@dataclass(kw_only=True)
class TracerOptions:
    """See `read_tracers`."""

    box: ArrayLike | None = None
    redshift: float | None = None
    columns: Columns | None = None
    length_unit: str | None = None
    h: float | None = None
    particle_type: ParticleTypes | None = None
    subsample: float = 1.0
    seed: int = 0
    min_mass: float | None = None
    hosts_only: bool = False
    periodic: bool = True
    origin: ArrayLike | None = None
    velocities: bool = False
    sky: bool | None = None
    weights: WeightOption | None = None
    table: str | int | None = None

    def __post_init__(self) -> None:
        self.redshift = None if self.redshift is None else check_redshift(self.redshift)
        self.min_mass = None if self.min_mass is None else check_number("min_mass", self.min_mass)
        self.hosts_only = check_flag("hosts_only", self.hosts_only)

    @property
    def cuts(self) -> Cuts:
        return Cuts(self.min_mass, self.hosts_only, self.redshift)


@dataclass(kw_only=True)
class _Piece(Contents):
    """One file, with how it was read. `shifted` is the axis that it names as in redshift space."""

    weighted_by: str
    shifted: str | None
    replaced_box: float | Array | None


def take_text_header(table: Table) -> None:
    """What the lines above a text table say of tracers."""
    if table.format == "text table":
        recognise_haloes(table)
    if not table.known_layout:
        take_remarks(table, table.remarks)


def tracer_loader(table: Table, options: TracerOptions, units: Units) -> Loader:
    take_text_header(table)
    sky = False if options.box is not None and options.sky is None else options.sky
    roles, given = tracer_roles(table, options.columns, sky)
    if options.velocities:
        if "ra" in roles:
            raise ValueError(
                "there are no velocities for tracers on the sky. Leave velocities out."
            )
        roles |= velocity_roles(table, given)
    roles |= options.cuts.roles(table, given)
    if table.facts.caveat:
        table.note(table.facts.caveat)
    return Loader(table, roles, units, choose_weights(table, options.weights, given, roles))


def _replaced_box(loader: Loader) -> float | Array | None:
    """The file's box, where the user gives one too. A fault in it then stops nothing."""
    with contextlib.suppress(ValueError), held_notices():
        return loader.box()
    return None


def _contents(table: Table, options: TracerOptions, units: Units, sampler: Subsample) -> _Piece:
    loader = tracer_loader(table, options, units)
    columns = loader.load(sampler)
    if (rows := options.cuts.rows(table, loader.roles, columns, units)) is not None:
        columns = {role: values[rows] for role, values in columns.items()}
    if options.velocities and table.facts.velocities_times_a:
        if (redshift := options.redshift if table.redshift is None else table.redshift) is None:
            raise ValueError(
                "its velocities need the redshift, which it does not state. Give redshift=."
            )
        columns["velocities"] *= 1 + redshift
    return _Piece(
        columns,
        table.paths,
        loader.box() if options.box is None else None,
        table.redshift,
        weighted_by=loader.weights.formula(table),
        shifted=shifted_axis(table, loader.roles),
        replaced_box=None if options.box is None else _replaced_box(loader),
    )


def _note_idle_on_sky(options: TracerOptions, source: Source) -> None:
    names = ("box", "origin", "redshift", "length_unit")
    idle = [name for name in names if getattr(options, name) is not None]
    if idle := idle + ["periodic"] * (not options.periodic):
        verb = "have" if idle[1:] else "has"
        notice(
            f"{source or 'the table'}: {', '.join(idle)} {verb} no effect on tracers on the sky."
        )


def _in_box(contents: Contents, first: _Piece, options: TracerOptions, source: Source) -> Tracers:
    columns, stated, given = contents.columns, contents.redshift, options.redshift
    tracers = Tracers(
        columns["positions"],
        contents.box if options.box is None else options.box,
        stated if given is None else given,
        weights=columns.get("weight"),
        velocities=columns.get("velocities"),
        periodic=options.periodic,
        origin=options.origin,
        redshift_space=first.shifted or False,
        source=source,
    )
    name = str(source) or "the table"
    if given is not None and stated is not None and abs(given - stated) > 0.01:
        notice(f"{name}: the redshift given, {given:g}, replaces the file's, {stated:.4g}.")
    # A cut-out has a box of its own.
    own = first.replaced_box if options.periodic else None
    if own is not None and not np.allclose(own, tracers.box, rtol=1e-3):
        notice(
            f"{name}: the box given, {np.round(tracers.box, 4)}, replaces the file's, "
            f"{np.round(own, 4)} Mpc/h."
        )
    if gap := unfilled(tracers.bounds, tracers.positions, *tracers.extent):
        notice(f"{name}: {gap}")
    return tracers


def load_tracers(given: Input, options: TracerOptions) -> Tracers | SkyTracers:
    """As `read_tracers`, but silent about an unused h, which the voids may need."""
    units = Units(options.length_unit, options.h)
    sampler = Subsample(options.subsample, options.seed)
    read = functools.partial(_contents, options=options, units=units, sampler=sampler)
    pieces = read_each(given, read, Choice(options.table), options.particle_type)
    contents, first = join(pieces), dataclasses.replace(pieces[0], columns={})
    del pieces  # Their columns have been copied.
    paths, columns = tuple(map(str, contents.paths)), contents.columns
    source = Source(
        paths, contents.box, options.weights, units.used_h, weighted_by=first.weighted_by
    )
    if options.seed and sampler.fraction == 1:
        notice(f"{source or 'the table'}: seed has no effect without subsample.")
    with naming(source):
        has_cuts = options.min_mass is not None or options.hosts_only
        if has_cuts and not len(contents.coordinates[0]):
            raise ValueError("no rows pass the cuts. Check min_mass against what info shows.")
        if "ra" not in columns:
            return _in_box(contents, first, options, source)
        _note_idle_on_sky(options, source)
        ra, dec, redshift = columns["ra"], columns["dec"], columns.get("redshift")
        return SkyTracers(ra, dec, redshift, columns.get("weight"), source=source)
