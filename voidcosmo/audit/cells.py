"""Observed and expected tracers on a grid, and their sums in windows."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..catalogues.findings import Coordinate
from ..support.checks import Array

Widths = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Axis:
    """The limits of each cell along one coordinate. There may be gaps between cells."""

    name: Coordinate
    lows: Array
    highs: Array

    @classmethod
    def between(cls, name: Coordinate, edges: Array) -> "Axis":
        return cls(name, edges[:-1], edges[1:])

    def __len__(self) -> int:
        return len(self.lows)

    def merged(self, step: int) -> "Axis":
        """With `step` cells in each."""
        lasts = np.minimum(np.arange(0, len(self), step) + step, len(self)) - 1
        return Axis(self.name, self.lows[::step], self.highs[lasts])

    def describe(self, cells: slice) -> str:
        low, high = self.lows[cells][0], self.highs[cells][-1]
        if self.name == "redshift":
            return f"z = {low:.3f} to {high:.3f}"
        if self.name == "RA":
            return f"RA {low % 360:.1f} to {high % 360:.1f}°"
        if self.name == "Dec":
            return f"Dec {low:.1f} to {high:.1f}°"
        return f"{self.name} = {low:.4g} to {high:.4g}"


def _running_sums(values: Array) -> Array:
    """Of all cells before each, along every axis of more than one cell."""
    for axis, length in enumerate(values.shape):
        if length > 1:
            sums = np.zeros([n + (other == axis) for other, n in enumerate(values.shape)])
            np.cumsum(values, axis, out=sums[(slice(None),) * axis + (slice(1, None),)])
            values = sums
    return values


def window_starts(length: int, width: int) -> Array:
    """Windows overlap by two thirds or more, and the last one ends with the grid."""
    return np.append(np.arange(0, length - width, max(width // 3, 1)), length - width)


@dataclass(frozen=True, eq=False)
class Cells:
    """Counts on three axes. An axis of one cell has been summed over.

    Weighted tracers are scaled to the number of unweighted ones with the same shot noise.

    Attributes
    ----------
    density : of the tracers, in (h/Mpc)³: one value, or one for each cell of the last axis.
    thickness : of a cell in Mpc/h, if the cells are slabs or shells.
    """

    axes: tuple[Axis, ...]
    observed: Array
    expected: Array
    density: float | Array
    thickness: float = np.inf

    @property
    def resolved(self) -> list[int]:
        return [number for number, axis in enumerate(self.axes) if len(axis) > 1]

    def span(self, axis: int) -> tuple[float, float]:
        """The limits of the cells in which any tracer is expected."""
        seen = np.flatnonzero(np.moveaxis(self.expected, axis, 0).any(axis=(1, 2)))
        return self.axes[axis].lows[seen[0]], self.axes[axis].highs[seen[-1]]

    @functools.cached_property
    def _sums(self) -> tuple[Array, Array]:
        return _running_sums(self.observed), _running_sums(self.expected)

    def windows(self, widths: Widths) -> tuple[Array, Array]:
        """Observed and expected in windows of so many cells, which begin at `window_starts`."""
        observed, expected = self._sums
        for axis in self.resolved:
            starts = window_starts(len(self.axes[axis]), widths[axis])
            ends = starts + widths[axis]
            observed = observed.take(ends, axis) - observed.take(starts, axis)
            expected = expected.take(ends, axis) - expected.take(starts, axis)
        return observed, expected

    def covered(self, windows: Array, widths: Widths) -> Array:
        """Which cells lie in any of these windows, given as rows of their three indices."""
        first = np.zeros(self.expected.shape, bool)
        starts = map(window_starts, first.shape, widths)
        first[tuple(own[index] for own, index in zip(starts, windows.T, strict=True))] = True
        shifts = [(width - 1) // 2 for width in widths]
        return ndimage.maximum_filter(first, widths, mode="constant", origin=shifts)

    def window_density(self, widths: Widths) -> float | Array:
        """The density where each window's tracers are."""
        if np.ndim(self.density) == 0:
            return self.density
        weighted = Cells(self.axes, self.expected * self.density, self.expected, 0.0)
        sums, expected = weighted.windows(widths)
        return sums / np.maximum(expected, 1e-9)

    def summed(self, *over: int) -> "Cells":
        """With one cell along these axes."""
        axes = [axis.merged(len(axis)) if n in over else axis for n, axis in enumerate(self.axes)]
        observed = self.observed.sum(over, keepdims=True)
        expected = self.expected.sum(over, keepdims=True)
        density = self.density
        if 2 in over:
            density = float((self.expected * density).sum() / expected.sum())
        return Cells(tuple(axes), observed, expected, density)
