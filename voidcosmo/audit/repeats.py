"""Rows that nearly repeat others: a copy at another precision, or a second observation."""

from typing import NamedTuple

import numpy as np

from ..catalogues.repeats import share_of_copies
from ..support.checks import Array
from ..support.compiled import kernel

# Neighbours are sought within cubes of this side, in Mpc/h, of which enough are taken to hold about
# so many tracers.
CUBE, SAMPLE = 2.0, 30_000
# In Mpc/h. Copies lie within one of these, and hardly any more within the next.
REACHES = 1e-4 * 2.0 ** np.arange(12)
# Real neighbours at least double as the reach does.
MOST_GROWTH = 1.25
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Repeats(NamedTuple):
    share: float
    reach: float


@kernel
def _sample(points: Array, limit: np.uint64, rows: Array, keys: Array) -> int:
    """Fill in the rows whose cube's hash is below the limit, and those hashes. Return how many."""
    found = 0
    for row in range(len(points)):
        key = np.uint64(0)
        for axis in range(3):
            # The offset keeps rounded positions off the cubes' faces.
            key = (key ^ np.uint64(np.int64(points[row, axis] / CUBE + 1e6 + 0.3183))) * _MIXER
            key ^= key >> np.uint64(29)
        key *= _MIXER
        if key <= limit and found < len(rows):
            rows[found], keys[found] = row, key
            found += 1
    return found


@kernel
def _neighbours(points: Array, keys: Array, squares: Array) -> Array:
    """For points in order of cube and x: how many others lie between each reach and the one before."""
    counts = np.zeros((len(squares), len(points)), np.int32)
    for first in range(len(points)):
        for second in range(first + 1, min(first + 200, len(points))):
            square = (points[second, 0] - points[first, 0]) ** 2
            if keys[second] != keys[first] or square > squares[-1]:
                break
            for axis in (1, 2):
                square += (points[second, axis] - points[first, axis]) ** 2
            for reach in range(len(squares)):
                if square <= squares[reach]:
                    counts[reach, first] += 1
                    counts[reach, second] += 1
                    break
    return counts


def find_repeats(points: Array) -> Repeats | None:
    """The share of points that copy another, if satellites and chance cannot explain them."""
    limit = np.uint64(min(2**64 * SAMPLE // len(points), 2**64 - 1))
    rows, keys = np.empty(4 * SAMPLE, np.int64), np.empty(4 * SAMPLE, np.uint64)
    found = _sample(points, limit, rows, keys)
    order = np.argsort(keys[:found])
    keys, rows = keys[order], rows[order]
    # Most are alone in their cube.
    same = keys[1:] == keys[:-1]
    if not same.any():
        return None
    shared = np.append(same, False) | np.append(False, same)
    some, keys = points[rows[shared]].astype(float), keys[shared]
    order = np.lexsort((some[:, 0], keys))
    neighbours = _neighbours(some[order], keys[order], REACHES**2).cumsum(axis=0)
    paired = np.count_nonzero(neighbours, axis=1)
    plateaus = np.flatnonzero((paired[:-1] > 0) & (paired[1:] < MOST_GROWTH * paired[:-1]))
    best = None
    for n in plateaus:
        members = np.bincount(neighbours[n] + 1)
        members[1] += found - len(some)
        share = share_of_copies(members / np.maximum(np.arange(len(members)), 1))
        if share > (MOST_GROWTH * best.share if best else 0):
            best = Repeats(share, float(REACHES[n]))
    return best
