"""A survey's galaxies and its selection on one grid of equal areas, in RA and the sine of Dec."""

import numpy as np
from scipy import ndimage

from ..geometry import radial
from ..geometry.footprint import LEAST_COMPLETENESS
from ..geometry.sky import to_cartesian
from ..support.checks import Array
from ..survey.survey import Survey
from .cells import Axis, Cells

# Galaxies in a cell, at least, and cells in the footprint, at most.
IN_CELL, MOST_CELLS = 6, 300_000
# The footprint is tried at the square of this many points in each cell.
SAMPLES = 2
# Two galaxies' clustering hardly links them beyond this, in Mpc/h.
APART = 40.0


def _touched(places: Array, cells: int, reach: int, mode: str) -> Array:
    """The cells, of so many between 0 and 1, that lie within `reach` of a place."""
    touched = np.zeros(cells, bool)
    touched[np.minimum((places * cells).astype(int), cells - 1)] = True
    return np.flatnonzero(ndimage.maximum_filter1d(touched, 2 * reach + 1, mode=mode))


def _renumbering(kept: Array, cells: int) -> Array:
    """Each cell's place among those kept. The others hold no galaxy to speak of."""
    numbers = np.zeros(cells + 1, np.int32)
    numbers[kept % cells] = np.arange(len(kept))
    numbers[-1] = numbers[-2]
    return numbers


class SkyGrid:
    """Only the columns and rows that the footprint touches are kept.

    Attributes
    ----------
    width : of a cell, in radians.
    seen, completeness : the share of each cell that is in the footprint, and its mean there.
    column, row, distances : of each galaxy.
    number : of unweighted galaxies with the same shot noise.
    """

    def __init__(self, survey: Survey) -> None:
        self.survey, footprint = survey, survey.footprint
        self.width = float(np.sqrt(footprint.area / np.clip(len(survey) / IN_CELL, 16, MOST_CELLS)))
        # Cells are square at the footprint's typical Dec.
        squeeze = max(float(np.median(np.cos(np.radians(footprint.dec)))), 0.3)
        around, high = int(2 * np.pi * squeeze / self.width) + 1, int(2 / squeeze / self.width) + 1
        reach = int(footprint.slack / self.width) + 2
        columns = _touched(footprint.ra % 360 / 360, around, 2 * reach, "wrap")
        rows = _touched((np.sin(np.radians(footprint.dec)) + 1) / 2, high, reach, "constant")
        # Begin after the widest gap, so that a footprint across RA = 0 stays in one piece.
        first = np.diff(columns, prepend=columns[-1] - around).argmax()
        columns = np.concatenate([columns[first:] - around * (first > 0), columns[:first]])
        self.ra = Axis("RA", columns * 360 / around, (columns + 1) * 360 / around)
        self._sines = 2 * rows / high - 1, 2 / high
        self.dec = Axis("Dec", self._dec_at(0.0), self._dec_at(1.0))
        self.seen, self.completeness = self._sample()

        x, y, z = survey.positions.T
        self.distances = np.sqrt(x * x + y * y + z * z)
        turns = np.arctan2(-y, -x) * (around / (2 * np.pi)) + around / 2
        self.column = _renumbering(columns, around)[turns.astype(np.int32)]
        sines = z / np.maximum(self.distances, 1e-9)
        self.row = _renumbering(rows, high)[((sines + 1) * (high / 2)).astype(np.int32)]
        self.weights = survey.weights / float(survey.weights.max())
        self.number = float(self.weights.sum() ** 2 / (self.weights @ self.weights))

        thin = survey.selection.distances
        self._edges, self._volumes = thin.edges, radial.shell_volumes(thin.edges, footprint.area)
        shares = survey.density(thin.middles) * self._volumes
        self._shares = shares / shares.sum()

    def _dec_at(self, part: float | Array, rows: Array | slice = slice(None)) -> Array:
        lows, height = self._sines
        return np.degrees(np.arcsin(np.clip(lows[rows] + part * height, -1, 1)))

    def _ra_at(self, part: float | Array, columns: Array | slice = slice(None)) -> Array:
        return self.ra.lows[columns] + part * (self.ra.highs[0] - self.ra.lows[0])

    def _sample(self) -> tuple[Array, Array]:
        shape, tries = (len(self.ra), len(self.dec)), SAMPLES**2
        seen, sums = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
        for n in range(tries):
            # No two of the points share an RA or a Dec, so that straight edges are well placed.
            ra = self._ra_at((n + 0.5) / tries) % 360
            dec = self._dec_at((n % SAMPLES * SAMPLES + n // SAMPLES + 0.5) / tries)
            values = self.survey.footprint.completeness(ra.repeat(len(dec)), np.tile(dec, len(ra)))
            inside = values.reshape(shape) >= LEAST_COMPLETENESS
            seen += inside
            sums += values.reshape(shape) * inside
        return seen / tries, sums / np.maximum(seen, 1)

    def _between(self, values: Array, edges: Array) -> Array:
        """Sums between distances, of values in the thin shells."""
        return np.diff(np.interp(edges, self._edges, np.append(0, values.cumsum())))

    def quantiles(self, shares: Array) -> Array:
        """The distances within which these shares of the galaxies are expected."""
        return np.interp(shares, np.append(0, self._shares.cumsum()), self._edges)

    def density(self, distances: Array) -> Array:
        densities = self.number * self._shares / self._volumes
        return radial.interpolate(distances, self.survey.selection.distances.middles, densities)

    def cells(self, edges: Array, across: int = 1, up: int = 1) -> Cells:
        """In shells between these distances, with `across` columns and `up` rows in each cell."""
        ra, dec = self.ra.merged(across), self.dec.merged(up)
        shape = len(ra), len(dec), len(edges) - 1

        def merged(values: Array) -> Array:
            values = np.add.reduceat(values, np.arange(0, len(self.ra), across), 0, float)
            return np.add.reduceat(values, np.arange(0, len(self.dec), up), 1)[..., None]

        index = (self.column // across * shape[1] + self.row // up) * shape[2]
        index += np.searchsorted(edges[1:-1], self.distances).astype(np.int32)
        observed: Array = np.bincount(index, self.weights, np.prod(shape)).reshape(shape)
        # The weights undo the completeness, which is put back, since it sets the shot noise.
        sky = merged(self.seen * self.completeness)
        observed *= sky / np.maximum(merged(self.seen), 1e-9)
        observed *= self.number / max(observed.sum(), 1e-9)
        shares = np.maximum(self._between(self._shares, edges), 1e-12)
        density = self._between(self.number * self._shares**2 / self._volumes, edges) / shares
        shells = Axis.between("redshift", self.survey.redshift(edges))
        expected = self.number * sky / max(sky.sum(), 1e-9) * shares
        return Cells((ra, dec, shells), observed, expected, density)

    def near_and_far(self) -> Cells:
        """Three shells, of which the first and last are too far apart to cluster together."""
        near, middle, far = self.quantiles(np.array([0, 0.5, 1]))
        return self.cells(np.clip([near, middle - APART / 2, middle + APART / 2, far], near, far))

    def contrast(self, most: int) -> tuple[Array, Array, float]:
        """Points and weights of at most so many galaxies, less randoms; and their effective volume.

        Those of the first columns are taken. The weights are like Feldman, Kaiser and Peacock's.
        """
        columns = int(np.searchsorted(np.bincount(self.column).cumsum(), most)) + 1
        chosen, rng = self.column < columns, np.random.default_rng(0)
        number, areas = 2 * int(chosen.sum()), self.seen[:columns].ravel().cumsum(dtype=float)
        cells = np.searchsorted(
            areas, (np.arange(number) + rng.random(number)) * areas[-1] / number
        )
        column, row = np.divmod(np.minimum(cells, len(areas) - 1), len(self.dec))
        ra, dec = self._ra_at(rng.random(number), column), self._dec_at(rng.random(number), row)
        shares = np.linspace(0, 1, 4096)
        away = radial.interpolate(rng.random(number), shares, self.quantiles(shares))
        own = self.weights[chosen] / (1 + 1e4 * self.density(self.distances[chosen]))
        randoms = 1 / (1 + 1e4 * self.density(away))
        points = np.concatenate([self.survey.positions[chosen], to_cartesian(ra, dec, away)])
        weights = np.concatenate([own, -randoms * own.sum() / randoms.sum()])
        densities = self.number * self._shares / self._volumes
        squares = (densities / (1 + 1e4 * densities)) ** 2
        volume = (squares @ self._volumes) ** 2 / (squares**2 @ self._volumes)
        return points, weights, float(volume * areas[-1] / self.seen.sum())
