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
# Cell tables, the starting points, and the grids that they come from.
WORKING_BYTES = 14


class Mesh(NamedTuple):
    """Tracers in a periodic box, numbered cell by cell.

    `points` is a sorted copy; or, to save memory, the user's own array, whose rows `order` lists.
    `weights` is sorted, and empty if all are 1. `starts` gives each cell's first tracer. `sums`
    holds running sums of weight along the cells, then the same for columns 2, 4, 8, ... cells wide;
    each level begins at its entry in `levels`. Without weights, `starts` serves as the first level.
    """

    points: Array
    order: Array | None
    weights: Array
    starts: Array
    sums: Array
    levels: Array
    shape: tuple[int, int, int]
    origin: tuple[float, float, float]
    size: tuple[float, float, float]

    def cell_weights(self) -> Array:
        sums = self.sums[: len(self.starts)] if len(self.weights) else self.starts
        weights = np.empty(len(sums) - 1, np.float32)
        return np.subtract(sums[1:], sums[:-1], out=weights).reshape(self.shape)


@kernel
def row_of(order: Array | None, tracer: int) -> np.uint64:
    """Where a tracer is in `Mesh.points`. The choice is made as the kernel is compiled."""
    if order is None:
        return np.uint64(tracer)
    return np.uint64(order[tracer])


@kernel
def cell_of(value: float, origin: float, scale: float, cells: int) -> np.int32:
    """Clipped as a float and converted to 32 bits, both of which vectorise."""
    place, last = (value - origin) * scale, cells - 1.0
    place = place if place < last else last
    return np.int32(place if place > 0 else 0.0)


@kernel
def _count_slabs(mesh: Mesh, points: Array, slabs: Array, counts: Array) -> None:
    """Fill in each point's slab, and count the points in each."""
    origin, scale, cells = mesh.origin[0], mesh.shape[0] / mesh.size[0], mesh.shape[0]
    for row in range(len(points)):
        slabs[row] = cell_of(points[row, 0], origin, scale, cells)
    for row in range(len(points)):
        counts[slabs[row]] += 1


@kernel
def _scatter_slabs(
    mesh: Mesh, order: Array | None, points: Array, weights: Array, slabs: Array, first: int,
    last: int, cursors: Array,
) -> None:  # fmt: skip
    out, out_weights = mesh.points, mesh.weights
    for row in range(np.uint64(first), np.uint64(last)):
        to = np.uint64(cursors[slabs[row]])
        cursors[slabs[row]] += 1
        if order is None:
            out[to, 0], out[to, 1], out[to, 2] = points[row, 0], points[row, 1], points[row, 2]
        else:
            order[to] = row
        if len(weights):
            out_weights[to] = weights[row]


@kernel
def _sort_slabs(mesh: Mesh, order: Array | None, edges: Array, first: int, last: int) -> None:
    """A counting sort of each slab, which is small enough to stay in the processor's cache."""
    _, ny, nz = mesh.shape
    out, out_weights, starts = mesh.points, mesh.weights, mesh.starts
    y_scale, z_scale = ny / mesh.size[1], nz / mesh.size[2]
    for slab in range(first, last):
        begin, end = edges[slab], edges[slab + 1]
        count, weights = end - begin, out_weights[begin:end].copy()
        points = np.empty((count, 3), out.dtype)
        for row in range(count):
            for axis in range(3):
                points[row, axis] = out[row_of(order, begin + row), axis]
        if order is not None:
            rows = order[begin:end].copy()
        cells, cursors = np.empty(end - begin, np.uint32), np.zeros(ny * nz, np.uint32)
        for row in range(count):
            j = cell_of(points[row, 1], mesh.origin[1], y_scale, ny)
            cells[row] = j * nz + cell_of(points[row, 2], mesh.origin[2], z_scale, nz)
        for row in range(count):
            cursors[cells[row]] += 1
        for cell in range(ny * nz):
            inside = cursors[cell]
            starts[slab * ny * nz + cell] = cursors[cell] = begin
            begin += inside
        for row in range(count):
            to = cursors[cells[row]]
            cursors[cells[row]] += 1
            if order is None:
                out[to, 0], out[to, 1], out[to, 2] = points[row, 0], points[row, 1], points[row, 2]
            else:
                order[to] = rows[row]
            if len(weights):
                out_weights[to] = weights[row]


@kernel
def weight_between(starts: Array, sums: Array, counted: bool, first: int, end: int) -> float:
    """The weight in a range of a level's cells; from `starts` where tracers are merely `counted`."""
    if counted:
        return float(starts[np.uint64(end)] - starts[np.uint64(first)])
    return sums[np.uint64(end)] - sums[np.uint64(first)]


@kernel
def _sum_levels(mesh: Mesh) -> None:
    nx, ny, nz = mesh.shape
    sums, starts, weights = mesh.sums, mesh.starts, mesh.weights
    for cell in range(1, len(starts) if len(weights) else 0):
        sums[cell] = sums[cell - 1]
        for row in range(starts[cell - 1], starts[cell]):
            sums[cell] += weights[row]
    for level in range(1, len(mesh.levels) - 1):
        fine, coarse = mesh.levels[level - 1], mesh.levels[level]
        wide, counted = (ny + 1) // 2, level == 1 and not len(weights)
        for i in range(nx):
            for j in range(ny):
                source, target = fine + (i * ny + j) * nz, coarse + (i // 2 * wide + j // 2) * nz
                for k in range(nz):
                    weight = weight_between(starts, sums, counted, source + k, source + k + 1)
                    sums[np.uint64(target + k + 1)] += weight
        nx, ny = (nx + 1) // 2, wide
        for cell in range(coarse, coarse + nx * ny * nz):
            sums[cell + 1] += sums[cell]


def exact_weights(weights: Array) -> Array:
    """Round weights in their last bits, so that every sum of them is exact in any order."""
    quantum = 2.0 ** (np.ceil(np.log2(weights.max() * len(weights))) - 52)
    return np.rint(weights / quantum) * quantum


def check_size(points: Array, weighted: bool, copies: int = 1) -> None:
    """Refuse a job that is too large before any of it is allocated."""
    copies = max(copies, not points.flags.c_contiguous)
    each = copies * 3 * points.itemsize + max(copies, 1) * 24 * weighted + WORKING_BYTES
    check_memory(len(points) * each, f"cleaning {len(points):,} tracers")
    if len(points) > MOST_TRACERS:
        raise ValueError(f"the limit is {MOST_TRACERS:,} tracers. Use subsample= (--subsample).")


def build_mesh(
    points: Array,
    weights: Array | None,
    box: Box,
    separation: float,
    threads: Threads,
    copy: bool = True,
) -> Mesh:
    """Sort points that lie inside `box`. Weights must have been through `exact_weights`.

    Without a `copy` of the points, the mesh is smaller and slower, and gives the same results.
    """
    points = np.ascontiguousarray(points)
    weights = np.empty(0) if weights is None else weights
    nx, ny, nz = np.clip(box.size / (CELL * separation), 1, 4096).astype(int).tolist()
    widths = 2 ** np.arange(max(nx, ny).bit_length())
    lengths = -(-nx // widths) * -(-ny // widths) * nz + 1
    if not len(weights):
        lengths[0] = 0
    levels = np.cumsum([0, *lengths])
    mesh = Mesh(
        np.empty_like(points) if copy else points,
        None if copy else np.empty(len(points), np.uint32),
        np.empty_like(weights),
        np.full(nx * ny * nz + 1, len(points), np.int32),
        np.zeros(levels[-1]),
        levels,
        (nx, ny, nz),
        box.origin,  # type: ignore[arg-type]
        box.size,  # type: ignore[arg-type]
    )

    # Each part of the input gets its own stretch of each slab, so that threads never meet.
    parts = int(np.clip(len(points) // 250_000, 1, 64))
    cuts = np.linspace(0, len(points), parts + 1).astype(int)
    counts, slabs = np.zeros((parts, nx), np.int64), np.empty(len(points), np.uint16)

    def count(first: int, last: int) -> None:
        for part in range(first, last):
            tally = np.zeros(nx, np.int64)
            rows = slice(cuts[part], cuts[part + 1])
            _count_slabs(mesh, points[rows], slabs[rows], tally)
            counts[part] = tally

    def scatter(first: int, last: int) -> None:
        for part in range(first, last):
            own = cursors[part].copy()
            _scatter_slabs(mesh, mesh.order, points, weights, slabs, *cuts[part : part + 2], own)

    threads.run("mesh", parts, count, least=1)
    edges = np.cumsum([0, *counts.sum(axis=0)])
    cursors = edges[:-1] + counts.cumsum(axis=0) - counts
    threads.run("mesh", parts, scatter, least=1)
    threads.run("mesh", nx, lambda a, b: _sort_slabs(mesh, mesh.order, edges, a, b), least=8)
    _sum_levels(mesh)
    return mesh
