"""Which spheres to keep, going down them in order of merit."""

import math

import numpy as np

from ..geometry.box import Box
from ..support.checks import Array
from ..support.compiled import kernel
from ..support.threads import Threads

# The quantities that each rule ranks by, first to last. A minus sign puts the highest first.
RULES = {
    "largest": ("-radius",),
    "lowest-central-density": ("central_density", "-contrast", "-radius"),
    "highest-central-density": ("-central_density", "-contrast", "-radius"),
    "highest-contrast": ("-contrast", "central_density", "-radius"),
    "lowest-contrast": ("contrast", "central_density", "-radius"),
    "none": ("-radius",),
}


def order_of_merit(rule: str, centres: Array, **quantities: Array) -> Array:
    """Rows from best to worst. Position settles the last ties, so the input's order never does."""
    known = [key for key in RULES[rule] if key.lstrip("-") in quantities]
    keys = [-quantities[key[1:]] if key[0] == "-" else quantities[key] for key in known]
    order = np.lexsort(keys[::-1])
    tied = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
    return np.lexsort([*centres.T, *keys[::-1]]) if tied.any() else order


@kernel
def _square(centres: Array, row: int, other: int, size: Array) -> float:
    """The squared distance between two centres in a periodic box."""
    square = 0.0
    for axis in range(3):
        gap = abs(centres[row, axis] - centres[other, axis])
        square += min(gap, size[axis] - gap) ** 2
    return square


@kernel
def _touched(
    centres: Array, row: int, reach: float, origin: Array, size: Array, shape: Array, out: Array
) -> int:
    """List in `out` the cells within `reach` of a centre along every axis, and say how many."""
    count, out[0] = 1, 0
    for axis in range(3):
        cells, scale = shape[axis], shape[axis] / size[axis]
        low = math.floor((centres[row, axis] - origin[axis] - reach) * scale)
        span = min(math.floor((centres[row, axis] - origin[axis] + reach) * scale) + 1 - low, cells)
        if not 0 <= low < cells:
            low %= cells
        for n in range(count - 1, -1, -1):
            base = out[n] * cells + low
            for step in range(span):
                out[n * span + step] = base + step - (cells if low + step >= cells else 0)
        count *= span
    return count


@kernel
def _sweep(centres: Array, radii: Array, origin: Array, size: Array, shape: Array) -> Array:
    """Each sphere is listed in every cell that it touches, so a test is local whatever the radii."""
    heads = np.full(shape[0] * shape[1] * shape[2], -1, np.int64)
    cells, members, links = np.empty_like(heads), [0][:0], [0][:0]
    free = np.empty(len(radii), np.bool_)
    for row in range(len(radii)):
        count, clear = _touched(centres, row, radii[row], origin, size, shape, cells), True
        for n in range(count):
            entry = heads[cells[n]]
            while entry >= 0 and clear:
                other, entry = members[entry], links[entry]
                clear = _square(centres, row, other, size) >= (radii[row] + radii[other]) ** 2
        free[row] = clear
        for n in range(count if clear else 0):
            members.append(row)
            links.append(heads[cells[n]])
            heads[cells[n]] = len(members) - 1
    return free


@kernel
def _outranks(centres: Array, radii: Array, other: int, row: int) -> bool:
    """The order of `order_of_merit` for the rule "largest"."""
    if radii[other] != radii[row]:
        return radii[other] > radii[row]
    for axis in range(2, -1, -1):
        if centres[other, axis] != centres[row, axis]:
            return centres[other, axis] < centres[row, axis]
    return other < row


@kernel
def _list_by_cell(
    centres: Array, rivals: Array, origin: Array, size: Array, shape: Array
) -> tuple[Array, Array]:
    """Each cell's last rival, and each rival's previous one; -1 ends a list."""
    heads = np.full(shape[0] * shape[1] * shape[2], -1, np.int64)
    links = np.empty(len(rivals), np.int64)
    for row in range(len(rivals)):
        if rivals[row]:
            cell = 0
            for axis in range(3):
                scale = shape[axis] / size[axis]
                place = int((centres[row, axis] - origin[axis]) * scale)
                cell = cell * shape[axis] + min(max(place, 0), shape[axis] - 1)
            links[row], heads[cell] = heads[cell], row
    return heads, links


@kernel
def _unbeaten(
    centres: Array, radii: Array, rows: Array, heads: Array, links: Array, origin: Array,
    size: Array, shape: Array, free: Array,
) -> None:  # fmt: skip
    cells = np.empty(len(heads), np.int64)
    for row in rows:
        beaten = False
        for n in range(_touched(centres, row, radii[row], origin, size, shape, cells)):
            other = heads[cells[n]]
            while other >= 0 and not beaten:
                if (
                    radii[other] >= radii[row]
                    and _square(centres, row, other, size) < radii[row] ** 2
                ):
                    beaten = _outranks(centres, radii, other, row)
                other = links[other]
        free[row] = not beaten


def _grid(box: Box, radii: Array) -> tuple[Array, Array, Array]:
    """The box's origin and size, and the cells along each side."""
    size = np.array(box.size)
    cell = max(3 * float(radii.mean()), (box.volume / len(radii) / 4) ** (1 / 3))
    return np.array(box.origin), size, np.maximum(size / cell, 1).astype(np.int64)


def without_overlaps(centres: Array, radii: Array, box: Box) -> Array:
    """Whether each sphere overlaps none that was kept before it."""
    if not len(radii):
        return np.zeros(0, bool)
    return _sweep(box.wrap(centres), np.ascontiguousarray(radii), *_grid(box, radii))


def without_larger_centres(
    centres: Array, radii: Array, tested: Array, rivals: Array, box: Box, threads: Threads
) -> Array:
    """Whether each sphere is `tested`, and holds the centre of none of the larger `rivals`.

    The centres must lie in the box.
    """
    free, rows = np.zeros(len(radii), bool), np.flatnonzero(tested)
    if len(rows):
        grid = _grid(box, radii[rows])
        lists = _list_by_cell(centres, rivals, *grid)

        def work(a: int, b: int) -> None:
            _unbeaten(centres, radii, rows[a:b], *lists, *grid, free)

        threads.run("summits", len(rows), work, least=2048)
    return free


def summits_reached(points: Array, centres: Array, radii: Array, box: Box) -> Array:
    """For each point, the row of the nearest centre if that sphere holds it, and otherwise -1."""
    from scipy.spatial import KDTree  # Slow to import, and needed only with a finder's voids.

    # The second remainder takes a point that rounded up to the far face back to the near one.
    tree = KDTree((centres - box.origin) % box.size % box.size, boxsize=box.size)
    distances, rows = tree.query(points - box.origin)
    return np.where(distances < radii[rows], rows, -1)
