"""Where on the sky a survey looked, and how completely."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..support.checks import Array, require

# Sky that is less complete than this, against the survey's typical value, counts as unseen.
LEAST_COMPLETENESS = 0.3
RANDOMS_PER_PIXEL = 25


class Pixels(Protocol):
    """A division of the sky. Angles are in degrees, and areas in steradians."""

    def index(self, ra: Array, dec: Array) -> Array: ...

    def cells(self, index: Array) -> tuple[Array, Array, Array]:
        """The RA and Dec of each pixel's middle, and its area."""


@dataclass(frozen=True)
class Healpix:
    nside: int
    order: str
    galactic: bool = False

    def index(self, ra: Array, dec: Array) -> Array:
        from astropy import units

        ra, dec = self._turn(ra, dec, "icrs", "galactic")
        find = require("astropy_healpix", "fits").lonlat_to_healpix
        return find(ra * units.deg, dec * units.deg, self.nside, order=self.order)

    def cells(self, index: Array) -> tuple[Array, Array, Array]:
        find = require("astropy_healpix", "fits").healpix_to_lonlat
        lon, lat = find(index, self.nside, order=self.order)
        area = np.full(len(index), np.pi / (3 * self.nside**2))
        return *self._turn(lon.deg, lat.deg, "galactic", "icrs"), area

    def _turn(self, lon: Array, lat: Array, start: str, end: str) -> tuple[Array, Array]:
        if not self.galactic:
            return lon, lat
        from astropy.coordinates import SkyCoord

        turned = SkyCoord(lon, lat, unit="deg", frame=start).transform_to(end).spherical
        return turned.lon.deg, turned.lat.deg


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


class Rings:
    """Nearly square pixels about `size` degrees wide, in rings of equal Dec."""

    def __init__(self, size: float) -> None:
        self.rings = max(round(180 / size), 2)
        self.size = 180 / self.rings
        self.bands = 2 * np.pi * np.diff(-np.cos(np.linspace(0, np.pi, self.rings + 1)))
        self.counts = np.rint(self.bands / np.radians(self.size) ** 2).astype(int)
        self.starts = np.concatenate([[0], self.counts.cumsum()])

    def index(self, ra: Array, dec: Array) -> Array:
        ring = np.clip(((dec + 90) / self.size).astype(int), 0, self.rings - 1)
        count = self.counts[ring]
        return self.starts[ring] + np.floor(ra / 360 * count).astype(int) % count

    def cells(self, index: Array) -> tuple[Array, Array, Array]:
        ring = np.searchsorted(self.starts, index, side="right") - 1
        ra = (index - self.starts[ring] + 0.5) * 360 / self.counts[ring]
        return ra, (ring + 0.5) * self.size - 90, self.bands[ring] / self.counts[ring]

    def around(self, index: Array, reach: int) -> Array:
        """The square of pixels within `reach` of each one, as columns."""
        ra, dec, _ = self.cells(index)
        steps = np.arange(-reach, reach + 1) * self.size
        stretch = 1 / np.cos(np.radians(dec))
        return np.column_stack(
            [self.index(ra + x * stretch, dec + y) for x in steps for y in steps]
        )


class Footprint:
    """The completeness in each pixel, scaled so that its typical value is 1."""

    def __init__(self, pixels: Pixels, values: Array, name: str = "the mask") -> None:
        values = np.where(values > 0, values, 0).astype(np.float32)
        if not values.any() or not np.isfinite(values).all():
            raise ValueError("the mask must hold finite values, some of them above zero")
        values /= np.percentile(values[values > 0], 75)
        self.pixels, self.values, self.name = pixels, values, name
        seen = np.flatnonzero(values >= LEAST_COMPLETENESS)
        some = seen if len(seen) < 500_000 else np.random.default_rng(0).choice(seen, 500_000)
        self.ra, self.dec, areas = pixels.cells(some)
        self.areas = areas * (len(seen) / len(some))
        self.area = float(self.areas.sum())

    def completeness(self, ra: Array, dec: Array) -> Array:
        return self.values[self.pixels.index(ra, dec)]

    def share_without(self, ra: Array, dec: Array) -> float:
        """The share of the area that is in patches where 200 points should be, and none is."""
        size = max(np.sqrt(400 * self.area / len(ra)), 4 * np.sqrt(self.areas.max()))
        rings = Rings(np.degrees(size))
        patches, member = np.unique(rings.index(self.ra, self.dec), return_inverse=True)
        areas = np.bincount(member, self.areas)
        empty = ~np.isin(patches, rings.index(ra, dec)) & (areas * len(ra) > 200 * self.area)
        return float(areas[empty].sum() / self.area)


def footprint_of_randoms(ra: Array, dec: Array, weights: Array | None) -> tuple[Footprint, float]:
    """The footprint, and the width of its pixels in radians.

    Noise must not look like structure. So completeness is taken to be uniform, or averaged over
    25 pixels if the randoms show that it varies, except in pixels that are clearly cut.
    """
    size = 4.0
    for _ in range(4):
        rings = Rings(size)
        index = rings.index(ra, dec)
        counts = np.bincount(index, minlength=rings.starts[-1])
        typical = np.median(counts[index[:: len(index) // 10_000 + 1]])
        size = float(np.clip(rings.size * np.sqrt(RANDOMS_PER_PIXEL / typical), 0.04, 20))
    occupied = np.flatnonzero(counts)
    area = rings.cells(occupied)[2]
    sums = counts if weights is None else np.bincount(index, weights, len(counts))
    density = np.zeros(len(counts))
    density[occupied] = sums[occupied] / area
    noise = np.sqrt((1 if weights is None else np.mean(weights**2) / weights.mean() ** 2) / typical)

    interior = np.zeros(len(counts), bool)
    neighbours = counts[rings.around(occupied, 1)]
    interior[occupied] = (neighbours > 0.4 * np.median(neighbours, axis=1, keepdims=True)).all(
        axis=1
    )
    interior[occupied] &= (neighbours > 0).all(axis=1)
    if not interior.any():
        raise ValueError("there are too few randoms to trace the footprint. Use more, or a mask.")
    level = np.full(len(occupied), density[interior].mean())
    window = rings.around(occupied, 2)
    used = interior[window].sum(axis=1)
    local = (density * interior)[window].sum(axis=1) / np.maximum(used, 1)
    wide = used >= 9
    if wide.any() and np.mean((local / level - 1)[wide] ** 2 * used[wide]) > 1.5 * noise**2:
        level = np.where(used >= 4, local, level)
    own = density[occupied]
    cut = own < level * (1 - np.where(interior[occupied], 3.5, 1.5) * noise)
    density[occupied] = np.where(cut, own, level)
    return Footprint(rings, density, "the randoms' footprint"), float(np.radians(rings.size))
