"""A box of tracers, made ready for the cleaner."""

import numpy as np

from ..catalogues.tracers import Tracers
from ..catalogues.voids import Voids
from ..geometry.box import Box, check_filled, check_shared
from ..geometry.region import Region
from ..support.checks import Array, naming
from ..support.threads import Threads
from .field import Field
from .mesh import build_mesh, check_size, exact_weights

# Thickness, in mean separations, of the filler that stands in for what lies beyond a wall.
GAP = 8
# More tracers than this, in double precision, are not copied: memory then matters more than time.
MOST_COPIED = 2**22


def _filler(box: Box, separation: float) -> tuple[Box, Array]:
    """A larger periodic box, and a lattice of the mean density in the part that was added."""
    size = np.array(box.size)
    padded = size + GAP * separation
    slabs = []
    for axis in range(3):
        low = np.where(np.arange(3) == axis, size, 0)
        high = np.where(np.arange(3) < axis, size, padded)
        cells = np.maximum(np.rint((high - low) / separation), 1).astype(int)
        slabs.append(low + (np.indices(cells).reshape(3, -1).T + 0.5) * (high - low) / cells)
    return Box(tuple(padded.tolist()), box.origin), np.concatenate(slabs) + box.origin


def _inside(tracers: Tracers) -> Array:
    """The positions, copied only if some must be wrapped. Those on a face are inside."""
    box, (low, high) = tracers.bounds, tracers.extent
    if (low >= box.origin).all() and (high <= np.add(box.origin, box.size)).all():
        return tracers.positions
    check_size(tracers.positions, tracers.weights is not None, copies=6)
    if box.periodic:
        return box.wrap(tracers.positions)
    return np.clip(tracers.positions, box.origin, np.add(box.origin, box.size))


class BoxSpace:
    """The cleaner works in a periodic box. A box with walls is padded to become one.

    A void's centre must lie `margin` times its radius from any wall.
    """

    def __init__(self, tracers: Tracers, threads: Threads, margin: float = 1.0) -> None:
        self.margin = margin
        self.tracers, self.box = tracers, tracers.bounds
        weighted = tracers.weights is not None
        copy = len(tracers) <= MOST_COPIED or tracers.positions.dtype == np.float32
        with naming(tracers.source):
            check_size(tracers.positions, weighted, copies=copy + (not self.box.periodic))
            check_filled(self.box, tracers.positions, *tracers.extent)
            points = _inside(tracers)
        weights, total, effective = None, float(len(points)), float(len(points))
        if tracers.weights is not None:
            weights = exact_weights(tracers.weights / tracers.weights.max())
            total = float(weights.sum())
            effective = total**2 / float(exact_weights(weights**2).sum())
        self.density = effective / self.box.volume
        self.separation = separation = (self.box.volume / len(points)) ** (1 / 3)
        self.half_box = min(self.box.size) / 2
        periodic = self.box
        if not self.box.periodic:
            periodic, filler = _filler(self.box, separation)
            if weights is not None:
                fill = np.full(len(filler), total / len(points))
                weights = exact_weights(np.concatenate([weights, fill]))
            points = np.concatenate([points, filler.astype(points.dtype)])
        mesh = build_mesh(points, weights, periodic, separation, threads, copy)
        self.field = Field(mesh, periodic, total / self.box.volume, separation, threads)

    def centres_of(self, voids: Voids) -> Array:
        if voids.centres is None:
            raise ValueError(
                "the voids have only sky coordinates, but the tracers are in a box. "
                "For VIDE, use the untrimmed_centers file."
            )
        if len(voids):
            check_shared(self.box, voids.centres)
            stated = voids.source.box
            if stated is not None and not np.allclose(stated, self.box.size, rtol=0.005):
                raise ValueError(
                    f"the voids and tracers do not share a volume: the voids' box is {stated} and "
                    f"the tracers' {self.tracers.box} Mpc/h. Check the files and length_unit."
                )
        return self.field.box.wrap(voids.centres)

    def may_start(self, centres: Array) -> Array:
        return np.full(len(centres), True) if self.box.periodic else self.box.clearance(centres) > 0

    def largest_radius(self, centres: Array) -> Array:
        """How far a sphere with a fixed centre may grow."""
        return np.full(len(centres), np.inf) if self.box.periodic else self.box.clearance(centres)

    def holds(self, centres: Array, radii: Array) -> Array:
        return self.margin * radii <= self.largest_radius(centres)

    def describe(self, centres: Array, radii: Array) -> tuple[Region, dict[str, Array]]:
        """The region, and any further columns for the voids."""
        redshifts = None if self.tracers.redshift is None else (self.tracers.redshift,)
        distorted = bool(self.tracers.redshift_space)
        region = Region(
            self.box.volume, redshifts, (self.density,), distorted, self.box, margin=self.margin
        )
        return region, {}
