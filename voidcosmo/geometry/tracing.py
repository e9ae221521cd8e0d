"""A footprint traced by randoms, from their counts in pixels."""

import numpy as np

from ..support.checks import Array
from ..support.compiled import kernel
from .footprint import Footprint
from .pixels import Rings

RANDOMS_PER_PIXEL = 25
# In degrees. The smallest pixel bounds the memory, however many randoms there are.
SMALLEST, LARGEST = 0.04, 20.0
# Pixels come in sizes this factor apart, so that a sample of the randoms can foretell theirs.
RUNG = 2**0.25


@kernel
def _add(totals: Array, index: Array, weights: Array) -> None:
    for row in range(len(index)):
        totals[index[row]] += weights[row]


@kernel
def _count(counts: Array, index: Array) -> None:
    for pixel in index:
        counts[pixel] += 1


class PixelCounts:
    """The number and the weight of the randoms in each pixel, added chunk by chunk."""

    def __init__(self, size: float) -> None:
        self.rings = Rings(size)
        self.counts = np.zeros(len(self.rings), np.int32)
        # Left untouched, and so taking no memory, until a chunk has weights.
        self.weights = np.zeros(len(self.rings))
        self.number, self.squares, self.weighted = 0, 0.0, False

    def add(self, index: Array, weights: Array | None) -> None:
        self.number += len(index)
        self.squares += len(index) if weights is None else float(weights @ weights)
        if weights is not None and not self.weighted:
            self.weighted = True
            occupied = np.flatnonzero(self.counts)
            self.weights[occupied] = self.counts[occupied]
        _count(self.counts, index)
        if self.weighted:
            _add(self.weights, index, np.ones(len(index)) if weights is None else weights)

    def typical(self) -> float:
        """How many others share a random's pixel: the mean count, where there are any."""
        counts = self.counts[self.counts > 0].astype(float)
        return float(counts @ (counts - 1)) / self.number

    def best_size(self, share: float = 1.0) -> float:
        """The pixel, in degrees, that suits the randoms, of which these are a `share`."""
        size = self.rings.size * np.sqrt(RANDOMS_PER_PIXEL * share / max(self.typical(), 1e-9))
        rung = max(round(np.log(size / SMALLEST) / np.log(RUNG)), 0)
        return min(SMALLEST * RUNG**rung, LARGEST)


@kernel
def _square(starts: Array, ring: int, pixel: int, reach: int, out: Array) -> None:
    """The square of pixels within `reach` of one."""
    turn, found = (pixel - starts[ring] + 0.5) / (starts[ring + 1] - starts[ring]), 0
    for other in range(ring - reach, ring + reach + 1):
        row = min(max(other, 0), len(starts) - 2)
        count = starts[row + 1] - starts[row]
        for place in range(int(turn * count) - reach, int(turn * count) + reach + 1):
            out[found] = starts[row] + (place if 0 <= place < count else place % count)
            found += 1


@kernel
def _interior(starts: Array, occupied: Array, counts: Array) -> Array:
    """Whether each pixel and its eight neighbours all hold over 0.4 of their median."""
    interior, square, ring = np.empty(len(occupied), np.bool_), np.empty(9, np.int64), 0
    for row, pixel in enumerate(occupied):
        while pixel >= starts[ring + 1]:
            ring += 1
        _square(starts, ring, pixel, 1, square)
        least, close = counts[pixel], 0
        for other in square:
            least = min(least, counts[other])
        for other in square:
            close += 0.4 * counts[other] < least
        interior[row] = close >= 5
    return interior


@kernel
def _local_means(starts: Array, occupied: Array, values: Array) -> tuple[Array, Array]:
    """The mean of the positive values in the 25 pixels around each, and how many there are."""
    means, used = np.empty(len(occupied), np.float32), np.empty(len(occupied), np.int8)
    square, ring = np.empty(25, np.int64), 0
    for row, pixel in enumerate(occupied):
        while pixel >= starts[ring + 1]:
            ring += 1
        _square(starts, ring, pixel, 2, square)
        total, number = 0.0, 0
        for other in square:
            total += values[other]
            number += values[other] > 0
        means[row], used[row] = total / max(number, 1), number
    return means, used


def trace(tally: PixelCounts) -> Footprint:
    """The footprint of the randoms.

    Noise must not look like structure. So completeness is taken to be uniform, or averaged over
    25 pixels if the randoms show that it varies, except in pixels that are clearly cut.
    """
    rings, occupied = tally.rings, np.flatnonzero(tally.counts)
    sums = (tally.weights if tally.weighted else tally.counts)[occupied]
    mean_weight = sums.sum() / tally.number
    areas = np.repeat(rings.bands / rings.counts, np.diff(np.searchsorted(occupied, rings.starts)))
    # Rounded, so that the order of the randoms leaves no trace.
    own = (sums / mean_weight / areas).astype(np.float32)
    interior = _interior(rings.starts, occupied, tally.counts) & (own > 0)
    if not interior.any():
        raise ValueError("there are too few randoms to trace the footprint. Use more, or a mask.")
    noise = np.sqrt(tally.squares / tally.number / mean_weight**2 / max(tally.typical(), 1))

    density = np.zeros(len(rings), np.float32)
    density[occupied] = own * interior
    local, used = _local_means(rings.starts, occupied, density)
    level = np.full(len(occupied), own[interior].mean(dtype=float), np.float32)
    wide = used >= 9
    if wide.any() and np.mean((local / level - 1)[wide] ** 2 * used[wide]) > 1.5 * noise**2:
        level = np.where(used >= 4, local, level)
    cut = own < level * (1 - np.where(interior, 3.5, 1.5) * noise)
    density[occupied] = np.where(cut, own, level)
    return Footprint(rings, density, "the randoms' footprint")
