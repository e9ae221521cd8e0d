"""Where on the sky a survey looked, and how completely."""

import functools

import numpy as np

from ..support.checks import Array
from .pixels import Pixels, Rings
from .sky import to_cartesian, to_sky

# Sky that is less complete than this, against the survey's typical value, counts as unseen.
LEAST_COMPLETENESS = 0.3
MOST_SAMPLES = 200_000
# Sky with a gap of about twice this many degrees around it is a separate part.
PARTS_APART = 5.0
# Steps whose multiples, modulo 1, fill a cube evenly: inverse powers of the root of x⁴ = x + 1.
EVEN_STEPS = 1.2207440846057596 ** -np.arange(1.0, 4)


class Footprint:
    """The completeness in each pixel, scaled so that its typical value is 1.

    Attributes
    ----------
    area : of the pixels that count as seen, in steradians.
    ra, dec, areas : the middles of those pixels, or of a fair sample of them, in degrees; and the
        area that each stands for.
    width : of the largest pixel, in radians.
    slack : how far the seen sky may reach beyond the sampled middles, in radians.
    """

    def __init__(self, pixels: Pixels, values: Array, name: str = "the mask") -> None:
        positive = values[values > 0].astype(np.float32)
        if not len(positive) or not np.isfinite(positive).all():
            raise ValueError("the mask must hold finite values, some of them above zero")
        # Pages of memory that are never written cost nothing, and most of a map is empty.
        self.values = np.zeros(len(values), np.float32)
        self.values[values > 0] = positive / np.percentile(positive, 75)
        self.pixels, self.name = pixels, name
        some = seen = np.flatnonzero(self.values >= LEAST_COMPLETENESS)
        if len(seen) > MOST_SAMPLES:
            jitter = np.random.default_rng(0).random(MOST_SAMPLES)
            some = seen[((np.arange(MOST_SAMPLES) + jitter) * len(seen) / MOST_SAMPLES).astype(int)]
        self.ra, self.dec, areas = pixels.cells(some)
        self.areas = areas * (len(seen) / len(some))
        self.area, self.width = float(self.areas.sum()), float(np.sqrt(areas.max()))
        self.slack = 2 * float(np.sqrt(self.areas.max()))

    def __repr__(self) -> str:
        return f"<Footprint: {self.area * (180 / np.pi) ** 2:,.0f} square degrees>"

    def completeness(self, ra: Array, dec: Array) -> Array:
        return self.values[self.pixels.index(ra, dec)]

    def share_without(self, ra: Array, dec: Array) -> float:
        """The share of the area that is in patches where 200 points should be, and none is."""
        size = max(np.sqrt(400 * self.area / len(ra)), 2 * self.slack)
        rings = Rings(np.degrees(size))
        patches, member = np.unique(rings.index(self.ra, self.dec), return_inverse=True)
        areas = np.bincount(member, self.areas)
        empty = ~np.isin(patches, rings.index(ra, dec)) & (areas * len(ra) > 200 * self.area)
        return float(areas[empty].sum() / self.area)

    @functools.cached_property
    def parts(self) -> tuple[Rings, Array]:
        """Coarse pixels, and the separate part of the sky, such as a cap, that each belongs to.

        Parts are counted from 0, and the rest of the sky goes to the nearest.
        """
        rings = Rings(max(PARTS_APART, 2 * np.degrees(self.width)))
        everywhere = to_cartesian(*rings.cells(np.arange(len(rings)))[:2]).astype(np.float32)
        occupied = np.unique(rings.index(self.ra, self.dec))
        cosines = everywhere @ everywhere[occupied].T
        touching = cosines[occupied] > np.cos(np.radians(1.6 * rings.size))
        labels = np.full(len(occupied), -1)
        while (labels < 0).any():
            label, front = labels.max() + 1, np.arange(len(labels)) == labels.argmin()
            while front.any():
                labels[front] = label
                front = touching[front].any(axis=0) & (labels < 0)
        return rings, labels[cosines.argmax(axis=1)]

    def part_of(self, ra: Array, dec: Array) -> Array:
        rings, labels = self.parts
        return labels[rings.index(ra, dec)]

    def spread(self, number: int) -> tuple[Array, Array]:
        """About `number` directions spread evenly over the seen sky, each with a number in [0, 1).

        Together they fill the footprint times that range more evenly than random points would.
        """
        directions = to_cartesian(self.ra, self.dec)
        # Trials fill the cap that holds the footprint, around the first axis of this frame.
        middle = directions.mean(axis=0)
        frame = np.linalg.svd(middle[None])[2]
        frame[0] *= 1 if frame[0] @ middle >= 0 else -1
        widest = np.arccos(np.clip(directions @ frame[0], -1, 1)).max()
        depth = 1 - np.cos(min(widest + self.slack, np.pi))
        trials = int(min(number * 2 * np.pi * depth / self.area, 20 * number))
        along, around, spare = (0.5 + EVEN_STEPS[:, None] * np.arange(trials)) % 1
        along, around = 1 - depth * along, 2 * np.pi * around
        across = np.sqrt(1 - along**2)
        points = np.column_stack([along, across * np.cos(around), across * np.sin(around)]) @ frame
        seen = self.completeness(*to_sky(points)[:2]) >= LEAST_COMPLETENESS
        return points[seen], spare[seen]
