"""Galaxies on the sky together with their footprint, n(z) and distances."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..catalogues.records import SkyTracers, Source, Voids
from ..formats.read import read_sky
from ..formats.sky.masks import read_mask, read_nz
from ..geometry import radial
from ..geometry.footprint import LEAST_COMPLETENESS, Footprint, footprint_of_randoms
from ..geometry.sky import could_be_radians, to_cartesian, to_sky
from ..support.checks import Array, check_flag, check_number, naming, notice
from ..support.files import PathLike
from ..theory import background
from .distances import check_fiducial

# Pixels cut across a footprint's true edge, so a few galaxies always fall outside.
MOST_OUTSIDE = 0.02
SHELL_DEPTH, MOST_SHELLS = 50.0, 10


def _check_range(limits: Any) -> tuple[float, float]:
    if np.shape(limits) != (2,):
        raise ValueError("a survey needs redshift_range = [z_min, z_max]")
    low, high = (check_number("redshift_range", z, -1e-12, 10) for z in limits)
    if low >= high:
        raise ValueError(f"redshift_range must rise, not go from {low:g} to {high:g}")
    return low, high


class Survey:
    """A galaxy survey, which `clean` takes in place of a box.

    Parameters
    ----------
    galaxies : `SkyTracers`, or a file of RA, Dec and redshift.
    mask : a HEALPix or VAST mask file. Give this or `randoms`.
    randoms : `SkyTracers`, or a file.
    redshift_range : (z_min, z_max).
    fiducial : the flat cosmology of the distances: {"omegam": 0.31}, optionally with w and wa.
    nz : "randoms" (the default if there are any), "galaxies", or the comoving number density
        against redshift, in any unit, as a two-column file or a pair of arrays.
    redshift_space : whether the redshifts include peculiar velocities.
    """

    def __init__(
        self,
        galaxies: SkyTracers | PathLike,
        *,
        mask: PathLike | Footprint | None = None,
        randoms: SkyTracers | PathLike | None = None,
        redshift_range: tuple[float, float] | None = None,
        fiducial: Mapping[str, float] | None = None,
        nz: Any = None,
        redshift_space: bool = True,
    ) -> None:
        self.redshift_range, self.fiducial = _check_range(redshift_range), check_fiducial(fiducial)
        self.redshift_space = check_flag("redshift_space", redshift_space)
        if (mask is None) == (randoms is None):
            raise ValueError("a survey needs one footprint: give either mask or randoms")
        self.galaxies = galaxies = read_sky(galaxies)
        randoms = None if randoms is None else read_sky(randoms)
        named = [str(item) for item in (mask, nz) if isinstance(item, str | os.PathLike)]
        self.source = Source(
            (*galaxies.source.paths, *(randoms.source.paths if randoms else ()), *named)
        )
        self._z = np.linspace(0, 1.5 * self.redshift_range[1] + 0.1, 4096)
        self._r = background.radial_distance(self.fiducial, self._z)
        near, far = self.distance(np.array(self.redshift_range))
        self._edges = np.linspace(near, far, radial.POINTS + 1)

        with naming(galaxies.source):
            rows = self._in_range(galaxies, "galaxies")
        if randoms is not None:
            with naming(randoms.source):
                self.footprint = self._trace(randoms, len(rows))
        else:
            self.footprint = mask if isinstance(mask, Footprint) else read_mask(mask)  # type: ignore[arg-type]
        self.volume = float(radial.shell_volumes(self._edges, self.footprint.area).sum())
        with naming(galaxies.source):
            rows, weights = self._select(rows)
        distances = self.distance(galaxies.redshift[rows])
        shape = self._radial_shape(nz, randoms, distances, weights)
        self._weigh(shape, distances, weights)
        self.positions = to_cartesian(galaxies.ra[rows], galaxies.dec[rows], distances)
        self.weights, self.distance_range = weights, (float(near), float(far))
        # The former names, until every module has left them.
        self._points, self._volumes, self._footprint = self.positions, self.volumes, self.footprint
        self._shell_middles, self._densities = self.shell_distances, self.shell_densities
        self._redshift = self.redshift

    def density(self, distances: Array) -> Array:
        return np.interp(distances, (self._edges[1:] + self._edges[:-1]) / 2, self._density)

    def __len__(self) -> int:
        return len(self.positions)

    def distance(self, redshifts: Array) -> Array:
        return np.interp(redshifts, self._z, self._r)

    def redshift(self, distances: Array) -> Array:
        return np.interp(distances, self._r, self._z)

    def _in_range(self, tracers: SkyTracers, kind: str) -> Array:
        (low, high), z = self.redshift_range, tracers.redshift
        if z is None:
            raise ValueError(f"the {kind} have no redshifts. Name the column with columns=.")
        rows = np.flatnonzero((z >= low) & (z <= high))
        if len(rows) < 100:
            raise ValueError(
                f"only {len(rows)} {kind} lie in the redshift range {low:g} to {high:g}, too little "
                f"volume for any void; they span {z.min():.3g} to {z.max():.3g}. Check redshift_range."
            )
        # By volume, since few objects are expected near the observer.
        reached = np.ptp(self.distance(np.array([z[rows].min(), z[rows].max()])) ** 3)
        if reached < (0.98 - 10 / len(rows)) * np.ptp(self._edges**3):
            raise ValueError(
                f"the {kind} cover redshifts {z[rows].min():.4g} to {z[rows].max():.4g}, not the "
                f"whole redshift range {low:g} to {high:g}. Narrow redshift_range, or check the file."
            )
        return rows

    def _trace(self, randoms: SkyTracers, galaxies: int) -> Footprint:
        useful = (
            len(randoms) if randoms.redshift is None else len(self._in_range(randoms, "randoms"))
        )
        advice = f"Use at least {10 * galaxies:,}, ten for each galaxy, or a mask."
        if useful < galaxies:
            raise ValueError(f"too few randoms: {useful:,} for {galaxies:,} galaxies. {advice}")
        footprint, width = footprint_of_randoms(randoms.ra, randoms.dec, randoms.weights)
        volume = radial.shell_volumes(self._edges, footprint.area).sum()
        pixel, separation = width * self._edges[-1], (volume / galaxies) ** (1 / 3)
        if useful < 3 * galaxies or pixel > 1.5 * separation:
            notice(
                f"too few randoms ({useful / galaxies:.2g} for each galaxy): holes under "
                f"{pixel:.2g} Mpc/h are missed, which can shift the counts. {advice}"
            )
        return footprint

    def _select(self, rows: Array) -> tuple[Array, Array]:
        """The galaxies in the footprint, and their weights over the completeness."""
        footprint, ra, dec = self.footprint, self.galaxies.ra[rows], self.galaxies.dec[rows]
        completeness = footprint.completeness(ra, dec)
        outside = int((completeness == 0).sum())
        count = f"{outside:,} of {len(rows):,} galaxies lie outside {footprint.name}"
        if outside > MOST_OUTSIDE * len(rows):
            raise ValueError(f"{count}. {self._why_outside(ra, dec)}")
        if (empty := footprint.share_without(ra, dec)) > 0.01:
            raise ValueError(
                f"{empty:.0%} of {footprint.name} holds no galaxies, and would become voids. "
                f"{self._why_outside(ra, dec)}"
            )
        if outside:
            notice(f"{count}, and are left out.")
        seen = completeness >= LEAST_COMPLETENESS
        weights = 1.0 if self.galaxies.weights is None else self.galaxies.weights[rows[seen]]
        return rows[seen], weights / completeness[seen].astype(float)

    def _why_outside(self, ra: Array, dec: Array) -> str:
        if could_be_radians(ra, dec):
            return "RA and Dec look like radians: give them in degrees."
        if could_be_radians(self.footprint.ra, self.footprint.dec):
            return "The footprint looks like radians: give it in degrees."
        if np.abs(ra).max() <= 90 and (self.footprint.completeness(dec, ra) > 0).mean() > 0.9:
            return "RA and Dec look swapped: check the columns."
        return "They cover another area: check the files, and a mask's ordering and frame."

    def _radial_shape(
        self, nz: Any, randoms: SkyTracers | None, distances: Array, weights: Array
    ) -> Array:
        if nz is None:
            nz = "galaxies" if randoms is None or randoms.redshift is None else "randoms"
        if isinstance(nz, str) and nz == "galaxies":
            return radial.smooth_density(distances, weights, self._edges, radial.GALAXY_KNOTS)
        if isinstance(nz, str) and nz == "randoms":
            if randoms is None:
                raise ValueError("nz = 'randoms' needs randoms")
            name, rows = str(randoms.source) or "randoms", self._in_range(randoms, "randoms")
            own = np.ones(len(rows)) if randoms.weights is None else randoms.weights[rows]
            far = self.distance(randoms.redshift[rows])
            shape = radial.smooth_density(far, own, self._edges, radial.RANDOM_KNOTS)
        else:
            name = str(nz) if isinstance(nz, str | os.PathLike) else "nz"
            middles = self.redshift((self._edges[1:] + self._edges[:-1]) / 2)
            with naming(name):
                shape = read_nz(nz, middles)
        if (factor := radial.mismatch(distances, weights, self._edges, shape)) > 1.35:
            raise ValueError(
                f"{name}: this n(z) is off the galaxies' by a factor of {factor:.2g} in part of the "
                "redshift range. A table must hold number density, not dN/dz; or use nz='galaxies'."
            )
        return shape

    def _weigh(self, shape: Array, distances: Array, weights: Array) -> None:
        """Set the volume that each galaxy stands for, and the shot-noise density of each shell."""
        edges, thin = self._edges, radial.shell_volumes(self._edges, self.footprint.area)
        middles = (edges[1:] + edges[:-1]) / 2
        self._density = shape * float(np.float32(weights.sum())) / (shape @ thin)
        self.volumes = weights / np.interp(distances, middles, self._density)
        shells = int(np.clip((edges[-1] - edges[0]) / SHELL_DEPTH, 1, MOST_SHELLS))
        self.shell_edges = bounds = np.linspace(edges[0], edges[-1], shells + 1)
        self.shell_distances = 0.75 * np.diff(bounds**4) / np.diff(bounds**3)
        first, second = (np.histogram(distances, bounds, weights=weights**n)[0] for n in (1, 2))
        noise = np.divide(second, first, out=np.ones(shells), where=first > 0)
        self.shell_densities = np.interp(self.shell_distances, middles, self._density) / noise

    def contains(self, points: Array) -> Array:
        squares = np.einsum("ij,ij->i", points, points)
        inside = (squares >= self._edges[0] ** 2) & (squares <= self._edges[-1] ** 2)
        ra, dec, _ = to_sky(points[inside])
        inside[inside] = self.footprint.completeness(ra, dec) >= LEAST_COMPLETENESS
        return inside

    def place(self, voids: Voids) -> Array:
        """The voids' centres in this survey's distances."""
        if voids.ra is not None and voids.dec is not None and voids.redshift is not None:
            distances = background.radial_distance(self.fiducial, np.maximum(voids.redshift, 0))
            centres = to_cartesian(voids.ra, voids.dec, distances)
            # Our own voids keep every bit, and so the tracer that lies on their surface.
            if voids.centres is not None and np.allclose(centres, voids.centres, 0, 0.01):
                centres = voids.centres
        else:
            centres = voids.centres
        ra, dec, _ = to_sky(centres)
        seen = self.footprint.completeness(ra, dec) > 0
        if len(voids) and (seen.mean() < 0.3 or not self.contains(centres).any()):
            raise ValueError(
                f"the voids and tracers do not share a volume: {self.contains(centres).sum()} of "
                f"{len(voids)} voids lie in the survey. Give their RA, Dec and redshift; for VIDE, "
                "use the sky_positions file."
            )
        return centres
