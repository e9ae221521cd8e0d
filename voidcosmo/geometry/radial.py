"""The mean density of a survey against distance, smooth enough to leave voids in."""

import numpy as np
from scipy.interpolate import BSpline

from ..support.checks import Array

POINTS = 256
# The fit has one free shape parameter for each such depth, in Mpc/h. Galaxies cluster, so theirs
# is several voids deep.
GALAXY_KNOTS, RANDOM_KNOTS = 110.0, 40.0


def shell_volumes(edges: Array, area: float) -> Array:
    return area * np.diff(edges**3) / 3


def smooth_density(distances: Array, weights: Array, edges: Array, spacing: float) -> Array:
    """The density's shape in each thin shell: a Poisson fit of a spline to its logarithm."""
    freedom = int(np.clip((edges[-1] - edges[0]) / spacing, 1, POINTS // 8))
    degree = min(freedom, 3)
    inner = np.linspace(edges[0], edges[-1], freedom - degree + 2)
    knots = np.pad(inner, degree, mode="edge")
    basis = BSpline.design_matrix((edges[1:] + edges[:-1]) / 2, knots, degree).toarray()
    # Rounded, so that the order of the galaxies leaves no trace.
    counts = np.histogram(distances, edges, weights=weights / weights.mean())[0].astype(np.float32)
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


def mismatch(distances: Array, weights: Array, edges: Array, shape: Array) -> float:
    """The largest factor by which a third of the galaxies departs from a density's shape."""
    expected = np.concatenate([[0], (shape * shell_volumes(edges, 1.0)).cumsum()])
    thirds = np.interp(np.linspace(0, expected[-1], 4), expected, edges)
    shares = 3 * np.histogram(distances, thirds, weights=weights)[0] / weights.sum()
    return float(np.exp(np.abs(np.log(np.maximum(shares, 1e-3))).max()))
