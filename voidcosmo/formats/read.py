"""Reading tracers and voids from any supported file."""

from dataclasses import dataclass
from typing import Any

from ..catalogues.source import Source
from ..catalogues.tracers import SkyTracers, Tracers
from ..catalogues.voids import Voids
from ..geometry.box import unfilled
from ..geometry.sky import check_sky
from ..support.checks import Array, check_flag, check_number, check_redshift, naming, notice
from ..support.reading import PathLike
from ..tables.columns import XYZ, Roles, Units, assign, load, needs_columns, unit_in_header
from ..tables.table import Subsample, Table
from .detect import open_table
from .finders.layouts import recognise_finder, voidfinder_redshifts, zobov_voids
from .haloes.text import choose_haloes, recognise_haloes
from .write import read_stamp

SKY, VELOCITY = ("ra", "dec", "redshift", "cz"), ("vx", "vy", "vz")
TRACER_ROLES = (*XYZ, *VELOCITY, *SKY, "weight", "mass", "parent", "scale")
VOID_ROLES = (*XYZ, *SKY, "radius", "central_density", "contrast", "input_index")
TRACER_OPTIONS = (
    "box", "redshift", "columns", "length_unit", "h", "particle_type", "subsample", "seed",
    "min_mass", "hosts_only", "periodic", "origin",
)  # fmt: skip


def _without(roles: Roles, *unwanted: str) -> Roles:
    return {role: number for role, number in roles.items() if role not in unwanted}


def _placed(roles: Roles) -> tuple[Roles, bool, bool]:
    """Only whole sets of coordinates, and whether there are Cartesian and sky ones."""
    cartesian, on_sky = set(XYZ) <= set(roles), {"ra", "dec"} <= set(roles)
    unwanted = [*XYZ * (not cartesian), *SKY * (not on_sky), *["cz"] * ("redshift" in roles)]
    return _without(roles, *unwanted), cartesian, on_sky


def tracer_roles(table: Table, columns: Any, sky: bool | None) -> Roles:
    """`sky` says which coordinates to prefer, if the table has both; None leaves it to the table."""
    if table.format == "text table":
        recognise_haloes(table)
    if table.format == "text table":
        unit_in_header(table)
    order = (*SKY[:3], "weight") if sky else (*XYZ, "weight")
    unnamed = table.names is None and "unnamed" not in table.facts
    if columns is None and unnamed and table.width in ((2, 3) if sky else (3,)):
        columns = dict(zip(order, range(table.width), strict=False))
    roles, cartesian, on_sky = _placed(assign(table, columns, TRACER_ROLES, order))
    if on_sky and (sky or not cartesian or (sky is None and table.box is None)):
        return _without(roles, *XYZ, *VELOCITY)
    if sky:
        raise needs_columns(table, "RA, Dec and redshift", "{'ra': 0, 'dec': 1, 'redshift': 2}")
    if not cartesian:
        raise needs_columns(table, "the positions", "[0, 1, 2]")
    return _without(roles, *SKY)


def _source(table: Table) -> Source:
    return Source(tuple(map(str, table.paths)), table.box)


def read_tracers(
    path: PathLike,
    *,
    box: Any = None,
    redshift: float | None = None,
    columns: Any = None,
    length_unit: str | None = None,
    h: float | None = None,
    particle_type: Any = None,
    subsample: float = 1.0,
    seed: int = 0,
    min_mass: float | None = None,
    hosts_only: bool = False,
    periodic: bool = True,
    origin: Any = None,
    velocities: bool = False,
    sky: bool | None = None,
) -> Any:
    """Read `Tracers` in a box, or `SkyTracers` if the file has RA and Dec, in the file's order.

    Parameters
    ----------
    box, origin : in Mpc/h, whatever the file's unit. `box` and `redshift` replace the file's.
    columns : names, or numbers counted from 0, for x, y, z and optionally weight; or a dict such as
        {"ra": 0, "dec": 1, "cz": 2}. Its other keys are redshift, weight, mass, parent and vx, vy, vz.
    length_unit, h : such as "kpc/h", where the file does not say; "Mpc" and "kpc" need `h`.
    particle_type : a snapshot's type, or a list of them; dark matter (1) by default.
    subsample, seed : the fraction of rows to keep, chosen at random while reading.
    min_mass, hosts_only : cuts on haloes. The mass is in the file's unit, usually Msun/h.
    periodic : false for a box with walls.
    velocities : also read peculiar velocities, in km/s.
    sky : true to take three unnamed columns as RA, Dec and redshift.
    """
    redshift = None if redshift is None else check_redshift(redshift)
    min_mass = None if min_mass is None else check_number("min_mass", min_mass)
    units, sampler = (
        Units(length_unit, None if h is None else check_number("h", h, 0, 2)),
        Subsample(subsample, seed),
    )
    with open_table(path, particle_type) as table:
        roles = tracer_roles(table, columns, False if box is not None and sky is None else sky)
        if velocities and not set(VELOCITY) <= set(roles):
            raise ValueError("there are no velocities. Name them with columns={'vx': ...}.")
        unused = [*VELOCITY * (not velocities), *["mass"] * (min_mass is None)]
        unused += ["parent"] * (not check_flag("hosts_only", hosts_only))
        unused += ["scale"] * ("trees" not in table.format)
        loaded = load(table, _without(roles, *unused), units, sampler)
        rows = choose_haloes(table, loaded, min_mass, hosts_only, redshift)

        def kept(name: str) -> Any:
            return loaded[name][rows] if name in loaded else None

        if "ra" in loaded:
            return SkyTracers(
                *map(kept, ("ra", "dec", "redshift", "weight")), source=_source(table)
            )
        tracers = Tracers(
            kept("positions"), table.box if box is None else box,
            table.redshift if redshift is None else redshift, weights=kept("weight"),
            velocities=kept("velocities"), periodic=periodic, origin=origin, source=_source(table),
        )  # fmt: skip
    if (
        redshift is not None
        and table.redshift is not None
        and abs(redshift - table.redshift) > 0.01
    ):
        notice(
            f"{path}: the redshift given, {redshift:g}, replaces the file's, {table.redshift:.4g}."
        )
    if gap := unfilled(tracers.bounds, tracers.positions, *tracers.extent):
        notice(f"{path}: {gap}")
    return tracers


def read_sky(tracers: SkyTracers | PathLike) -> SkyTracers:
    if isinstance(tracers, Tracers):
        with naming(tracers.source):
            raise ValueError("a survey needs RA, Dec and redshift, but these tracers are in a box")
    return tracers if isinstance(tracers, SkyTracers) else read_tracers(tracers, sky=True)


@dataclass(frozen=True)
class _VoidOptions:
    columns: Any
    units: Units
    tracers: Tracers | None


def void_roles(table: Table, columns: Any) -> Roles:
    if (
        columns is None
        and table.names is None
        and "unnamed" not in table.facts
        and table.width in (3, 4)
    ):
        columns = list(range(table.width))
    roles, cartesian, on_sky = _placed(assign(table, columns, VOID_ROLES, (*XYZ, "radius")))
    if not cartesian and not (on_sky and {"redshift", "cz"} & set(roles)):
        raise needs_columns(table, "the centres and radii", "[0, 1, 2, 3]")
    return roles


def _void_columns(table: Table, options: _VoidOptions) -> dict[str, Array]:
    if table.format == "ZOBOV":
        return zobov_voids(table, options.tracers)
    loaded = load(table, void_roles(table, options.columns), options.units, Subsample())
    rows = len(next(iter(loaded.values())))
    if table.facts.get("rows", rows) != rows:
        raise ValueError(
            f"its header promises {table.facts['rows']} voids, but it has {rows}. "
            "It was cut short or edited: write it again."
        )
    if (redshifts := voidfinder_redshifts(table)) is not None:
        loaded["redshift"] = redshifts
    if "ra" in loaded and rows:
        check_sky(loaded["ra"], loaded["dec"], loaded.get("redshift"))
    return loaded


def read_voids(
    path: PathLike,
    *,
    columns: Any = None,
    length_unit: str | None = None,
    h: float | None = None,
    tracers: Tracers | None = None,
) -> Voids:
    """Read a finder's voids, or a cleaned catalogue with its record, in Mpc/h and in the file's order.

    Parameters
    ----------
    columns : names, or numbers counted from 0, for x, y, z and optionally radius; or a dict, whose
        keys may also be ra, dec, redshift, central_density and contrast.
    length_unit, h : as for `read_tracers`.
    tracers : for ZOBOV, whose list has no positions: the tracers that it was run on.
    """
    with open_table(path) as table:
        record = read_stamp(table)
        if "rows" not in table.facts and columns is None and not recognise_finder(table):
            unit_in_header(table)
        if "use" in table.facts:
            return read_voids(table.facts["use"])
        loaded = _void_columns(table, _VoidOptions(columns, Units(length_unit, h), tracers))
        more: dict[str, Any] = {
            name: loaded.get(name) for name in VOID_ROLES[3:] if name not in ("cz", "radius")
        }
        return Voids(
            loaded.get("positions"),
            loaded.get("radius"),
            **more,
            record=record,
            source=_source(table),
        )
