"""Galaxies on the sky together with their footprint, n(z) and distances."""

import os
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..catalogues.arrays import Tabular
from ..catalogues.source import Source
from ..catalogues.tracers import SkyTracers
from ..formats.detect import Input
from ..formats.randoms import open_randoms
from ..formats.read import read_sky
from ..formats.sky.masks import read_mask
from ..formats.sky.nz import read_nz
from ..geometry import radial
from ..geometry.footprint import Footprint
from ..geometry.sky import to_cartesian
from ..support.checks import Array, check_flag, naming, notice
from ..support.reading import PathLike
from ..support.threads import Threads
from ..tables.columns import Columns
from ..tables.weights import WeightOption
from .distances import Distances
from .galaxies import rows_in_range, select
from .randoms import Traced, check_enough, more_randoms, trace_randoms
from .selection import Selection

Catalogue = SkyTracers | Input
DensityTable = str | PathLike | Tabular | ArrayLike


def _is_word(nz: DensityTable | None) -> bool:
    return isinstance(nz, str) and nz in ("galaxies", "randoms")


def _radial_shape(
    nz: DensityTable | None, columns: Columns | None, distances: Distances, traced: Traced | None
) -> tuple[Array | None, str]:
    """n(z) in the thin shells, or None if the galaxies are to give it; and its name."""
    if nz is None:
        nz = "galaxies" if traced is None or traced.weights is None else "randoms"
    if not _is_word(nz):
        name = str(nz) if isinstance(nz, str | os.PathLike) else "nz"
        with naming(name):
            return read_nz(nz, distances.redshift(distances.middles), columns), name
    if columns is not None:
        raise ValueError("nz_columns would have no effect, since nz is not a table. Remove it.")
    if nz == "galaxies":
        return None, ""
    if traced is None or traced.weights is None:
        raise ValueError("nz = 'randoms' needs randoms, with redshifts")
    shape = radial.smooth_density(
        traced.weights, traced.number, distances.edges, radial.RANDOM_KNOTS
    )
    return shape, traced.name


class Survey:
    """A galaxy survey, which `clean` and `correlate` take in place of a box.

    Parameters
    ----------
    galaxies : SkyTracers, path, pattern, list of paths, DataFrame or Astropy table
        RA and Dec in degrees, redshifts, and any weights. Several files are one catalogue.
    mask : path
        A HEALPix, HealSparse or VAST mask. Give this or `randoms`.
    randoms : as `galaxies`
        Files are read in chunks, so their size costs no memory.
    redshift_range : (z_min, z_max)
    fiducial : dict
        The flat cosmology of the distances: {"omegam": 0.31}, optionally with w and wa.
    nz : "randoms", "galaxies", path, table, or pair of arrays
        Where the mean density comes from; by default the randoms, if there are any. A table holds
        the comoving number density, in any unit, against redshift.
    nz_columns : pair of names or numbers, optional
        The redshift and density columns of that table.
    weights : str or list of str, optional
        "boss", "eboss", "none", a column, or columns to multiply; see `read_tracers`.
    table : str or int, optional
        The HDU, group or dataset, where the files have several.
    random_columns : dict or list, optional
        The randoms' columns, if their names do not say; see `read_tracers`.
    redshift_space : bool
        Whether the redshifts include peculiar velocities.
    threads : int, optional
        All cores by default. The result does not depend on it.
    progress : bool, optional
        Show progress bars; by default only on a terminal.

    Attributes
    ----------
    galaxies : SkyTracers
        As they were given.
    positions, weights : (N, 3) and (N,) arrays
        Of those inside the survey: comoving, in Mpc/h; and their weights over the completeness.
    volumes : (N,) array
        The volume that each stands for, in (Mpc/h)³: its weight over the mean density there.
    left_out : int
        How many galaxies in the redshift range lie outside the footprint.
    volume : float
        In (Mpc/h)³.
    shell_edges, shell_distances, shell_densities : arrays
        The shells in which the model is evaluated: their limits and mean distances in Mpc/h, and
        the density of unweighted galaxies with the same shot noise, in (h/Mpc)³.

    Examples
    --------
    >>> survey = vc.Survey(
    ...     "galaxies_*.fits", randoms="randoms_*.fits", weights="boss",
    ...     redshift_range=(0.43, 0.7), fiducial={"omegam": 0.31},
    ... )
    >>> voids = vc.clean(survey)
    >>> mock_voids = vc.clean(survey.with_galaxies("mock_0001.fits"))
    """

    def __init__(
        self,
        galaxies: Catalogue,
        *,
        mask: PathLike | Footprint | None = None,
        randoms: Catalogue | None = None,
        redshift_range: tuple[float, float] | None = None,
        fiducial: Mapping[str, float] | None = None,
        nz: DensityTable | None = None,
        nz_columns: Columns | None = None,
        weights: WeightOption | None = None,
        table: str | int | None = None,
        random_columns: Columns | None = None,
        redshift_space: bool = True,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        distances, workers = Distances(fiducial, redshift_range), Threads.of(threads, progress)
        redshift_space = check_flag("redshift_space", redshift_space)
        if (mask is None) == (randoms is None):
            raise ValueError("a survey needs one footprint: give either mask or randoms")
        # Galaxies that are read already leave `table` to the randoms.
        own_table = None if isinstance(galaxies, SkyTracers) else table
        galaxies = read_sky(galaxies, weights=weights, table=own_table)
        weights = galaxies.source.weights if weights is None else weights
        with naming(galaxies.source):
            number = len(rows_in_range(galaxies, distances)[1])

        files = (mask, None if _is_word(nz) else nz)
        paths = [str(item) for item in files if isinstance(item, str | os.PathLike)]
        traced = None
        if mask is not None:
            if random_columns is not None:
                notice("random_columns has no effect with a mask.")
            footprint = mask if isinstance(mask, Footprint) else read_mask(mask)
        elif randoms is not None:
            with open_randoms(randoms, random_columns, weights, table) as opened:
                give_nz = nz is None or (_is_word(nz) and nz == "randoms")
                traced = trace_randoms(opened, distances, workers, number, give_nz)
            footprint, paths = traced.footprint, [*opened.source.paths, *paths]
        selection = Selection(
            footprint, distances, redshift_space, *_radial_shape(nz, nz_columns, distances, traced),
            randoms=None if traced is None else traced.number, paths=tuple(paths), weights=weights,
            table=table, from_table=not (nz is None or _is_word(nz)),
        )  # fmt: skip
        self._fill(selection, galaxies, workers)

    @classmethod
    def from_selection(cls, selection: Selection, galaxies: Catalogue) -> "Survey":
        """As `with_galaxies`, from another survey's `selection`, which is cheaper to pickle."""
        if not isinstance(galaxies, SkyTracers):
            galaxies = read_sky(galaxies, weights=selection.weights, table=selection.table)
        survey = cls.__new__(cls)
        survey._fill(selection, galaxies, Threads.of(None))
        return survey

    def with_galaxies(self, galaxies: Catalogue) -> "Survey":
        """The same survey with other galaxies, such as a mock's.

        The footprint, the n(z) of randoms or a table, and the usable volume are shared, and not
        made again. The voids are exactly those of a new `Survey` with the same arguments.

        Parameters
        ----------
        galaxies : SkyTracers, path, pattern, list of paths, DataFrame or Astropy table
        """
        return self.from_selection(self.selection, galaxies)

    def _fill(self, selection: Selection, galaxies: SkyTracers, threads: Threads) -> None:
        self.selection, self.galaxies = selection, galaxies
        self.source = Source((*galaxies.source.paths, *selection.paths))
        self.footprint, self.volume = selection.footprint, selection.volume
        self.redshift_space, distances = selection.redshift_space, selection.distances
        self.redshift_range, self.fiducial = distances.redshift_range, distances.fiducial
        self.distance_range = distances.near, distances.far
        with naming(galaxies.source):
            ra, dec, away, self.weights, self.left_out = select(galaxies, selection)
        self.positions = np.empty((len(away), 3))

        def place(a: int, b: int) -> None:
            self.positions[a:b] = to_cartesian(ra[a:b], dec[a:b], away[a:b])

        threads.run("galaxies", len(away), place, least=50_000)
        self._check_randoms()
        self._density = self._mean_density(away)
        self.volumes = self.weights / self.density(away)
        self.shell_edges = edges = selection.shell_edges
        self.shell_distances = 0.75 * np.diff(edges**4) / np.diff(edges**3)
        first, second = (radial.histogram(away, self.weights**n, edges) for n in (1, 2))
        noise = np.divide(second, first, out=np.ones(len(first)), where=first > 0)
        self.shell_densities = self.density(self.shell_distances) / noise.astype(np.float32)

    def _check_randoms(self) -> None:
        randoms, galaxies = self.selection.randoms, len(self)
        if randoms is None:
            return
        check_enough(randoms, galaxies)
        pixel = self.footprint.width * self.distance_range[1]
        if randoms < 3 * galaxies or pixel > 1.5 * (self.volume / galaxies) ** (1 / 3):
            notice(
                f"too few randoms ({randoms / galaxies:.2g} for each galaxy): holes under "
                f"{pixel:.2g} Mpc/h are missed, which can shift the counts. {more_randoms(galaxies)}"
            )

    def _mean_density(self, away: Array) -> Array:
        """The mean weight in a unit volume, in each thin shell."""
        edges, shape = self.selection.distances.edges, self.selection.shape
        found = radial.histogram(away, self.weights, edges)
        if shape is None:
            shape = radial.smooth_density(found, len(away), edges, radial.GALAXY_KNOTS)
        elif (factor := radial.mismatch(found, edges, shape)) > 1.35:
            fix = "Check that they are these galaxies' randoms"
            if self.selection.from_table:
                fix = "A table must hold number density, not dN/dz"
            raise ValueError(
                f"{self.selection.shape_name}: this n(z) is off the galaxies' by a factor of "
                f"{factor:.2g} in part of the redshift range. {fix}; or use nz='galaxies'."
            )
        # Rounded, so that the order of the galaxies leaves no trace.
        total = float(np.float32(found.sum()))
        return shape * total / (shape @ radial.shell_volumes(edges, self.footprint.area))

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        low, high = self.redshift_range
        return (
            f"<Survey: {len(self):,} galaxies at z = {low:g} to {high:g}, over "
            f"{self.footprint.area * (180 / np.pi) ** 2:,.0f} square degrees; "
            f"{self.volume / 1e9:.3g} (Gpc/h)³>"
        )

    def distance(self, redshifts: Array) -> Array:
        """The comoving distance in the fiducial cosmology, in Mpc/h."""
        return self.selection.distances.distance(redshifts)

    def redshift(self, distances: Array) -> Array:
        """The redshift at each comoving distance, given in Mpc/h."""
        return self.selection.distances.redshift(distances)

    def density(self, distances: Array) -> Array:
        """The mean of `weights` in a unit volume, in (h/Mpc)³, at each distance in Mpc/h."""
        return radial.interpolate(distances, self.selection.distances.middles, self._density)

    def contains(self, points: Array) -> Array:
        """Whether each of these (N, 3) comoving points, in Mpc/h, lies in the survey."""
        return self.selection.contains(points)
