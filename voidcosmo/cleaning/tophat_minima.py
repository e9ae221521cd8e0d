"""Starting points for the climb: where spheres of a few sizes are emptiest.

For each size, tracers are binned on a grid, and summed in a sphere around every cell. All sums are
of integers, so they do not depend on the order of the tracers.
"""

import itertools
import math

import numpy as np

from ..support.checks import Array
from ..support.compiled import kernel
from .field import SPHERE, Field
from .mesh import Mesh, cell_of, row_of

# Radii of the spheres run from SMALLEST to LARGEST mean separations, in steps of RATIO.
SMALLEST, LARGEST, RATIO = 2.0, 4.0, 2**0.5
# A sphere is the CELLS cells whose squared distance from its own is at most 12, in cells. It
# reaches three each way, and a minimum is compared with one more.
CELLS, RIM = 179, 4
# The best centre lies between cells, and is emptier than any. So a start may be above the
# threshold by this much at the smallest radius, and by less at larger ones.
EXCESS = 0.35
# The grid is made at most this many planes at a time, to save memory.
PLANES = 32
# A sphere of the mean density sums to this.
FULL = 2.0**20
# One of each opposite pair of a cell's neighbours across an edge or a corner: the later one.
DIAGONALS = np.array(
    [
        step
        for step in itertools.product((-1, 0, 1), repeat=3)
        if step > (0, 0, 0) and step.count(0) < 2
    ]
)


@kernel
def _bin_planes(mesh: Mesh, nx: int, first: int, unit: float, grid: Array) -> None:
    """Add up weights in the planes from `first` on, of `nx` in all, but for the rim of each."""
    planes, wide, deep = grid.shape
    slabs, slab_cells = mesh.shape[0], mesh.shape[1] * mesh.shape[2]
    points, order, weights, (x0, y0, z0) = mesh.points, mesh.order, mesh.weights, mesh.origin
    ny, nz, flat = wide - 2 * RIM, deep - 2 * RIM, grid.ravel()
    per_x, per_y, per_z = nx / mesh.size[0], ny / mesh.size[1], nz / mesh.size[2]
    for slab in range(first * slabs // nx - 1, (first + planes) * slabs // nx + 1):
        shift, cell = slab // slabs * nx - first, slab % slabs * slab_cells
        begin = mesh.starts[cell]
        cells = np.empty(mesh.starts[cell + slab_cells] - begin, np.int64)
        for n in range(len(cells)):
            row = row_of(order, begin + n)
            i = cell_of(points[row, 0], x0, per_x, nx) + shift
            j = cell_of(points[row, 1], y0, per_y, ny) + RIM
            k = cell_of(points[row, 2], z0, per_z, nz) + RIM
            # Tracers of other planes go to a corner of the rim.
            cells[n] = (i * wide + j) * deep + k if 0 <= i < planes else 0
        for n in range(len(cells)):
            weight = min((weights[begin + n] if len(weights) else 1.0) * unit, FULL)
            flat[np.uint64(cells[n])] += np.int32(weight)


def _wrap_rim(grid: Array) -> None:
    for view in (grid, grid.swapaxes(1, 2)):
        view[:, :RIM] = view[:, -2 * RIM : -RIM]
        view[:, -RIM:] = view[:, RIM : 2 * RIM]


def _widen(middle: Array, ends: Array, shift: int) -> Array:
    """`middle`, plus `ends` shifted each way. The first and last `shift` items are left unset."""
    total = np.empty_like(middle)
    inside = total[shift:-shift]
    np.add(ends[: -2 * shift], ends[2 * shift :], out=inside)
    inside += middle[shift:-shift]
    return total


def _sum_spheres(grid: Array) -> Array:
    """Sums over a sphere about each cell, but for three at every face. It overwrites the grid.

    A sphere is discs, and a disc is rods, so a sum takes 24 additions.
    """
    planes, line = grid.reshape(len(grid), -1), grid.shape[2]
    for i in range(len(grid) - 6):
        rod3 = planes[i + 2] + planes[i + 3] + planes[i + 4]
        rod5 = rod3 + planes[i + 1] + planes[i + 5]
        rod7 = rod5 + planes[i] + planes[i + 6]
        small = _widen(rod3, rod3, line)
        medium = _widen(_widen(rod5, rod5, line), rod5, 2 * line)
        large = _widen(_widen(_widen(rod7, rod7, line), rod5, 2 * line), rod3, 3 * line)
        planes[i] = _widen(_widen(_widen(large, large, 1), medium, 2), small, 3)
    return grid[:-6]


def _lowest_cells(sums: Array, ceiling: int) -> tuple[Array, Array]:
    """Cells under `ceiling` that no neighbour is lower than, and their sums.

    Of equals, the last wins. Cells are counted from inside the rim, and from the second plane.
    """
    flat, strides = sums.ravel(), np.array([sums[0].size, sums.shape[2], 1])
    likely = np.zeros(sums.shape, bool)
    inside = np.s_[1:-1, RIM:-RIM, RIM:-RIM]
    likely[inside] = True
    middle, passed = flat[strides[0] : -strides[0]], likely.ravel()[strides[0] : -strides[0]]
    passed &= middle <= ceiling
    for step in strides:
        passed &= middle <= flat[strides[0] - step :][: len(middle)]
        passed &= middle < flat[strides[0] + step :][: len(middle)]
    cells = np.flatnonzero(likely)
    # Neighbours across an edge or a corner are compared only for the few cells that are left.
    for step in DIAGONALS @ strides:
        value = flat[cells]
        cells = cells[(value <= flat[cells - step]) & (value < flat[cells + step])]
    places = np.column_stack(np.unravel_index(cells, sums.shape))
    return places - (1, RIM, RIM), flat[cells]


def emptiest(field: Field, radius: float, ceiling: float) -> tuple[Array, Array]:
    """Minima of the density within `radius` that are under `ceiling`, and that density."""
    size = np.array(field.box.size)
    shape = np.maximum(np.rint(size / (radius * (SPHERE / CELLS) ** (1 / 3))), RIM).astype(int)
    nx, ny, nz = shape.tolist()
    unit = FULL / (field.density * CELLS * (size / shape).prod())
    # With many threads, thinner pieces keep most of the grid out of memory.
    pieces = -(-nx // max(PLANES // max(field.threads.count // 2, 1), 8))
    cells, sums = [np.empty((0, 3))] * pieces, [np.empty(0)] * pieces

    def work(a: int, b: int) -> None:
        for piece in range(a, b):
            first = nx * piece // pieces
            planes = nx * (piece + 1) // pieces - first
            grid = np.zeros((planes + 2 * RIM, ny + 2 * RIM, nz + 2 * RIM), np.int32)
            _bin_planes(field.mesh, nx, first - RIM, unit, grid)
            _wrap_rim(grid)
            cells[piece], sums[piece] = _lowest_cells(_sum_spheres(grid), int(ceiling * FULL))
            cells[piece][:, 0] += first

    field.threads.run("starting points", pieces, work, least=1)
    centres = (np.concatenate(cells) + 0.5) * size / shape + field.box.origin
    return centres, np.concatenate(sums) / FULL


def starting_points(field: Field, threshold: float) -> tuple[Array, Array]:
    """Centres, and the radius of the sphere that is emptiest at each."""
    least, greatest = field.separations
    steps = round(math.log(LARGEST * greatest / (SMALLEST * least), RATIO))

    def ceiling(radius: float, separation: Array | float) -> Array | float:
        return 1 + threshold + EXCESS * np.minimum(SMALLEST * separation / radius, 1)

    half_box = min(field.box.size) / 2
    centres, scales = [], []
    for step in range(steps + 1):
        radius = SMALLEST * least * RATIO**step
        minima, densities = emptiest(field, radius, float(ceiling(radius, greatest)))
        local = field.separation_at(minima)
        wanted = (densities <= ceiling(radius, local)) & (radius * RATIO > 1.01 * SMALLEST * local)
        if step < steps:
            # A point in a larger void is left to the next size.
            wider = field.density_within(minima[wanted], min(RATIO * radius, half_box))
            wanted[wanted] = wider > 1 + threshold
        centres.append(minima[wanted])
        scales.append(np.maximum(radius, SMALLEST * local[wanted]))
    return np.concatenate(centres), np.concatenate(scales)
