"""The mean density of a survey against distance, smooth enough to leave voids in."""

import numpy as np

from ..support.checks import Array
from ..support.compiled import kernel

POINTS = 256
# The fit has one free shape parameter for each such depth, in Mpc/h. Galaxies cluster, so theirs
# is several voids deep.
GALAXY_KNOTS, RANDOM_KNOTS = 110.0, 40.0


@kernel
def _interpolate(values: Array, first: float, last: float, table: Array) -> Array:
    out, end = np.empty(len(values)), len(table) - 1
    scale = end / (last - first)
    for row in range(len(values)):
        place = min(max((values[row] - first) * scale, 0.0), end)
        below = min(int(place), end - 1) if place > 0 else 0
        out[row] = table[below] + (place - below) * (table[below + 1] - table[below])
    return out


def interpolate(values: Array | float, grid: Array, table: Array) -> Array:
    """As `numpy.interp`, but ten times faster, for an even grid and finite values."""
    flat = np.require(np.ravel(values), float, ["C", "W"])
    return _interpolate(flat, grid[0], grid[-1], table).reshape(np.shape(values))


@kernel
def _histogram(values: Array, weights: Array, first: float, last: float, bins: int) -> Array:
    sums, scale = np.zeros(bins), bins / (last - first)
    for row in range(len(values)):
        place = min(max(int((values[row] - first) * scale), 0), bins - 1)
        sums[place] += weights[row] if len(weights) else 1.0
    return sums


def histogram(distances: Array, weights: Array | None, edges: Array) -> Array:
    """The weight between even edges. What lies beyond them, by rounding, goes to the nearest bin."""
    weights = np.empty(0) if weights is None else weights
    return _histogram(distances, weights, edges[0], edges[-1], len(edges) - 1)


def shell_volumes(edges: Array, area: float) -> Array:
    return area * np.diff(edges**3) / 3


def _b_splines(places: Array, knots: Array, degree: int) -> Array:
    """Each spline of the basis, as a column (SciPy's takes longer to import than the whole fit)."""
    x = places[:, None]
    basis = ((knots[:-1] <= x) & (x < knots[1:])).astype(float)
    for order in range(1, degree + 1):
        spans = knots[order:] - knots[:-order]
        rise = (x - knots[:-order]) / np.where(spans > 0, spans, np.inf)
        basis = rise[:, :-1] * basis[:, :-1] + (1 - rise[:, 1:]) * basis[:, 1:]
    return basis


def smooth_density(weights: Array, number: int, edges: Array, spacing: float) -> Array:
    """The density's shape in each thin shell: a Poisson fit of a spline to its logarithm.

    `weights` is the histogram of `number` objects.
    """
    freedom = int(np.clip((edges[-1] - edges[0]) / spacing, 1, POINTS // 8))
    degree = min(freedom, 3)
    inner = np.linspace(edges[0], edges[-1], freedom - degree + 2)
    basis = _b_splines((edges[1:] + edges[:-1]) / 2, np.pad(inner, degree, mode="edge"), degree)
    # Rounded, so that the order of the galaxies leaves no trace.
    counts = (weights * (number / weights.sum())).astype(np.float32)
    volumes = shell_volumes(edges, 1.0)
    coefficients = np.full(basis.shape[1], np.log(counts.sum() / volumes.sum()))
    for _ in range(100):
        expected = volumes * np.exp(basis @ coefficients)
        curvature = basis.T * expected @ basis + 1e-6 * np.eye(len(coefficients))
        step = np.linalg.solve(curvature, basis.T @ (counts - expected))
        coefficients += np.clip(step, -1, 1)
        if np.abs(step).max() < 1e-9:
            break
    return np.exp(basis @ coefficients)


def mismatch(weights: Array, edges: Array, shape: Array) -> float:
    """The largest factor by which a third of the galaxies departs from a density's shape."""
    expected = np.append(0, (shape * shell_volumes(edges, 1.0)).cumsum())
    found = np.interp(np.linspace(0, expected[-1], 4), expected, np.append(0, weights.cumsum()))
    shares = 3 * np.diff(found) / found[-1]
    return float(np.exp(np.abs(np.log(np.maximum(shares, 1e-3))).max()))
