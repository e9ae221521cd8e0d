"""Reading tracers and voids from any supported file."""

from typing import Any

from numpy.typing import ArrayLike

from ..catalogues.source import Source
from ..catalogues.tracers import SkyTracers, Tracers
from ..catalogues.voids import Voids
from ..support.checks import naming, notice
from ..tables.columns import Columns
from ..tables.weights import WeightOption
from .detect import Input
from .snapshots.snapshot import ParticleTypes
from .tracers import TracerOptions, load_tracers
from .voids import VoidOptions, load_voids

TRACER_OPTIONS = (
    "box", "redshift", "columns", "length_unit", "h", "particle_type", "subsample", "seed",
    "min_mass", "hosts_only", "periodic", "origin", "weights", "table",
)  # fmt: skip


def note_unused_h(h: float | None, *sources: Source) -> None:
    if h is not None and not any(source.used_h for source in sources):
        where = f"{sources[0]}: " if sources[0].paths else ""
        notice(
            f"{where}h has no effect, since nothing is stated in a unit that needs it. "
            "If its lengths are in Mpc, add length_unit='Mpc'."
        )


def read_tracers(
    path: Input,
    *,
    box: ArrayLike | None = None,
    redshift: float | None = None,
    columns: Columns | None = None,
    length_unit: str | None = None,
    h: float | None = None,
    particle_type: ParticleTypes | None = None,
    subsample: float = 1.0,
    seed: int = 0,
    min_mass: float | None = None,
    hosts_only: bool = False,
    periodic: bool = True,
    origin: ArrayLike | None = None,
    velocities: bool = False,
    sky: bool | None = None,
    weights: WeightOption | None = None,
    table: str | int | None = None,
) -> Any:
    """Read galaxies, haloes or particles, in the order of their files.

    Parameters
    ----------
    path : path, pattern, or list of them
        Several files are read as one catalogue. A DataFrame or an Astropy table is read as its
        file would be.
    box, origin : float, or three
        In Mpc/h, whatever the file's unit. `box` replaces the file's.
    redshift : float
        Replaces the file's.
    columns : list or dict
        Names, or numbers counted from 0, for x, y, z and optionally weight; or a dict such as
        {"ra": 0, "dec": 1, "cz": 2}. Its other keys are redshift, weight, mass, parent and vx, vy, vz.
    length_unit : str
        Such as "kpc/h", where the file does not say.
    h : float
        Converts units without h, such as "Mpc".
    particle_type : int or list
        A snapshot's type; dark matter (1) by default. Types of unequal mass are weighted by it.
    subsample, seed : float, int
        The fraction of rows to keep, chosen at random while reading.
    min_mass, hosts_only : float, bool
        Cuts on haloes. The mass is in Msun/h; or in the file's unit, if it states none.
    periodic : bool
        False for a box with walls.
    velocities : bool
        Also read peculiar velocities, in km/s.
    sky : bool
        True to take three unnamed columns as RA, Dec and redshift.
    weights : str, int or list
        "boss", "eboss", "none", a column, or a list of columns to multiply. By default, a column
        named weight.
    table : str or int
        The HDU, group or dataset, where a file has several.

    Returns
    -------
    Tracers, or SkyTracers if the file has RA and Dec.

    Examples
    --------
    >>> haloes = vc.read_tracers("out_12.list", min_mass=1e13)  # doctest: +SKIP
    >>> galaxies = vc.read_tracers("galaxy_DR12v5_CMASS_*.fits", weights="boss")  # doctest: +SKIP
    """
    options = TracerOptions(
        box=box, redshift=redshift, columns=columns, length_unit=length_unit, h=h,
        particle_type=particle_type, subsample=subsample, seed=seed, min_mass=min_mass,
        hosts_only=hosts_only, periodic=periodic, origin=origin, velocities=velocities, sky=sky,
        weights=weights, table=table,
    )  # fmt: skip
    tracers = load_tracers(path, options)
    note_unused_h(h, tracers.source)
    return tracers


def read_sky(
    tracers: SkyTracers | Input,
    *,
    weights: WeightOption | None = None,
    columns: Columns | None = None,
    table: str | int | None = None,
) -> SkyTracers:
    """Galaxies on the sky, unless they are read already."""
    if isinstance(tracers, Tracers):
        with naming(tracers.source):
            raise ValueError("a survey needs RA, Dec and redshift, but these tracers are in a box")
    if not isinstance(tracers, SkyTracers):
        return read_tracers(tracers, sky=True, weights=weights, columns=columns, table=table)
    if columns is not None or table is not None or weights not in (None, tracers.source.weights):
        raise ValueError(
            "weights, columns and table would have no effect on tracers that are read already. "
            "Give them to read_tracers."
        )
    return tracers


def read_voids(
    path: Input,
    *,
    columns: Columns | None = None,
    length_unit: str | None = None,
    h: float | None = None,
    tracers: Tracers | None = None,
    table: str | int | None = None,
) -> Voids:
    """Read a finder's voids, or a cleaned catalogue with its record, in Mpc/h and in the file's order.

    Parameters
    ----------
    path : path, pattern, or list of them
        Several files of a finder's voids are read as one. A DataFrame or an Astropy table is read
        as its file would be.
    columns : list or dict
        Names, or numbers counted from 0, for x, y, z and optionally radius; or a dict, whose keys
        may also be ra, dec, redshift, central_density and contrast.
    length_unit, h, table
        As for `read_tracers`.
    tracers : Tracers
        For ZOBOV, whose list has no positions: the tracers that it was run on.

    Examples
    --------
    >>> voids = vc.read_voids("untrimmed_centers_all_sample.out")  # doctest: +SKIP
    """
    voids = load_voids(path, VoidOptions(columns, length_unit, h, tracers, table))
    note_unused_h(h, voids.source)
    return voids
