"""Which spheres to keep, going down them in order of merit."""

import math

import numpy as np

from ..geometry.box import Box
from ..support.checks import Array
from ..support.compiled import kernel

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
    return np.lexsort([*centres.T, *keys[::-1]])


@kernel
def _sweep(centres: Array, radii: Array, size: Array, shape: Array, as_points: bool) -> Array:
    """Each sphere is listed in every cell that it touches, so a test is local whatever the radii."""
    heads = np.full(shape[0] * shape[1] * shape[2], -1, np.int64)
    members, links = [0][:0], [0][:0]
    low, high = np.empty(3, np.int64), np.empty(3, np.int64)
    free = np.ones(len(radii), np.bool_)
    for row in range(len(radii)):
        for listing in range(2):
            reach = 0.0 if listing and as_points else radii[row]
            for axis in range(3):
                scale = shape[axis] / size[axis]
                low[axis] = math.floor((centres[row, axis] - reach) * scale)
                high[axis] = math.floor((centres[row, axis] + reach) * scale) + 1
                high[axis] = min(high[axis], low[axis] + shape[axis])
            for i in range(low[0], high[0]):
                for j in range(low[1], high[1]):
                    column = (i % shape[0] * shape[1] + j % shape[1]) * shape[2]
                    for k in range(low[2], high[2]):
                        cell = column + k % shape[2]
                        if listing:
                            members.append(row)
                            links.append(heads[cell])
                            heads[cell] = len(members) - 1
                            continue
                        entry = heads[cell]
                        while entry >= 0 and free[row]:
                            other, entry, square = members[entry], links[entry], 0.0
                            for axis in range(3):
                                gap = abs(centres[row, axis] - centres[other, axis])
                                square += min(gap, size[axis] - gap) ** 2
                            limit = reach + (0.0 if as_points else radii[other])
                            free[row] = square >= limit * limit
            if not (free[row] or as_points):
                break
    return free


def _free(centres: Array, radii: Array, box: Box, as_points: bool) -> Array:
    if not len(radii):
        return np.zeros(0, bool)
    size = np.array(box.size)
    cell = max(3 * float(np.median(radii)), (box.volume / len(radii) / 4) ** (1 / 3))
    shape = np.maximum(size / cell, 1).astype(np.int64)
    return _sweep(
        box.wrap(centres) - box.origin, np.ascontiguousarray(radii), size, shape, as_points
    )


def without_overlaps(centres: Array, radii: Array, box: Box) -> Array:
    """Whether each sphere overlaps none that was kept before it."""
    return _free(centres, radii, box, False)


def without_earlier_centres(centres: Array, radii: Array, box: Box) -> Array:
    """Whether each sphere holds the centre of no earlier one, kept or not."""
    return _free(centres, radii, box, True)
