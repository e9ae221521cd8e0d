"""ln L of all the data, with the unit Gaussians that shift their model integrated out by Laplace's method.

The data are bins in a row. ln L is Poisson's in some of them, less a function of χ² for each block of
`whitening` rows, which act on the residuals of any bins.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ..support.checks import Array
from ..support.compiled import kernel

# Limits that keep a point far from the data finite.
MOST_COUNTS, MOST_SHIFT = 1e10, 50.0
# How often a careful step may be halved, and how far it may lower ln P for rounding.
HALVINGS, ROUNDING = 30, 1e-6


class Law(NamedTuple):
    """How data scatter about their model.

    Attributes
    ----------
    poisson, logarithmic : for each bin, whether it has Poisson's law, and whether shifts act on its ln.
    moved : the bins that any shift reaches.
    whitening : (point, row, bin), with one point if all have the same.
    excluding : for each row, whether it narrows Poisson's law, which must then be normalised again.
    blocks : for each row, its block. Block 0 is Gaussian, with ln L = -χ²/2.
    scales, powers : for each other block, ν and m in Student's ln L = -m/2 ln(1 + χ²/ν).
    """

    poisson: Array
    logarithmic: Array
    moved: Array
    whitening: Array
    excluding: Array
    blocks: Array
    scales: Array
    powers: Array

    @classmethod
    def of_counts(cls, exclusions: Array) -> "Law":
        """Poisson's law, narrowed by one constraint (point, bin) on the voids' volume."""
        every, none = np.full(exclusions.shape[1], True), np.zeros(1)
        rows = np.ascontiguousarray(exclusions[:, None])
        return cls(
            every, every, np.arange(len(every)), rows, np.array([True]), np.array([0]), none, none
        )


class Marginal(NamedTuple):
    """At each point: ln L at the most probable shifts, with their prior; ln of how far the data narrow
    those; and the model (point, bin) with them. ln L lacks the `factorials`, and any Gaussian's norm."""

    peak: Array
    narrowing: Array
    best: Array

    @property
    def log_likelihood(self) -> Array:
        return self.peak - self.narrowing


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
def _whiten(
    law: Law,
    whitening: Array,
    rows: Array,
    data: Array,
    means: Array,
    misses: Array,
    squares: Array,
) -> None:
    """Fill `misses` with the whitened residuals of those rows, and `squares` with each block's χ²."""
    squares.fill(0.0)
    for row in rows:
        miss = 0.0
        for place in range(len(data)):
            miss += whitening[row, place] * (data[place] - means[place])
        misses[row] = miss
        squares[law.blocks[row]] += miss * miss


@kernel
def _weight(block: int, scale: float, power: float, square: float) -> float:
    """-2 dlnL/dχ², for a block with this χ²."""
    return power / (scale + square) if block else 1.0


@kernel
def _height(poisson: bool, logarithmic: bool, found: float, mean: float) -> float:
    """How fast a bin's model moves with a shift, as the curvature takes it."""
    height = min(mean, MOST_COUNTS) if logarithmic else 1.0
    # With the mean of the two, a step is nearly ln(counts / expected), even from afar.
    return (height + found) / 2 if poisson else height


@kernel
def _curvature(
    law: Law, whitening: Array, rows: Array, data: Array, means: Array, modes: Array,
    squares: Array, along: Array, curvature: Array,
) -> None:  # fmt: skip
    """Fill `curvature` with that of -ln P by the shifts. `along` is room to work in."""
    curvature.fill(0.0)
    for mode in range(len(curvature)):
        curvature[mode, mode] = 1.0
    for place in law.moved:
        if law.poisson[place]:
            _add_outer(curvature, modes[place], _height(True, True, data[place], means[place]))
    for row in rows:
        along.fill(0.0)
        for place in law.moved:
            if whitening[row, place]:
                height = _height(
                    law.poisson[place], law.logarithmic[place], data[place], means[place]
                )
                weight = whitening[row, place] * height
                for mode in range(len(along)):
                    along[mode] += weight * modes[place, mode]
        block = law.blocks[row]
        weight = _weight(block, law.scales[block], law.powers[block], squares[block])
        _add_outer(curvature, along, weight)


@kernel
def _gradient(
    law: Law, whitening: Array, rows: Array, data: Array, means: Array, modes: Array,
    misses: Array, squares: Array, shift: Array, gradient: Array,
) -> None:  # fmt: skip
    """Fill `gradient` with that of ln P by the shifts. It spends `misses`."""
    for row in rows:
        block = law.blocks[row]
        misses[row] *= _weight(block, law.scales[block], law.powers[block], squares[block])
    for mode in range(len(shift)):
        gradient[mode] = -shift[mode]
    for place in law.moved:
        slope = 0.0
        for row in rows:
            slope += misses[row] * whitening[row, place]
        if law.logarithmic[place]:
            slope *= means[place]
        if law.poisson[place]:
            slope += data[place] - means[place]
        for mode in range(len(shift)):
            gradient[mode] += slope * modes[place, mode]


@kernel
def _shift_model(law: Law, expected: Array, modes: Array, shift: Array, means: Array) -> None:
    for place in law.moved:
        change = 0.0
        for mode in range(len(shift)):
            change += modes[place, mode] * shift[mode]
        if law.logarithmic[place]:
            means[place] = expected[place] * math.exp(min(max(change, -MOST_SHIFT), MOST_SHIFT))
        else:
            means[place] = expected[place] + change


@kernel
def _log_posterior(law: Law, data: Array, means: Array, squares: Array, shift: Array) -> float:
    """ln P of the shifts, but for the exclusion's norm, which hardly depends on them."""
    total = -squares[0] / 2
    for block in range(1, len(squares)):
        total -= law.powers[block] / 2 * math.log1p(squares[block] / law.scales[block])
    for place in range(len(data)):
        if law.poisson[place]:
            total -= means[place]
            total += data[place] * math.log(means[place]) if data[place] else 0.0
    for mode in range(len(shift)):
        total -= shift[mode] ** 2 / 2
    return total


@kernel
def _exclusion_norm(law: Law, whitening: Array, means: Array) -> float:
    total = 0.0
    for row in range(len(whitening)):
        if law.excluding[row]:
            narrowing = 1.0
            for place in range(len(means)):
                narrowing += means[place] * whitening[row, place] ** 2
            total += math.log(narrowing) / 2
    return total


@kernel
def _newton(
    law: Law, rows: Array, data: Array, expected: Array, modes: Array, rounds: int, steps: int,
    careful: bool, peaks: Array, narrowings: Array, best: Array,
) -> None:  # fmt: skip
    """`rows` are those of the whitening that the shifts reach."""
    size, every_row = modes.shape[2], np.arange(len(law.blocks))
    curvature, shift, move = np.empty((size, size)), np.empty(size), np.empty(size)
    misses, squares = np.empty(len(every_row)), np.empty(len(law.scales))
    for point in range(len(expected)):
        found, means, own = data[point % len(data)], best[point], modes[point]
        whitening = law.whitening[point % len(law.whitening)]
        shift.fill(0.0)
        _whiten(law, whitening, rows, found, means, misses, squares)
        for step in range(steps if size else 0):
            if step < rounds:
                _curvature(law, whitening, rows, found, means, own, squares, move, curvature)
                narrowings[point] = _factorise(curvature)
            _gradient(law, whitening, rows, found, means, own, misses, squares, shift, move)
            _solve(curvature, move)
            least = _log_posterior(law, found, means, squares, shift) - ROUNDING if careful else 0.0
            for halving in range(HALVINGS):
                for mode in range(size):
                    shift[mode] += -move[mode] * 0.5**halving if halving else move[mode]
                _shift_model(law, expected[point], own, shift, means)
                _whiten(law, whitening, rows, found, means, misses, squares)
                if not careful or _log_posterior(law, found, means, squares, shift) >= least:
                    break
        _whiten(law, whitening, every_row, found, means, misses, squares)
        peaks[point] = _log_posterior(law, found, means, squares, shift)
        peaks[point] += _exclusion_norm(law, whitening, means)
        if not math.isfinite(peaks[point] - narrowings[point]):
            peaks[point], narrowings[point] = -np.inf, 0.0


class Laplace:
    """Laplace's method under one law. Of Newton's `steps`, the first `rounds` renew the curvature.

    `careful` steps are halved until they gain, which a model that is far from its data needs.
    """

    def __init__(self, law: Law, rounds: int, steps: int, careful: bool = False) -> None:
        self.law, self._schedule = law, (rounds, steps, careful)
        reached = law.whitening[:, :, law.moved].any(axis=(0, 2))
        # Student's rows weigh on each other, so all of them count.
        self._rows = np.flatnonzero(reached | (law.blocks > 0))

    def __call__(self, data: Array, expected: Array, modes: Array) -> Marginal:
        """`data` has one row, or one for each point. `modes` (point, bin, mode) are the shifts."""
        data, expected, modes = (np.ascontiguousarray(a, float) for a in (data, expected, modes))
        found = Marginal(np.empty(len(expected)), np.zeros(len(expected)), expected.copy())
        _newton(self.law, self._rows, data, expected, modes, *self._schedule, *found)
        return found

    def factorials(self, data: Array) -> Array:
        """The part of Poisson's -ln L that holds the data alone."""
        return gammaln(data[..., self.law.poisson] + 1).sum(axis=-1)
