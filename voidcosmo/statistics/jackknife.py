"""Regions to leave out in turn, and the covariance that they give."""

import numpy as np

from ..geometry.box import extent
from ..support.checks import Array, check_integer

# Stacks around nearby voids share tracers, so a region is best several void radii wide. But few
# regions give a noisy covariance, so narrower ones are accepted to reach ENOUGH.
WIDE, NARROW = 5.0, 3.0
FEWEST, ENOUGH, MOST = 8, 64, 512


def count_regions(asked: int | None, voids: int, volume: float, radius: float) -> int:
    """How many regions to cut `volume` into, for voids of this mean radius."""
    if asked is not None:
        if check_integer("regions", asked, 2) > voids:
            raise ValueError(f"{voids:,} voids cannot fill {asked:,} regions. Use fewer regions.")
        return asked
    if voids < 2:
        raise ValueError(
            f"a correlation needs at least two voids, and there are {voids}. "
            "Use a shallower threshold, more tracers or a larger volume."
        )
    wide, narrow = (volume / (width * radius) ** 3 for width in (WIDE, NARROW))
    fitting = max(wide, min(narrow, ENOUGH), FEWEST)
    return int(min(fitting, MOST, max(voids // 2, 2)))


def split(centres: Array, regions: int) -> list[Array]:
    """The rows in each of these compact regions, which hold equal numbers of centres.

    Each cut is across the direction in which the centres spread most.
    """

    def cut(rows: Array, parts: int) -> list[Array]:
        if parts == 1:
            return [rows]
        points = centres.take(rows, axis=0)
        low, high = extent(points)
        rows = rows[np.argsort(points[:, (high - low).argmax()], kind="stable")]
        lower = parts // 2
        middle = len(rows) * lower // parts
        return cut(rows[:middle], lower) + cut(rows[middle:], parts - lower)

    # Sorted first, so that the voids' order leaves no trace.
    return cut(np.lexsort(centres.T), regions)


def covariance(estimates: Array) -> Array:
    """From one row of estimates for each region left out."""
    regions, departures = len(estimates), estimates - estimates.mean(axis=0)
    return (regions - 1) / regions * departures.T @ departures
