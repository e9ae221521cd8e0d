"""The quadrupole of the tracers' power spectrum, in a few bands of k.

Tracers are folded onto a small periodic grid. That keeps a fair sample of the modes at any k, for
the cost of one small FFT (Jenkins et al. 1998, ApJ 499, 20).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..catalogues.tracers import Tracers
from ..support.checks import Array
from ..support.compiled import kernel

# For each cell's width in Mpc/h, the edges of its bands in h/Mpc.
BANDS = {12.0: (0.02, 0.07, 0.13, 0.2), 3.0: (0.2, 0.4, 0.8)}
MOST_CELLS, FEWEST_CELLS, SHELLS = 64, 16, 16
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
# A survey's shape, or a slightly wrong fiducial cosmology, gives the signal this much quadrupole.
LEAST_ERROR = 0.04
# In (Mpc/h)³: over the volume, the variance that the shapes of the largest structures add to it.
CLUSTERS = 1e5


class Band(NamedTuple):
    """P₂/P₀ about each line of sight, and its error if there is none.

    P₀ includes shot noise, and `signal` is the share of it that is not.
    """

    k: float
    quadrupoles: Array
    error: float
    signal: float


@kernel
def _fold(points: Array, weights: Array, scale: Array, grid: Array) -> None:
    """`scale` is the number of the grid's periods in a unit of length."""
    index = np.empty(3, np.int64)
    for row in range(len(points)):
        for axis in range(3):
            place = int((points[row, axis] * scale[axis] + 2.0**20) * 2.0**20) & (2**20 - 1)
            index[axis] = place * grid.shape[axis] >> 20
        grid[index[0], index[1], index[2]] += weights[row] if len(weights) else 1.0


class _Modes:
    """Those of a grid with these sides that lie between the bands' edges.

    Modes along an axis are left out, since a box's faces and faults put power there.
    """

    def __init__(self, sides: Array, shape: tuple[int, ...], edges: tuple[float, ...]) -> None:
        self.sides, self.shape = sides, shape
        along = [np.fft.fftfreq(n, 1 / n) for n in shape[:2]] + [np.arange(shape[2] // 2 + 1)]
        x, y, z = (2 * np.pi * numbers / side for numbers, side in zip(along, sides, strict=True))
        squares = (x**2)[:, None, None] + (y**2)[:, None] + z**2
        chosen = (squares >= edges[0] ** 2) & (squares < edges[-1] ** 2)
        # One of each conjugate pair.
        chosen[x <= 0, :, 0] = chosen[:, 0, 0] = chosen[0, 0, :] = False
        self.chosen = np.nonzero(chosen)
        self.k = np.sqrt(squares[self.chosen])
        self.unit = np.array([x[self.chosen[0]], y[self.chosen[1]], z[self.chosen[2]]]) / self.k
        self.shell = (self.k * (SHELLS / edges[-1])).astype(int)
        self.band = np.digitize(self.k, edges[1:-1])
        self.number = np.bincount(self.band, minlength=len(edges) - 1)

    def transform(self, points: Array, weights: Array) -> Array:
        grid = np.zeros(self.shape, np.float32)
        _fold(points, weights, 1 / self.sides, grid)
        return np.fft.rfftn(grid)[self.chosen]

    def shell_mean(self, values: Array) -> Array:
        counts = np.maximum(np.bincount(self.shell), 1)
        return np.maximum(np.bincount(self.shell, values) / counts, 1e-30)[self.shell]

    def band_mean(self, values: Array) -> Array:
        return np.bincount(self.band, values, len(self.number)) / np.maximum(self.number, 1)

    def bands(self, quadrupoles: Array, variances: Array, signals: Array) -> Iterator[Band]:
        for n, k in enumerate(self.band_mean(self.k)):
            if self.number[n] >= 20:
                signal = max(float(signals[n]), 0.0)
                error = np.sqrt(variances[n] + (LEAST_ERROR * signal) ** 2)
                yield Band(float(k), quadrupoles[:, n], float(error), signal)


def box_quadrupoles(tracers: Tracers) -> list[Band]:
    """About x, y and z. Weights are ignored."""
    size, bands = np.array(tracers.bounds.size), list[Band]()
    for width, edges in BANDS.items():
        sides = size / np.ceil(size / (1.05 * MOST_CELLS * width))
        shape = tuple(np.rint(sides / width).astype(int).tolist())
        if min(shape) < FEWEST_CELLS:
            continue
        modes = _Modes(sides, shape, edges)
        power = np.abs(modes.transform(tracers.positions, np.empty(0))) ** 2
        mean = modes.shell_mean(power)
        excess, unit = power / mean - 1, modes.unit
        tensor = np.array([7.5 * modes.band_mean(excess * unit[i] * unit[j]) for i, j in PAIRS])
        # No line of sight along an axis fills the rest of the tensor, so that shows the noise.
        noise = 4 / 3 * np.mean(tensor[3:] ** 2, axis=0)
        variances = np.maximum(5 / np.maximum(modes.number, 1), noise)
        signals = 1 - len(tracers) * modes.band_mean(1 / mean)
        bands += modes.bands(tensor[:3] - tensor[:3].mean(axis=0), variances, signals)
    return bands


def sky_quadrupoles(points: Array, weights: Array, volume: float) -> list[Band]:
    """About each point's own line of sight (Yamamoto et al. 2006, PASJ 58, 93).

    The points are galaxies, and randoms of negative weight, in this effective volume.
    """
    directions = points.T / np.linalg.norm(points, axis=1)
    moments = [weights * directions[i] * directions[j] for i, j in PAIRS]
    bands = list[Band]()
    for width, edges in BANDS.items():
        sides = np.full(3, MOST_CELLS * width)
        modes = _Modes(sides, (MOST_CELLS,) * 3, edges)
        fields = [modes.transform(points, moment) for moment in moments]
        whole = fields[0] + fields[1] + fields[2]
        along = sum(
            field * modes.unit[i] * modes.unit[j] * (1 + (i != j))
            for field, (i, j) in zip(fields, PAIRS, strict=True)
        )
        mean = modes.shell_mean(np.abs(whole) ** 2)
        quadrupoles = 5 * modes.band_mean((whole.conj() * (1.5 * along - 0.5 * whole)).real / mean)
        # A volume smaller than the grid holds fewer independent modes.
        variances = 5 / modes.number * (1 + sides.prod() / volume)
        signals = 1 - (weights @ weights) * modes.band_mean(1 / mean)
        variances += CLUSTERS / volume * signals**2
        bands += modes.bands(quadrupoles[None], variances, signals)
    return bands
