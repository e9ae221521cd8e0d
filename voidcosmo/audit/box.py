"""The audit of a box: slabs, columns and cubes, which should all hold the mean density."""

import numpy as np

from ..catalogues.findings import Coordinate, Map, Mismatch
from ..catalogues.tracers import Tracers
from ..geometry.box import Box, describe_span
from ..support.checks import Array
from ..support.compiled import kernel
from .anisotropy import box_quadrupoles
from .cells import Axis, Cells
from .maps import make_map
from .places import NEARLY_EMPTY, Places, find_places, percent, plainest
from .scatter import FEWEST_TRACERS, KAISER_BOOST, peak_power
from .space import judge_box
from .trends import Trend, find_trend, plainest_trend

NAMES: tuple[Coordinate, ...] = ("x", "y", "z")
PLANES = ((0, 1), (0, 2), (1, 2))
# Tracers in a cell, at least; and cells along a side, at most.
IN_CELL, MOST_SLABS, MOST_COLUMNS, MOST_CUBES = 16, 512, 96, 48
MAP_PIXELS = 24


@kernel
def _count(
    points: Array, weights: Array, origin: Array, size: Array, cells: Array, out: tuple
) -> None:
    """Add the weights to slabs, columns and cubes, whose numbers a side are the rows of `cells`."""
    slabs, columns, cubes = out
    scale, index = 2.0**20 / size, np.empty((3, 3), np.int64)
    for row in range(len(points)):
        for axis in range(3):
            place = int((points[row, axis] - origin[axis]) * scale[axis] + 2**20) & (2**20 - 1)
            for grid in range(3):
                index[grid, axis] = place * cells[grid, axis] >> 20
        weight = weights[row] if len(weights) else 1.0
        for axis in range(3):
            slabs[axis, index[0, axis]] += weight
        columns[0, index[1, 0], index[1, 1]] += weight
        columns[1, index[1, 0], index[1, 2]] += weight
        columns[2, index[1, 1], index[1, 2]] += weight
        cubes[index[2, 0], index[2, 1], index[2, 2]] += weight


def _cells_a_side(box: Box, number: int) -> Array:
    """A row each for slabs, columns and cubes."""
    size = np.array(box.size)
    separation, longest = (box.volume / number) ** (1 / 3), size.max()
    # Positions may have been rounded to a quarter of the mean separation.
    slab = max(separation / 4, longest / MOST_SLABS)
    column = max(np.sqrt(IN_CELL * separation**3 / size.min()), longest / MOST_COLUMNS)
    cube = max(np.cbrt(IN_CELL) * separation, longest / MOST_CUBES)
    return np.maximum(size / np.array([[slab], [column], [cube]]), 2).astype(np.int64)


def _grids(tracers: Tracers) -> tuple[list[Cells], list[Cells], Cells]:
    """Slabs across each axis, columns through each of `PLANES`, and cubes."""
    box, weights = tracers.bounds, tracers.weights
    number = float(len(tracers))
    if weights is not None:
        weights = weights / float(weights.max())
        number = float(weights.sum() ** 2 / (weights @ weights))
    sides = _cells_a_side(box, len(tracers))
    slabs, columns = np.zeros((3, sides[0].max())), np.zeros((3, sides[1].max(), sides[1].max()))
    cubes, origin, size = np.zeros(sides[2]), np.array(box.origin), np.array(box.size)
    given = np.empty(0) if weights is None else weights
    _count(tracers.positions, given, origin, size, sides, (slabs, columns, cubes))

    def grid(sums: Array, lengths: Array, resolved: tuple[int, ...]) -> Cells:
        shape = [lengths[n] if n in resolved else 1 for n in range(3)]
        observed = sums[tuple(slice(lengths[n]) for n in resolved)].reshape(shape)
        edges = (np.linspace(origin[n], origin[n] + size[n], shape[n] + 1) for n in range(3))
        axes = tuple(map(Axis.between, NAMES, edges))
        expected = np.full(shape, number / observed.size)
        observed = observed * (number / observed.sum())
        return Cells(axes, observed, expected, number / box.volume, min(size / shape))

    return (
        [grid(slabs[n], sides[0], (n,)) for n in range(3)],
        [grid(columns[n], sides[1], plane) for n, plane in enumerate(PLANES)],
        grid(cubes, sides[2], (0, 1, 2)),
    )


def _power(cubes: Cells, box: Box) -> float:
    """From windows of which a thousand fill the box."""
    shape = cubes.expected.shape
    width = max(round(np.cbrt(cubes.expected.size / 1000)), 1)
    widths = tuple(min(width, length) for length in shape)
    return peak_power(cubes, widths, np.array(box.size) / shape * widths)


def _beyond_extent(tracers: Tracers) -> Mismatch:
    low, high = tracers.extent
    share = 1 - np.prod(np.minimum(high - low, tracers.bounds.size)) / tracers.bounds.volume
    return Mismatch(
        "empty",
        f"{percent(share)} of the box holds no tracers, and makes false voids: they span "
        f"{describe_span(low, high)} Mpc/h, and the box {tracers.bounds}. Check box and length_unit, "
        "and that no file is missing; for a cut-out, give its own size and periodic = false.",
    )


def _empty(places: Places) -> Mismatch:
    return Mismatch(
        "empty",
        f"{percent(places.share)} of the box, {places.where(places.cells.resolved)} Mpc/h, holds "
        f"{places.level:.0%} of the tracers expected, and makes false voids. Is one of the "
        "catalogue's files missing, or cut short? Read all of it.",
    )


def _uneven(trend: Trend) -> Mismatch:
    return Mismatch(
        "density",
        f"The density drifts across the whole box, {trend.describe()} Mpc/h, so that voids are too "
        "large on one side and too small on the other. A box needs one mean density: thin the "
        "tracers to that, or give a light cone as a survey, with its n(z).",
    )


def _judge(
    tracers: Tracers, slabs: list[Cells], others: list[Cells], power: float
) -> tuple[list[Mismatch], list[Places]]:
    """Each fault mimics lesser ones, so only the gravest is told. The places are those to mark."""
    total, (low, high) = float(slabs[0].expected.sum()), tracers.extent
    in_slabs = [Places(cells, find_places(cells, power), total) for cells in slabs]
    gaps = np.array(tracers.bounds.size) - (high - low)
    if any(
        own.marked.any() and gap > own.cells.thickness
        for own, gap in zip(in_slabs, gaps, strict=True)
    ):
        return [_beyond_extent(tracers)], in_slabs
    places = plainest(
        in_slabs + [Places(cells, find_places(cells, power), total) for cells in others]
    )
    if places and places.level < NEARLY_EMPTY:
        return [_empty(places)], [places]
    if wrong_space := list(judge_box(box_quadrupoles(tracers), tracers, power)):
        return wrong_space, []
    trend = plainest_trend(
        find_trend(profile, power * (KAISER_BOOST if axis == tracers.line_of_sight else 1))
        for axis, profile in enumerate(slabs)
    )
    if trend and not (places and places.is_local):
        return [_uneven(trend)], []
    return ([_empty(places)], [places]) if places else ([], [])


def audit_box(tracers: Tracers) -> tuple[list[Mismatch], list[Map]]:
    slabs, columns, cubes = _grids(tracers)
    findings, places = list[Mismatch](), list[Places]()
    if cubes.expected.sum() >= FEWEST_TRACERS:
        findings, places = _judge(tracers, slabs, [*columns, cubes], _power(cubes, tracers.bounds))
    maps = [
        make_map(cells, {n: min(MAP_PIXELS, len(cells.axes[n])) for n in plane}, places)
        for cells, plane in zip(columns, PLANES, strict=True)
    ]
    return findings, maps
