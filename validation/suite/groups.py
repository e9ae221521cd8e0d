"""Friends-of-friends groups in a periodic box."""

import numba
import numpy as np
from numpy.typing import NDArray

FEWEST_PARTICLES = 8
LINKING_LENGTH = 0.2  # in mean separations


@numba.njit(cache=True)
def _sort_by_cell(positions: NDArray, cells: int, side: float) -> tuple[NDArray, NDArray, NDArray]:
    """The sorted points, the row that each came from, and where each cell starts."""
    cell = np.empty(len(positions), np.int32)
    start = np.zeros(cells**3 + 2, np.int32)
    per = cells / side
    for n in range(len(positions)):
        index = 0
        for axis in range(3):
            index = index * cells + min(int(positions[n, axis] * per), cells - 1)
        cell[n] = index
        start[index + 2] += 1
    for index in range(2, len(start)):
        start[index] += start[index - 1]
    order, points = np.empty(len(positions), np.int32), np.empty_like(positions)
    for n in range(len(positions)):
        row = start[cell[n] + 1]
        order[row] = n
        for axis in range(3):
            points[row, axis] = positions[n, axis]
        start[cell[n] + 1] += 1
    return points, order, start


@numba.njit(cache=True, inline="always")
def _root(parent: NDArray, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@numba.njit(cache=True)
def _link(points: NDArray, start: NDArray, cells: int, side: float, length: float) -> NDArray:
    """Each point's group, named by its first member; `points` are sorted by cell."""
    parent = np.arange(len(points)).astype(np.int32)
    per = cells / side
    wrap = (np.arange(cells + 3) - 1) % cells
    for n in range(len(points)):
        x, y, z = points[n, 0], points[n, 1], points[n, 2]
        own = _root(parent, n)
        for i in range(int((x - length) * per + 1), int((x + length) * per + 1) + 1):
            for j in range(int((y - length) * per + 1), int((y + length) * per + 1) + 1):
                for k in range(int((z - length) * per + 1), int((z + length) * per + 1) + 1):
                    cell = (wrap[i] * cells + wrap[j]) * cells + wrap[k]
                    for m in range(max(start[cell], n + 1), start[cell + 1]):
                        if parent[m] == own:
                            continue
                        dx, dy, dz = (
                            abs(points[m, 0] - x),
                            abs(points[m, 1] - y),
                            abs(points[m, 2] - z),
                        )
                        dx, dy, dz = min(dx, side - dx), min(dy, side - dy), min(dz, side - dz)
                        if dx * dx + dy * dy + dz * dz < length * length:
                            other = _root(parent, m)
                            parent[max(own, other)] = min(own, other)
                            own = min(own, other)
                            parent[m] = own
    for n in range(len(points)):
        parent[n] = parent[parent[n]]
    return parent


@numba.njit(cache=True)
def _measure(
    points: NDArray, momenta: NDArray, order: NDArray, group: NDArray, side: float
) -> tuple[NDArray, NDArray, NDArray]:
    slot = np.zeros(len(points), np.int32)
    for n in range(len(points)):
        slot[group[n]] += 1
    first = np.flatnonzero(slot >= FEWEST_PARTICLES)
    count = slot[first]
    slot[:] = -1
    slot[first] = np.arange(len(first))
    centre, motion = np.zeros((len(first), 3)), np.zeros((len(first), 3))
    for n in range(len(points)):
        halo = slot[group[n]]
        if halo >= 0:
            for axis in range(3):
                offset = points[n, axis] - points[first[halo], axis]
                centre[halo, axis] += (offset - side * np.rint(offset / side)) / count[halo]
                motion[halo, axis] += momenta[order[n], axis] / count[halo]
    return count, (centre + points[first]) % side, motion


def find_groups(
    positions: NDArray, momenta: NDArray, side: float
) -> tuple[NDArray, NDArray, NDArray]:
    """The particle count, centre of mass and mean momentum of each large enough group."""
    cells = round(len(positions) ** (1 / 3))
    points, order, start = _sort_by_cell(positions, cells, side)
    group = _link(points, start, cells, side, LINKING_LENGTH * side / cells)
    return _measure(points, momenta, order, group, side)
