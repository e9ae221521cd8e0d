"""ln L of counts, with unit Gaussians that shift ln(counts) integrated out by Laplace's method."""

import math

import numpy as np

from ..support.checks import Array
from ..support.compiled import kernel

# Limits that keep a point far from the data finite.
MOST_COUNTS, MOST_SHIFT = 1e10, 50.0


@kernel
def _add_outer(matrix: Array, vector: Array, weight: float) -> None:
    for i in range(len(vector)):
        scaled, row = weight * vector[i], matrix[i]
        for j in range(len(vector)):
            row[j] += scaled * vector[j]


@kernel
def _factorise(matrix: Array) -> float:
    """Turn the upper triangle into U, with matrix = Uᵀ U, and return ln det U."""
    size, total = np.uint64(len(matrix)), 0.0
    for i in range(size):
        row, pivot = matrix[i], math.sqrt(matrix[i, i])
        total += math.log(pivot)
        for j in range(i, size):
            row[j] *= 1 / pivot
        for k in range(i + np.uint64(1), size):
            other, weight = matrix[k], row[k]
            for j in range(k, size):
                other[j] -= weight * row[j]
    return total


@kernel
def _solve(upper: Array, vector: Array) -> None:
    size = len(vector)
    for i in range(size):
        vector[i] /= upper[i, i]
        for j in range(np.uint64(i + 1), np.uint64(size)):
            vector[j] -= vector[i] * upper[i, j]
    for i in range(size - 1, -1, -1):
        total = vector[i]
        for j in range(np.uint64(i + 1), np.uint64(size)):
            total -= upper[i, j] * vector[j]
        vector[i] = total / upper[i, i]


@kernel
def _miss(constraint: Array, counts: Array, means: Array) -> float:
    total = 0.0
    for place in range(len(counts)):
        total += constraint[place] * (counts[place] - means[place])
    return total


@kernel
def marginalise(
    data: Array, expected: Array, modes: Array, poisson: Array, constraints: Array,
    rounds: int, steps: int, totals: Array, best: Array,
) -> None:  # fmt: skip
    """Fill `totals` with ln L, less the factorials, and `best` with the most probable counts.

    `data` has one row, or one for each point; `modes` is (point, bin, mode). Of Newton's `steps`,
    the first `rounds` renew the curvature.
    """
    bins, size = modes.shape[1], modes.shape[2]
    curvature, shift, pull = np.empty((size, size)), np.empty(size), np.empty(size)
    heights, slopes = np.empty(bins), np.empty(bins)
    for point in range(len(expected)):
        counts, means, own = data[point % len(data)], best[point], modes[point]
        for place in range(bins):
            means[place] = expected[point, place]
        shift.fill(0.0)
        total = 0.0
        for step in range(steps if size else 0):
            if step < rounds:
                curvature.fill(0.0)
                for mode in range(size):
                    curvature[mode, mode] = 1.0
                for place in range(bins):
                    heights[place] = min(means[place], MOST_COUNTS)
                    if poisson[place]:
                        # With the mean of the two, a step is nearly ln(counts / expected), even from afar.
                        heights[place] = (heights[place] + counts[place]) / 2
                        _add_outer(curvature, own[place], heights[place])
                for row in range(len(constraints)):
                    pull.fill(0.0)
                    for place in range(bins):
                        weight = constraints[row, place] * heights[place]
                        for mode in range(size):
                            pull[mode] += weight * own[place, mode]
                    _add_outer(curvature, pull, 1.0)
                total = -_factorise(curvature)
            for place in range(bins):
                slopes[place] = poisson[place] * (counts[place] - means[place])
            for row in range(len(constraints)):
                miss = _miss(constraints[row], counts, means)
                for place in range(bins):
                    slopes[place] += miss * constraints[row, place] * means[place]
            for mode in range(size):
                pull[mode] = -shift[mode]
            for place in range(bins):
                for mode in range(size):
                    pull[mode] += slopes[place] * own[place, mode]
            _solve(curvature, pull)
            for mode in range(size):
                shift[mode] += pull[mode]
            for place in range(bins):
                change = 0.0
                for mode in range(size):
                    change += own[place, mode] * shift[mode]
                change = min(max(change, -MOST_SHIFT), MOST_SHIFT)
                means[place] = expected[point, place] * math.exp(change)
        for mode in range(size):
            total -= shift[mode] ** 2 / 2
        for place in range(bins):
            if poisson[place]:
                total -= means[place]
                total += counts[place] * math.log(means[place]) if counts[place] else 0.0
        for row in range(len(constraints)):
            narrowing = 1.0
            for place in range(bins):
                narrowing += poisson[place] * means[place] * constraints[row, place] ** 2
            total += (math.log(narrowing) - _miss(constraints[row], counts, means) ** 2) / 2
        totals[point] = total if math.isfinite(total) else -np.inf
