"""The chain mesh: tracers sorted by cell, with z fastest, so that a sphere is a few runs of rows."""

from typing import NamedTuple

import numpy as np

from ..geometry.box import Box
from ..support.checks import Array, check_memory
from ..support.compiled import kernel
from ..support.threads import Threads

# Sides of a cell, in mean separations. Short cells along z trim the ends of each run.
CELL = np.array([1.5, 1.5, 1.0])
MOST_TRACERS = 2**31 - 1
# Cell tables and the density grids that seed the climb.
WORKING_BYTES = 14


class Mesh(NamedTuple):
    """Tracers in a periodic box.

    `starts` gives each cell's first row. `sums` holds running sums of weight along the cells, then
    the same for columns 2, 4, 8, ... cells wide; each level begins at its entry in `levels`.
    `weights` is empty if all are 1.
    """

    points: Array
    weights: Array
    starts: Array
    sums: Array
    levels: Array
    shape: tuple[int, int, int]
    origin: tuple[float, float, float]
    size: tuple[float, float, float]

    def cell_weights(self) -> Array:
        sums, weights = self.sums[: len(self.starts)], np.empty(len(self.starts) - 1, np.float32)
        return np.subtract(sums[1:], sums[:-1], out=weights).reshape(self.shape)


@kernel
def _cell(value: float, origin: float, scale: float, cells: int) -> int:
    return min(max(int((value - origin) * scale), 0), cells - 1)


@kernel
def _count_slabs(points: Array, origin: float, scale: float, counts: Array) -> None:
    for row in range(len(points)):
        counts[_cell(points[row, 0], origin, scale, len(counts))] += 1


@kernel
def _scatter_slabs(points: Array, weights: Array, scale: float, cursors: Array, mesh: Mesh) -> None:
    out, out_weights = mesh.points, mesh.weights
    for row in range(len(points)):
        slab = _cell(points[row, 0], mesh.origin[0], scale, len(cursors))
        to = cursors[slab]
        cursors[slab] += 1
        out[to, 0], out[to, 1], out[to, 2] = points[row, 0], points[row, 1], points[row, 2]
        if len(weights):
            out_weights[to] = weights[row]


@kernel
def _sort_slabs(mesh: Mesh, edges: Array, first: int, last: int) -> None:
    """A counting sort of each slab, which is small enough to stay in the processor's cache."""
    _, ny, nz = mesh.shape
    out, out_weights, starts = mesh.points, mesh.weights, mesh.starts
    y_scale, z_scale = ny / mesh.size[1], nz / mesh.size[2]
    for slab in range(first, last):
        begin, end = edges[slab], edges[slab + 1]
        points, weights = out[begin:end].copy(), out_weights[begin:end].copy()
        cells, cursors = np.empty(end - begin, np.int32), np.zeros(ny * nz, np.int32)
        for row in range(end - begin):
            j = _cell(points[row, 1], mesh.origin[1], y_scale, ny)
            cells[row] = j * nz + _cell(points[row, 2], mesh.origin[2], z_scale, nz)
            cursors[cells[row]] += 1
        for cell in range(ny * nz):
            count = cursors[cell]
            starts[slab * ny * nz + cell] = cursors[cell] = begin
            begin += count
        for row in range(len(cells)):
            to = cursors[cells[row]]
            cursors[cells[row]] += 1
            out[to, 0], out[to, 1], out[to, 2] = points[row, 0], points[row, 1], points[row, 2]
            if len(weights):
                out_weights[to] = weights[row]


@kernel
def _sum_levels(mesh: Mesh) -> None:
    nx, ny, nz = mesh.shape
    sums, starts, weights = mesh.sums, mesh.starts, mesh.weights
    for cell in range(1, len(starts)):
        if len(weights):
            sums[cell] = sums[cell - 1]
            for row in range(starts[cell - 1], starts[cell]):
                sums[cell] += weights[row]
        else:
            sums[cell] = starts[cell]
    for level in range(1, len(mesh.levels) - 1):
        fine, coarse = sums[mesh.levels[level - 1] :], sums[mesh.levels[level] :]
        wide = (ny + 1) // 2
        for i in range(nx):
            for j in range(ny):
                source, target = (i * ny + j) * nz, (i // 2 * wide + j // 2) * nz
                for k in range(nz):
                    coarse[target + k + 1] += fine[source + k + 1] - fine[source + k]
        nx, ny = (nx + 1) // 2, wide
        for cell in range(nx * ny * nz):
            coarse[cell + 1] += coarse[cell]


def exact_weights(weights: Array) -> Array:
    """Round weights in their last bits, so that every sum of them is exact in any order."""
    quantum = 2.0 ** (np.ceil(np.log2(weights.max() * len(weights))) - 52)
    return np.rint(weights / quantum) * quantum


def check_size(points: Array, weighted: bool, copies: int = 1) -> None:
    """Refuse a job that is too large before any of it is allocated."""
    each = copies * (3 * points.itemsize + 24 * weighted) + WORKING_BYTES
    check_memory(len(points) * each, f"cleaning {len(points):,} tracers")
    if len(points) > MOST_TRACERS:
        raise ValueError(f"the limit is {MOST_TRACERS:,} tracers. Use subsample= (--subsample).")


def build_mesh(
    points: Array, weights: Array | None, box: Box, separation: float, threads: Threads
) -> Mesh:
    """Sort points that lie inside `box`. Weights must have been through `exact_weights`."""
    points = np.ascontiguousarray(points)
    weights = np.empty(0) if weights is None else weights
    nx, ny, nz = np.clip(box.size / (CELL * separation), 1, 4096).astype(int).tolist()
    widths = 2 ** np.arange(max(nx, ny).bit_length())
    levels = np.cumsum([0, *(-(-nx // widths) * -(-ny // widths) * nz + 1)])
    starts = np.full(nx * ny * nz + 1, len(points), np.int32)
    mesh = Mesh(
        np.empty_like(points), np.empty_like(weights), starts, np.zeros(levels[-1]), levels,
        (nx, ny, nz), box.origin, box.size,  # type: ignore[arg-type]
    )  # fmt: skip

    # Each part of the input gets its own stretch of each slab, so that threads never meet.
    parts = int(np.clip(len(points) // 250_000, 1, 64))
    cuts = np.linspace(0, len(points), parts + 1).astype(int)
    counts, scale = np.zeros((parts, nx), np.int64), nx / box.size[0]

    def count(first: int, last: int) -> None:
        for part in range(first, last):
            tally = np.zeros(nx, np.int64)
            _count_slabs(points[cuts[part] : cuts[part + 1]], box.origin[0], scale, tally)
            counts[part] = tally

    def scatter(first: int, last: int) -> None:
        for part in range(first, last):
            rows = slice(cuts[part], cuts[part + 1])
            _scatter_slabs(points[rows], weights[rows], scale, cursors[part].copy(), mesh)

    threads.run("mesh", parts, count, least=1)
    edges = np.cumsum([0, *counts.sum(axis=0)])
    cursors = edges[:-1] + counts.cumsum(axis=0) - counts
    threads.run("mesh", parts, scatter, least=1)
    threads.run("mesh", nx, lambda first, last: _sort_slabs(mesh, edges, first, last), least=8)
    _sum_levels(mesh)
    return mesh
