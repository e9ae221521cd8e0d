"""Coarse maps of observed over expected, small enough to keep with the voids."""

from collections.abc import Iterable

import numpy as np

from ..catalogues.findings import UNSEEN, Map, Rectangle
from ..support.checks import Array
from .cells import Axis, Cells
from .places import Places


def _shares(axis: Axis, edges: Array) -> Array:
    """The share of each of an axis's cells, by row, that lies between each pair of edges."""
    covered = (edges - axis.lows[:, None]) / (axis.highs - axis.lows)[:, None]
    return np.diff(np.clip(covered, 0, 1), axis=1)


def _regrid(cells: Cells, values: Array, edges: dict[int, Array]) -> Array:
    """Values by cell, summed onto the edges of two axes. The first axis runs along the rows."""
    across, up = edges
    plane = values.sum(axis=3 - across - up)
    return (
        _shares(cells.axes[across], edges[across]).T @ plane @ _shares(cells.axes[up], edges[up])
    ).T


def _rectangles(marked: Array, across: Array, up: Array) -> list[Rectangle]:
    """One for each run of marked pixels in a row."""
    steps = np.diff(marked.astype(int), prepend=0, append=0)
    (rows, starts), (_, ends) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    corners = np.column_stack([across[starts], across[ends], up[rows], up[rows + 1]])
    return [tuple(corner) for corner in corners.round(4).tolist()]


def make_map(cells: Cells, pixels: dict[int, int], found: Iterable[Places]) -> Map:
    """With so many pixels along two of the axes, which are given by number and in order."""
    edges = {n: np.linspace(*cells.span(n), number + 1) for n, number in pixels.items()}
    observed, expected = (
        _regrid(cells, values, edges) for values in (cells.observed, cells.expected)
    )
    seen = expected > 0.1 * expected.max(axis=1, keepdims=True) + 1e-9
    # Rounded twice, so that the order of the tracers leaves no trace.
    ratios = (100 * observed / np.where(seen, expected, 1)).round(4).round()
    percent = np.where(seen, np.minimum(ratios, 999), UNSEEN).astype(int)
    marked = np.zeros(percent.shape, bool)
    for places in found:
        own = seen & (_regrid(places.cells, places.marked, edges) > 1e-6)
        # A slab that is seen face on would cover the map.
        if own.sum() < 0.6 * seen.sum():
            marked |= own
    across, up = edges.values()
    left, right, bottom, top = np.round([across[0], across[-1], up[0], up[-1]], 4).tolist()
    first, second = (cells.axes[n].name for n in pixels)
    marks = tuple(_rectangles(marked, across, up))
    return Map(
        first, second, (left, right, bottom, top), tuple(map(tuple, percent.tolist())), marks
    )
