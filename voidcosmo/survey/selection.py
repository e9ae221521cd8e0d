"""Where a survey's galaxies can be, whichever galaxies they are."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..catalogues.voids import Voids
from ..geometry import radial
from ..geometry.box import extent
from ..geometry.footprint import LEAST_COMPLETENESS, Footprint
from ..geometry.sky import to_cartesian, to_sky
from ..support.checks import Array
from ..tables.weights import WeightOption
from ..theory import background
from .distances import Distances

SHELL_DEPTH, MOST_SHELLS = 50.0, 10


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """What many mocks of one survey share. It holds no galaxies, and can be pickled.

    Attributes
    ----------
    shape : n(z) in the thin shells of `distances`, in any unit; None to fit it to the galaxies.
    shape_name : where that came from.
    randoms : how many traced the footprint; None for a mask.
    paths : the files that were read.
    weights, table : the options with which files of galaxies are read.
    from_table : whether `shape` was given as a table.
    kept : the cleaner's tables for this geometry, made once.
    """

    footprint: Footprint
    distances: Distances
    redshift_space: bool
    shape: Array | None = None
    shape_name: str = ""
    randoms: int | None = None
    paths: tuple[str, ...] = ()
    weights: WeightOption | None = None
    table: str | int | None = None
    from_table: bool = False
    kept: dict[float, Any] = field(default_factory=dict)

    @property
    def volume(self) -> float:
        return float(radial.shell_volumes(self.distances.edges, self.footprint.area).sum())

    @property
    def shell_edges(self) -> Array:
        """The distances that bound the shells in which the model is evaluated."""
        near, far = self.distances.near, self.distances.far
        return np.linspace(near, far, int(np.clip((far - near) / SHELL_DEPTH, 1, MOST_SHELLS)) + 1)

    def extent(self) -> tuple[Array, Array]:
        """The lowest and highest coordinate of the survey, on each axis."""
        near, far = self.distances.near, self.distances.far
        low, high = extent(to_cartesian(self.footprint.ra, self.footprint.dec))
        low, high = low - self.footprint.slack / 2, high + self.footprint.slack / 2
        return np.minimum(near * low, far * low), np.maximum(near * high, far * high)

    def contains(self, points: Array) -> Array:
        squares = np.einsum("ij,ij->i", points, points)
        inside = (squares >= self.distances.near**2) & (squares <= self.distances.far**2)
        ra, dec, _ = to_sky(points.compress(inside, axis=0))
        inside[inside] = self.footprint.completeness(ra, dec) >= LEAST_COMPLETENESS
        return inside

    def place(self, voids: Voids) -> Array:
        """The voids' centres in this survey's distances."""
        centres = voids.centres
        if voids.ra is not None and voids.dec is not None and voids.redshift is not None:
            away = background.radial_distance(
                self.distances.fiducial, np.maximum(voids.redshift, 0)
            )
            placed = to_cartesian(voids.ra, voids.dec, away)
            # Our own voids keep every bit, and so the tracer that lies on their surface.
            if centres is None or not np.allclose(placed, centres, rtol=0, atol=0.01):
                centres = placed
        ra, dec, _ = to_sky(centres)
        seen = self.footprint.completeness(ra, dec) > 0
        if len(voids) and (seen.mean() < 0.3 or not self.contains(centres).any()):
            raise ValueError(
                f"the voids and tracers do not share a volume: {self.contains(centres).sum()} of "
                f"{len(voids)} voids lie in the survey. Give their RA, Dec and redshift; for VIDE, "
                "use the sky_positions file."
            )
        return centres
