"""Kernels that count tracers in spheres. They call each other, so numba needs them in one file.

`allowed` is the weight that a sphere of unit radius holds at the threshold density.
"""

import math

import numpy as np

from ..support.checks import Array
from ..support.compiled import kernel
from .mesh import Mesh

Point = tuple[float, float, float]
# Covers rounding where a tracer or a sphere's edge lies on the face of a cell.
SLACK = 1e-9
# While climbing, larger crossings are sought only this far out. The final radii have no such limit.
HORIZON = 1.8


@kernel
def _turns(index: int, cells: int) -> int:
    """index // cells, without the division: it is nearly always 0."""
    turns = 0
    while index < turns * cells:
        turns -= 1
    while index >= (turns + 1) * cells:
        turns += 1
    return turns


@kernel
def runs_near(mesh: Mesh, centre: Point, radius: float) -> tuple[Array, int]:
    """Rows that may lie in a sphere, and how many.

    Each run is its first row, its end, and the image of the centre that is nearest to it.
    """
    nx, ny, nz = mesh.shape
    lx, ly, lz = mesh.size
    dx, dy, per_y, per_z = lx / nx, ly / ny, ny / ly, nz / lz
    x, y, z = centre[0] - mesh.origin[0], centre[1] - mesh.origin[1], centre[2] - mesh.origin[2]
    radius += SLACK * (lx + ly + lz)
    most = int(2 * radius / dx + 3) * int(2 * radius / dy + 3) * int(2 * radius / lz + 3)
    runs, starts = np.empty((most, 5)), mesh.starts
    used, rows = np.uint64(0), 0
    for i in range(math.floor((x - radius) / dx), math.floor((x + radius) / dx) + 1):
        disc = max(radius**2 - max(i * dx - x, x - (i + 1) * dx, 0.0) ** 2, 0.0)
        half, x_turns = math.sqrt(disc), _turns(i, nx)
        for j in range(math.floor((y - half) * per_y), math.floor((y + half) * per_y) + 1):
            depth = math.sqrt(max(disc - max(j * dy - y, y - (j + 1) * dy, 0.0) ** 2, 0.0))
            y_turns = _turns(j, ny)
            column = ((i - x_turns * nx) * ny + j - y_turns * ny) * nz
            low, high = math.floor((z - depth) * per_z), math.floor((z + depth) * per_z) + 1
            z_turns = _turns(low, nz)
            while z_turns * nz < high:
                first = starts[np.uint64(column + max(low - z_turns * nz, 0))]
                end = starts[np.uint64(column + min(high - z_turns * nz, nz))]
                runs[used, 0], runs[used, 1] = first, end
                runs[used, 2] = centre[0] - x_turns * lx
                runs[used, 3] = centre[1] - y_turns * ly
                runs[used, 4] = centre[2] - z_turns * lz
                used += np.uint64(end > first)
                rows += end - first
                z_turns += 1
    return runs[:used], rows


@kernel
def _distances(mesh: Mesh, centre: Point, radius: float) -> tuple[Array, Array]:
    """Squared distances and weights of the tracers closer than `radius`."""
    runs, rows = runs_near(mesh, centre, radius)
    points, weights = mesh.points, mesh.weights
    squares, kept = np.empty(rows + 1), np.empty(rows + 1)
    found = np.uint64(0)
    for run in range(len(runs)):
        x, y, z = runs[run, 2], runs[run, 3], runs[run, 4]
        for row in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            square = (
                (points[row, 0] - x) ** 2 + (points[row, 1] - y) ** 2 + (points[row, 2] - z) ** 2
            )
            squares[found] = square
            kept[found] = weights[row] if len(weights) else 1.0
            found += np.uint64(square < radius * radius)
    return squares[:found], kept[:found]


@kernel
def _weight_within(mesh: Mesh, centre: Point, radius: float, core: float) -> tuple[float, float]:
    """The weight within `radius`, and within the smaller radius `core`."""
    runs, _ = runs_near(mesh, centre, radius)
    points, weights = mesh.points, mesh.weights
    total, inner, count, inner_count = 0.0, 0.0, 0, 0
    for run in range(len(runs)):
        x, y, z = runs[run, 2], runs[run, 3], runs[run, 4]
        for row in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            square = (
                (points[row, 0] - x) ** 2 + (points[row, 1] - y) ** 2 + (points[row, 2] - z) ** 2
            )
            if len(weights):
                total += weights[row] * (square < radius * radius)
                inner += weights[row] * (square < core * core)
            else:
                count += square < radius * radius
                inner_count += square < core * core
    return total + count, inner + inner_count


@kernel
def _block(index: int, cells: int, level: int) -> tuple[int, int, int]:
    """The block of a level that holds an unwrapped cell: its number, first cell and end."""
    shift = _turns(index, cells) * cells
    block = (index - shift) >> level
    return block, shift + (block << level), shift + min((block + 1) << level, cells)


@kernel
def _weight_at_least(mesh: Mesh, centre: Point, radius: float, columns: float) -> float:
    """The weight in cells wholly inside a sphere, from at most `columns` columns to a radius."""
    nx, ny, nz = mesh.shape
    lx, ly, lz = mesh.size
    dx, dy, per_z = lx / nx, ly / ny, nz / lz
    x, y, z = centre[0] - mesh.origin[0], centre[1] - mesh.origin[1], centre[2] - mesh.origin[2]
    radius -= SLACK * (lx + ly + lz)
    level = 0
    while level < len(mesh.levels) - 2 and radius > columns * max(dx, dy) * (1 << level):
        level += 1
    sums, base, wide = mesh.sums, mesh.levels[level], ((ny - 1) >> level) + 1
    total = 0.0
    i = math.ceil((x - radius) / dx)
    while i * dx < x + radius:
        block_x, first, i = _block(i, nx, level)
        disc = radius**2 - max(x - first * dx, i * dx - x) ** 2
        half = math.sqrt(max(disc, 0.0))
        j = math.ceil((y - half) / dy)
        while j * dy < y + half:
            block_y, first, j = _block(j, ny, level)
            depth = math.sqrt(max(disc - max(y - first * dy, j * dy - y) ** 2, 0.0))
            low, high = math.ceil((z - depth) * per_z), math.floor((z + depth) * per_z)
            if high > low:
                column = base + (block_x * wide + block_y) * nz
                shift = _turns(low, nz) * nz
                top = np.uint64(column + min(high - shift, nz))
                total += sums[top] - sums[np.uint64(column + low - shift)]
                if high - shift > nz:
                    total += sums[column + high - shift - nz] - sums[column]
    return total


@kernel
def _last_crossing(squares: Array, weights: Array, allowed: float, radius: float) -> float:
    """The distance to the farthest tracer that has at most the allowed weight nearer than it.

    A histogram in volume, with about one bin for each tracer, finds it without a sort.
    """
    bins = len(squares) // 2 + 1
    per_volume = bins / radius**3
    places, totals = np.empty(len(squares), np.int32), np.zeros(bins + 1)
    for row in range(len(squares)):
        places[row] = min(int(squares[row] * math.sqrt(squares[row]) * per_volume), bins)
    below = 0.0
    for row in range(len(squares)):
        totals[places[row]] += weights[row]
        below += weights[row]
    for place in range(bins, -1, -1):
        below -= totals[place]
        most = allowed * (place + 1) / per_volume * (1 + SLACK)
        best, previous, inside = -1.0, -1.0, below
        # Walk out through the bin's tracers, taking those at equal distances together.
        while inside <= most and inside < below + totals[place]:
            nearest, weight = np.inf, 0.0
            for row in range(len(squares)):
                if places[row] == place and previous < squares[row] <= nearest:
                    weight = weights[row] + (weight if squares[row] == nearest else 0.0)
                    nearest = squares[row]
            if inside <= allowed * math.sqrt(nearest) ** 3:
                best = math.sqrt(nearest)
            previous, inside = nearest, inside + weight
        if best >= 0:
            return best
    return 0.0


@kernel
def _threshold_radius(
    mesh: Mesh, centre: Point, allowed: float, guess: float, r_max: float, horizon: float
) -> float:
    """The largest radius at or below the threshold; infinite if r_max is. `guess` only saves time.

    A sphere that holds weight W stays above the threshold out to (W / allowed)^(1/3). A few such
    jumps prove that no crossing lies between `unproved` and r_max. With a finite `horizon`, the
    proof stops at that many times `unproved`, and the radius is only a lower limit.
    """
    unproved = min(guess, r_max)
    squares, weights = _distances(mesh, centre, unproved)
    gathered, radius, weight, columns = unproved, unproved, weights.sum(), 7.0
    while True:
        reach = (weight / allowed) ** (1 / 3) * (1 - SLACK)
        if reach > min(r_max, horizon * unproved):
            break
        if reach > 1.02 * radius:
            radius = reach
        elif radius < r_max:
            radius = unproved = min(1.2 * radius, r_max)
        else:
            break
        weight, enough = (
            _weight_at_least(mesh, centre, radius, columns),
            allowed * (1.05 * radius) ** 3,
        )
        while weight < enough and columns * mesh.size[0] < radius * mesh.shape[0]:
            columns *= 2
            weight = _weight_at_least(mesh, centre, radius, columns)
        if weight < enough:
            weight = _weight_within(mesh, centre, radius, 0.0)[0]
    if radius == r_max and weight <= allowed * r_max**3:
        return np.inf
    if unproved > gathered:
        squares, weights = _distances(mesh, centre, unproved)
    return _last_crossing(squares, weights, allowed, unproved)


@kernel
def threshold_radii(
    mesh: Mesh,
    centres: Array,
    allowed: float,
    guess: float,
    r_max: Array,
    horizon: float,
    out: Array,
) -> None:
    for row in range(len(centres)):
        centre = (centres[row, 0], centres[row, 1], centres[row, 2])
        out[row] = _threshold_radius(mesh, centre, allowed, guess, r_max[row], horizon)


@kernel
def weights_within(mesh: Mesh, centres: Array, radii: Array, share: float, out: Array) -> None:
    """Two columns: the weight within each radius, and within `share` of it."""
    for row in range(len(centres)):
        centre = (centres[row, 0], centres[row, 1], centres[row, 2])
        out[row, 0], out[row, 1] = _weight_within(mesh, centre, radii[row], share * radii[row])


@kernel
def next_distances(mesh: Mesh, centres: Array, radii: Array, step: float, out: Array) -> None:
    """The distance to the nearest tracer at or beyond each radius."""
    for row in range(len(centres)):
        centre = (centres[row, 0], centres[row, 1], centres[row, 2])
        reach, nearest = step, np.inf
        while nearest == np.inf:
            for square in _distances(mesh, centre, radii[row] + reach)[0]:
                nearest = square if radii[row] ** 2 <= square < nearest else nearest
            reach *= 2
        out[row] = math.sqrt(nearest)


@kernel
def shell_weights(mesh: Mesh, centres: Array, radii: Array, out: Array) -> None:
    """The weight in shells of equal thickness out to each radius; `out` has a column for each."""
    shells = out.shape[1]
    for row in range(len(centres)):
        centre = (centres[row, 0], centres[row, 1], centres[row, 2])
        squares, weights = _distances(mesh, centre, radii[row])
        for n in range(len(squares)):
            out[row, min(int(math.sqrt(squares[n]) / radii[row] * shells), shells - 1)] += weights[
                n
            ]


@kernel
def neighbours(mesh: Mesh, centre: Point, radius: float) -> Array:
    """The offset from the centre, and the weight, of each tracer closer than `radius`."""
    runs, rows = runs_near(mesh, centre, radius)
    points, weights = mesh.points, mesh.weights
    near, found = np.empty((rows + 1, 4)), np.uint64(0)
    for run in range(len(runs)):
        cx, cy, cz = runs[run, 2], runs[run, 3], runs[run, 4]
        for row in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            x, y, z = points[row, 0] - cx, points[row, 1] - cy, points[row, 2] - cz
            near[found, 0], near[found, 1], near[found, 2] = x, y, z
            near[found, 3] = weights[row] if len(weights) else 1.0
            found += np.uint64(x * x + y * y + z * z < radius * radius)
    return near[:found]


@kernel
def _shell(mesh: Mesh, centre: Point, unit: float, inner: float, outer: float) -> Array:
    """Rows x, y, z, weight and r² of the tracers between two radii, in units of `unit`.

    The length is padded to a multiple of 64 with weightless points, to suit vector instructions.
    """
    runs, rows = runs_near(mesh, centre, outer * unit)
    points, weights = mesh.points, mesh.weights
    near = np.empty((5, rows + 1), np.float32)
    found, scale = np.uint64(0), 1 / unit
    for run in range(len(runs)):
        cx, cy, cz = runs[run, 2], runs[run, 3], runs[run, 4]
        for row in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            x, y = (points[row, 0] - cx) * scale, (points[row, 1] - cy) * scale
            z = (points[row, 2] - cz) * scale
            near[0, found], near[1, found], near[2, found] = x, y, z
            near[3, found] = weights[row] if len(weights) else 1.0
            square = x * x + y * y + z * z
            near[4, found] = square
            found += np.uint64((square < outer * outer) & (square >= inner * inner))
    padded = np.zeros((5, (np.int64(found) + 63) // 64 * 64), np.float32)
    for axis in range(5):
        for row in range(found):
            padded[axis, row] = near[axis, row]
    return padded


@kernel
def _score(
    near: Array, trials: Array, count: int, blur: float, scale: float, scores: Array
) -> None:
    """The weight in a unit sphere with a soft edge, about each trial centre.

    It is summed in integers, which vectorise and do not depend on the order of the tracers.
    """
    zero, top, weights = np.float32(0), np.float32(blur), near[3] * np.float32(scale / blur)
    for trial in range(count):
        x, y, z = trials[trial, 0], trials[trial, 1], trials[trial, 2]
        edge = np.float32(1 + blur / 2) - x * x - y * y - z * z
        x, y, z, total = x + x, y + y, z + z, np.int32(0)
        for row in range(near.shape[1]):
            depth = edge - near[4, row] + x * near[0, row] + y * near[1, row] + z * near[2, row]
            depth = depth if depth > zero else zero
            depth = depth if depth < top else top
            total = np.int32(total + np.int32(depth * weights[row]))
        scores[trial] = total


@kernel
def _keep_lowest(trials: Array, scores: Array, count: int, beam: Array) -> None:
    for rank in range(len(beam)):
        lowest, best = scores[0], 0
        for trial in range(count):
            lowest = min(lowest, scores[trial])
        while scores[best] != lowest:
            best += 1
        beam[rank, 0], beam[rank, 1], beam[rank, 2] = (
            trials[best, 0],
            trials[best, 1],
            trials[best, 2],
        )
        scores[best] = 2**31 - 1


@kernel
def climb(
    mesh: Mesh, centres: Array, radii: Array, allowed: float, least: float, r_max: float,
    lattice: Array, spacing: float, reach: float, levels: int, width: int, tries: int,
    zoom: float,
) -> None:  # fmt: skip
    """Move each centre to the best point found nearby, if its threshold radius is larger there.

    A beam search for the emptiest sphere of `zoom` times the radius: score every point of `lattice`,
    keep the `width` best, split each in eight, and repeat `levels` times. The `tries` best are
    then measured exactly. `lattice`, `spacing` and `reach` are in units of that sphere.
    """
    trials = np.empty((max(len(lattice), 8 * width), 3), np.float32)
    scores, beam = np.empty(len(trials), np.int32), np.empty((width, 3), np.float32)
    for row in range(len(centres)):
        cx, cy, cz = centres[row, 0], centres[row, 1], centres[row, 2]
        unit = max(min(radii[row], r_max) * zoom, least)
        margin = reach + 0.5 * spacing
        near = _shell(mesh, (cx, cy, cz), unit, max(1 - margin, 0.0), 1 + margin)
        heaviest = 1e-30
        for n in range(near.shape[1]):
            heaviest = max(heaviest, near[3, n])
        scale = 2.0**30 / (heaviest * max(near.shape[1], 1024))
        _score(near, lattice, len(lattice), spacing, scale, scores)
        _keep_lowest(lattice, scores, len(lattice), beam)
        step = spacing
        for _ in range(levels):
            step /= 2
            for n in range(8 * width):
                for axis in range(3):
                    trials[n, axis] = beam[n // 8, axis] + step * ((n >> axis & 1) - 0.5)
            _score(near, trials, 8 * width, step, scale, scores)
            _keep_lowest(trials, scores, 8 * width, beam)
        best, largest, limit = (cx, cy, cz), radii[row], min(1.15 * unit, r_max)
        for n in range(tries):
            trial = (cx + unit * beam[n, 0], cy + unit * beam[n, 1], cz + unit * beam[n, 2])
            radius = _threshold_radius(mesh, trial, allowed, limit, limit, HORIZON)
            if radius > largest:
                best, largest = trial, radius
        if largest > radii[row]:
            radius = _threshold_radius(
                mesh, best, allowed, max(1.3 * unit, 2 * least), r_max, HORIZON
            )
            centres[row, 0], centres[row, 1], centres[row, 2] = best
            radii[row] = radius
