"""Divisions of the sky into pixels. Angles are in degrees, and areas in steradians."""

import functools
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..support.checks import Array, require
from ..support.compiled import kernel
from .sky import to_cartesian, to_sky


class Pixels(Protocol):
    def index(self, ra: Array, dec: Array) -> Array:
        """The pixel that holds each point."""

    def cells(self, index: Array) -> tuple[Array, Array, Array]:
        """The RA and Dec of each pixel's middle, and its area."""


def _doubles(values: Array) -> Array:
    """One type of array for the kernels, which are then compiled once."""
    return np.require(values, float, ["C", "W"])


@kernel
def _interleave(x: int, y: int, nside: int) -> int:
    index, bit = 0, 0
    while 1 << bit < nside:
        index |= (x >> bit & 1) << 2 * bit | (y >> bit & 1) << 2 * bit + 1
        bit += 1
    return index


@kernel
def _healpix_index(ra: Array, dec: Array, n: int, nested: bool) -> Array:
    """Pixel edges are two families of lines, which `up` and `down` count (Górski et al. 2005)."""
    index = np.empty(len(ra), np.int64)
    for row in range(len(ra)):
        z, turn = math.sin(math.radians(dec[row])), ra[row] / 90
        turn = min(turn - 4 * math.floor(turn / 4), 4 - 1e-15)
        if abs(z) <= 2 / 3:
            up, down = int(n * (0.5 + turn - 0.75 * z)), int(n * (0.5 + turn + 0.75 * z))
            if nested:
                first, second = up // n, down // n
                face = first | 4 if first == second else first if first < second else second + 8
                index[row] = face * n * n + _interleave(down % n, n - 1 - up % n, n)
            else:
                ring = n + up - down
                place = (up + down - n + 1 + ring % 2) // 2 % (4 * n)
                index[row] = 2 * n * (n - 1) + 4 * n * ring + place
            continue
        quarter, span = int(turn), n * math.sqrt(3 * (1 - abs(z)))
        up = min(int((turn - quarter) * span), n - 1)
        down = min(int((1 + quarter - turn) * span), n - 1)
        ring = up + down + 1
        if nested and z > 0:
            index[row] = quarter * n * n + _interleave(n - 1 - down, n - 1 - up, n)
        elif nested:
            index[row] = (quarter + 8) * n * n + _interleave(up, down, n)
        else:
            start = 2 * ring * (ring - 1) if z > 0 else 12 * n * n - 2 * ring * (ring + 1)
            index[row] = start + quarter * ring + up
    return index


@functools.cache
def _galactic_axes() -> Array:
    """The equatorial axes, as rows, in galactic coordinates."""
    coordinates = require("astropy.coordinates", "fits")
    axes = coordinates.SkyCoord([0, 90, 0], [0, 0, 90], unit="deg").galactic
    return to_cartesian(axes.l.deg, axes.b.deg)


@dataclass(frozen=True)
class Healpix:
    """`order` is "ring", for any `nside`, or "nested", for a power of two."""

    nside: int
    order: str
    galactic: bool = False

    def __post_init__(self) -> None:
        if self.order == "nested" and self.nside & (self.nside - 1):
            raise ValueError(
                f"a NESTED map's NSIDE must be a power of two, not {self.nside}. Check ORDERING."
            )

    def index(self, ra: Array, dec: Array) -> Array:
        if self.galactic:
            ra, dec, _ = to_sky(to_cartesian(ra, dec) @ _galactic_axes())
        return _healpix_index(_doubles(ra), _doubles(dec), int(self.nside), self.order == "nested")

    def cells(self, index: Array) -> tuple[Array, Array, Array]:
        n, index = self.nside, np.asarray(index, np.int64)
        ring, ra = self._nested_places(index) if self.order == "nested" else self._places(index)
        from_pole = np.minimum(ring, 4 * n - ring)
        z = np.where(from_pole < n, 1 - (from_pole / n) ** 2 / 3, (2 - from_pole / n) * 2 / 3)
        dec = np.degrees(np.arcsin(z)) * np.sign(2 * n - ring)
        if self.galactic:
            ra, dec, _ = to_sky(to_cartesian(ra, dec) @ _galactic_axes().T)
        return ra, dec, np.full(len(index), np.pi / (3 * n**2))

    def _places(self, index: Array) -> tuple[Array, Array]:
        """Each pixel's ring, counted from 1 at the north pole, and its longitude."""
        n, rings = self.nside, np.arange(1, 4 * self.nside)
        counts = 4 * np.minimum(np.minimum(rings, 4 * n - rings), n)
        starts = counts.cumsum() - counts
        offsets = np.where((counts == 4 * n) & ((rings - n) % 2 == 1), 0.0, 0.5)
        row = np.searchsorted(starts, index, side="right") - 1
        return rings[row], (index - starts[row] + offsets[row]) * 360 / counts[row]

    def _nested_places(self, index: Array) -> tuple[Array, Array]:
        n = self.nside
        face, within = np.divmod(index, n * n)
        x, y = np.zeros_like(index), np.zeros_like(index)
        for bit in range(int(n).bit_length()):
            x |= (within >> 2 * bit & 1) << bit
            y |= (within >> 2 * bit + 1 & 1) << bit
        ring = (face // 4 + 2) * n - x - y - 1
        middle = 90 * (face % 4) + 45 * (face // 4 != 1)
        return ring, (middle + 45 * (x - y) / np.minimum(np.minimum(ring, 4 * n - ring), n)) % 360


@dataclass(frozen=True)
class VastGrid:
    """`per_degree` cells in RA and Dec. Dec is rounded towards zero, so the equator's row is double."""

    per_degree: int

    def index(self, ra: Array, dec: Array) -> Array:
        n = self.per_degree
        row = np.minimum((n * dec).astype(int) + 90 * n, 180 * n - 1)
        return (n * (ra % 360)).astype(int) % (360 * n) * (180 * n) + row

    def cells(self, index: Array) -> tuple[Array, Array, Array]:
        n = self.per_degree
        column, row = index // (180 * n), index % (180 * n) - 90 * n
        low, high = np.maximum((row - (row <= 0)) / n, -90), (row + (row >= 0)) / n
        area = np.radians(1 / n) * (np.sin(np.radians(high)) - np.sin(np.radians(low)))
        return (column + 0.5) / n, (low + high) / 2, area


@kernel
def _ring_index(ra: Array, dec: Array, starts: Array) -> Array:
    index, rings = np.empty(len(ra), np.int64), len(starts) - 1
    for row in range(len(ra)):
        ring = min(max(int((dec[row] + 90) * (rings / 180)), 0), rings - 1)
        count, turn = starts[ring + 1] - starts[ring], ra[row] * (1 / 360)
        index[row] = starts[ring] + min(int((turn - math.floor(turn)) * count), count - 1)
    return index


class Rings:
    """Nearly square pixels about `size` degrees wide, in rings of equal Dec."""

    def __init__(self, size: float) -> None:
        self.rings = max(round(180 / size), 2)
        self.size = 180 / self.rings
        self.bands = 2 * np.pi * np.diff(-np.cos(np.linspace(0, np.pi, self.rings + 1)))
        self.counts = np.rint(self.bands / np.radians(self.size) ** 2).astype(int)
        self.starts = np.concatenate([[0], self.counts.cumsum()])

    def __len__(self) -> int:
        return int(self.starts[-1])

    def index(self, ra: Array, dec: Array) -> Array:
        return _ring_index(_doubles(ra), _doubles(dec), self.starts)

    def cells(self, index: Array) -> tuple[Array, Array, Array]:
        ring = np.searchsorted(self.starts, index, side="right") - 1
        ra = (index - self.starts[ring] + 0.5) * 360 / self.counts[ring]
        return ra, (ring + 0.5) * self.size - 90, self.bands[ring] / self.counts[ring]
