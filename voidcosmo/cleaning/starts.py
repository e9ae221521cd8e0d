"""Starting points for the climb: where spheres of a few sizes are emptiest.

For each size, tracers are binned on a grid, and summed in a sphere around every cell. All sums are
of integers, so they do not depend on the order of the tracers.
"""

import math

import numpy as np

from ..support.checks import Array
from ..support.compiled import kernel
from .field import SPHERE, Field
from .mesh import Mesh

# Radii of the spheres run from SMALLEST to LARGEST mean separations, in steps of RATIO.
SMALLEST, LARGEST, RATIO = 2.0, 4.0, 2**0.5
# A sphere is the cells within this squared distance, in cells, of its own.
SQUARE = 12
# The best centre lies between cells, and is emptier than any. So a start may be above the
# threshold by this much at the smallest radius, and by less at larger ones.
EXCESS = 0.35
# The grid is made this many planes at a time, to save memory.
PLANES = 32
# A sphere of the mean density sums to this.
FULL = 2.0**20


@kernel
def _bin_planes(mesh: Mesh, nx: int, first: int, rim: int, unit: float, grid: Array) -> None:
    """Add up weights in the planes from `first` on, of a grid with `nx` planes in all.

    Each plane has a periodic `rim`, and holds running sums along z.
    """
    planes, ny, nz = grid.shape[0], grid.shape[1] - 2 * rim, grid.shape[2] - 2 * rim - 1
    slabs, slab_cells = mesh.shape[0], mesh.shape[1] * mesh.shape[2]
    points, weights, (x0, y0, z0) = mesh.points, mesh.weights, mesh.origin
    per_x, per_y, per_z = nx / mesh.size[0], ny / mesh.size[1], nz / mesh.size[2]
    for slab in range(first * slabs // nx - 1, (first + planes) * slabs // nx + 1):
        shift, cell = slab // slabs * nx - first, slab % slabs * slab_cells
        for row in range(np.uint64(mesh.starts[cell]), np.uint64(mesh.starts[cell + slab_cells])):
            i = min(max(int((points[row, 0] - x0) * per_x), 0), nx - 1) + shift
            if 0 <= i < planes:
                j = min(max(int((points[row, 1] - y0) * per_y), 0), ny - 1)
                k = min(max(int((points[row, 2] - z0) * per_z), 0), nz - 1)
                weight = min((weights[row] if len(weights) else 1.0) * unit, FULL)
                grid[i, j + rim, k + rim + 1] += np.int32(weight)
    for i in range(planes):
        for j in range(rim, rim + ny):
            line = grid[i, j]
            for k in range(rim):
                line[rim - k] = line[rim - k + nz]
                line[rim + 1 + nz + k] = line[rim + 1 + k]
            total = 0
            for k in range(len(line)):
                total += line[k]
                line[k] = total
        for j in range(rim):
            for k in range(grid.shape[2]):
                grid[i, rim - 1 - j, k] = grid[i, rim - 1 - j + ny, k]
                grid[i, rim + ny + j, k] = grid[i, rim + j, k]


@kernel
def _sum_spheres(grid: Array, columns: Array, sums: Array) -> None:
    """Each row of `columns` is a column of the sphere: its x, y, and first and last running sum."""
    for i in range(sums.shape[0]):
        for j in range(sums.shape[1]):
            out = sums[i, j]
            for n in range(len(columns)):
                line = grid[i + columns[n, 0], j + columns[n, 1]]
                low, high = np.uint64(columns[n, 2]), np.uint64(columns[n, 3])
                for k in range(np.uint64(len(out))):
                    out[k] += line[high + k] - line[low + k]


@kernel
def _lowest_cells(sums: Array, ceiling: int, found: Array) -> int:
    """List the cells under `ceiling` that no neighbour is lower than. Of equals, the last wins."""
    count = 0
    for i in range(1, sums.shape[0] - 1):
        for j in range(1, sums.shape[1] - 1):
            for k in range(1, sums.shape[2] - 1):
                value = sums[i, j, k]
                if value > ceiling:
                    continue
                if (
                    (sums[i, j, k - 1] < value) | (sums[i, j, k + 1] <= value)
                    | (sums[i, j - 1, k] < value) | (sums[i, j + 1, k] <= value)
                    | (sums[i - 1, j, k] < value) | (sums[i + 1, j, k] <= value)
                ):  # fmt: skip
                    continue
                beaten = later = 0
                for a in range(i - 1, i + 2):
                    for b in range(j - 1, j + 2):
                        for c in range(k - 1, k + 2):
                            beaten += sums[a, b, c] < value + later
                            later |= (a == i) & (b == j) & (c == k)
                if not beaten:
                    found[count, 0], found[count, 1], found[count, 2] = i, j, k
                    count += 1
    return count


def _columns() -> Array:
    half = math.isqrt(SQUARE)
    columns = []
    for i, j in np.ndindex(2 * half + 1, 2 * half + 1):
        left = SQUARE - (i - half) ** 2 - (j - half) ** 2
        if left >= 0:
            columns.append((i, j, half - math.isqrt(left), half + math.isqrt(left) + 1))
    return np.array(columns)


def _emptiest(field: Field, radius: float, ceiling: float) -> tuple[Array, Array]:
    """Minima of the density within `radius` that are under `ceiling`, and that density."""
    columns = _columns()
    cells = int((columns[:, 3] - columns[:, 2]).sum())
    size = np.array(field.box.size)
    rim = math.isqrt(SQUARE) + 1
    shape = np.maximum(np.rint(size / (radius * (SPHERE / cells) ** (1 / 3))), rim).astype(int)
    nx, ny, nz = shape.tolist()
    unit = FULL / (field.density * cells * (size / shape).prod())
    pieces = -(-nx // PLANES)
    minima, densities = [np.empty((0, 3))] * pieces, [np.empty(0)] * pieces

    def work(a: int, b: int) -> None:
        for piece in range(a, b):
            first = nx * piece // pieces
            planes = nx * (piece + 1) // pieces - first
            grid = np.zeros((planes + 2 * rim, ny + 2 * rim, nz + 2 * rim + 1), np.int32)
            _bin_planes(field.mesh, nx, first - rim, rim, unit, grid)
            sums = np.zeros((planes + 2, ny + 2, nz + 2), np.int32)
            _sum_spheres(grid, columns, sums)
            # No two minima touch, so there is at most one to a block of eight cells.
            found = np.empty((sums.size // 8, 3), np.int32)
            found = found[: _lowest_cells(sums, int(ceiling * FULL), found)]
            minima[piece] = found + np.array([first, 0, 0]) - 1
            densities[piece] = sums[tuple(found.T)] / FULL

    field.threads.run("starting points", pieces, work, least=1)
    centres = (np.concatenate(minima) + 0.5) * size / shape + field.box.origin
    return centres, np.concatenate(densities)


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
        minima, densities = _emptiest(field, radius, float(ceiling(radius, greatest)))
        local = field.separation_at(minima)
        wanted = (densities <= ceiling(radius, local)) & (radius * RATIO > 1.01 * SMALLEST * local)
        if step < steps:
            # A point in a larger void is left to the next size.
            wider = field.density_within(minima[wanted], min(RATIO * radius, half_box))
            wanted[wanted] = wider > 1 + threshold
        centres.append(minima[wanted])
        scales.append(np.maximum(radius, SMALLEST * local[wanted]))
    return np.concatenate(centres), np.concatenate(scales)
