"""A survey that has no galaxies yet: a circle on the sky, over a range of redshift."""

import functools

import numpy as np

from ..geometry.footprint import Footprint
from ..geometry.pixels import Rings
from ..support.checks import Array, check_number
from .selection import Selection

WHOLE_SKY = 4 * np.pi * (180 / np.pi) ** 2
# In Mpc/h. A forecast has no data to follow, so its shells can be deeper than a survey's.
SHELL_DEPTH, MOST_SHELLS = 150.0, 6
# The circle's radius spans about this many pixels.
PIXELS = 40


def check_area(area: object) -> float:
    if not 20 <= (degrees := check_number("area", area)) <= np.ceil(WHOLE_SKY):
        raise ValueError(f"area is in square degrees, from 20 to {WHOLE_SKY:,.0f}, not {degrees:g}")
    return min(degrees, WHOLE_SKY)


@functools.lru_cache(maxsize=4)
def circle(area: float) -> Footprint:
    """A cap of this many square degrees, with no holes."""
    rings = Rings(np.sqrt(area / np.pi) / PIXELS)
    seen = np.zeros(len(rings), np.float32)
    # The pixels are numbered ring by ring from a pole, and are nearly equal in area.
    enclosed = np.repeat(rings.bands / rings.counts, rings.counts).cumsum()
    seen[: np.searchsorted(enclosed, 4 * np.pi * area / WHOLE_SKY) + 1] = 1
    return Footprint(rings, seen)


class PlannedSelection(Selection):
    @property
    def shell_edges(self) -> Array:
        near, far = self.distances.near, self.distances.far
        shells = int(np.clip(round((far - near) / SHELL_DEPTH), 2, MOST_SHELLS))
        return np.linspace(near, far, shells + 1)
