"""Kernels that count tracers in spheres. They call each other, so numba needs them in one file.

`allowed` is the weight that a sphere of unit radius holds at the threshold density.
"""

import math

import numpy as np

from ..support.checks import Array
from ..support.compiled import kernel
from .mesh import Mesh, row_of, weight_between

Point = tuple[float, float, float]
# Covers rounding where a tracer or a sphere's edge lies on the face of a cell.
SLACK = 1e-9
# While climbing, larger crossings are sought only this far out. The final radii have no such limit.
HORIZON = 1.8
# Lists of tracers are padded to a multiple of this, to suit vector instructions.
LANES = 8
WORST = 2**31 - 1
# Steps finer than s lower a sphere's weight by a share of at most LEAN s from the slope, and
# LUCK √s from the noise of the tracers in the least sphere.
LEAN, LUCK = 0.8, 0.35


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
            y_turns = 0 if 0 <= j < ny else _turns(j, ny)
            column = ((i - x_turns * nx) * ny + j - y_turns * ny) * nz
            low, high = math.floor((z - depth) * per_z), math.floor((z + depth) * per_z) + 1
            z_turns = 0 if 0 <= low < nz else _turns(low, nz)
            while z_turns * nz < high:
                first = starts[np.uint64(column + max(low - z_turns * nz, 0))]
                end = starts[np.uint64(column + min(high - z_turns * nz, nz))]
                runs[used, 0], runs[used, 1] = first, end
                runs[used, 2] = centre[0] - x_turns * lx
                runs[used, 3] = centre[1] - y_turns * ly
                runs[used, 4] = centre[2] - z_turns * lz
                used += np.uint64(1)
                rows += end - first
                z_turns += 1
    return runs[:used], rows


@kernel
def _distances(mesh: Mesh, centre: Point, radius: float) -> tuple[Array, Array]:
    """Squared distances and weights of the tracers closer than `radius`."""
    runs, rows = runs_near(mesh, centre, radius)
    points, order, weights = mesh.points, mesh.order, mesh.weights
    squares, kept = np.empty(rows + 1), np.empty(rows + 1)
    found = np.uint64(0)
    for run in range(len(runs)):
        x, y, z = runs[run, 2], runs[run, 3], runs[run, 4]
        for tracer in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            row = row_of(order, tracer)
            square = (
                (points[row, 0] - x) ** 2 + (points[row, 1] - y) ** 2 + (points[row, 2] - z) ** 2
            )
            squares[found] = square
            kept[found] = weights[tracer] if len(weights) else 1.0
            found += np.uint64(square < radius * radius)
    return squares[:found], kept[:found]


@kernel
def _weight_within(mesh: Mesh, centre: Point, radius: float, core: float) -> tuple[float, float]:
    """The weight within `radius`, and within the smaller radius `core`."""
    runs, _ = runs_near(mesh, centre, radius)
    points, order, weights = mesh.points, mesh.order, mesh.weights
    total, inner, count, inner_count = 0.0, 0.0, 0, 0
    for run in range(len(runs)):
        x, y, z = runs[run, 2], runs[run, 3], runs[run, 4]
        for tracer in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            row = row_of(order, tracer)
            square = (
                (points[row, 0] - x) ** 2 + (points[row, 1] - y) ** 2 + (points[row, 2] - z) ** 2
            )
            if len(weights):
                total += weights[tracer] * (square < radius * radius)
                inner += weights[tracer] * (square < core * core)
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
    starts, counted, total = mesh.starts, level == 0 and not len(mesh.weights), 0.0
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
                top, wrapped = column + min(high - shift, nz), high - shift - nz
                total += weight_between(starts, sums, counted, column + low - shift, top)
                if wrapped > 0:
                    total += weight_between(starts, sums, counted, column, column + wrapped)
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
    guess: Array,
    r_max: Array,
    horizon: float,
    out: Array,
) -> None:
    for row in range(len(centres)):
        centre = (centres[row, 0], centres[row, 1], centres[row, 2])
        out[row] = _threshold_radius(mesh, centre, allowed, guess[row], r_max[row], horizon)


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
def _shell(
    mesh: Mesh, centre: Point, unit: float, inner: float, outer: float
) -> tuple[Array, int, float]:
    """Rows x, y, z and weight of the tracers between two radii, in units of `unit`; and how many.

    The weights are scaled so that their sum fits in 32 bits. The factor is returned last.
    """
    runs, rows = runs_near(mesh, centre, outer * unit)
    points, order, weights = mesh.points, mesh.order, mesh.weights
    near = np.empty((4, rows + LANES), np.float32)
    xs, ys, zs, ws = near[0], near[1], near[2], near[3]
    low, high = np.float32((inner * unit) ** 2), np.float32((outer * unit) ** 2)
    found = np.uint64(0)
    for run in range(len(runs)):
        cx, cy = points.dtype.type(runs[run, 2]), points.dtype.type(runs[run, 3])
        cz = points.dtype.type(runs[run, 4])
        for tracer in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            row = row_of(order, tracer)
            x, y = np.float32(points[row, 0] - cx), np.float32(points[row, 1] - cy)
            z = np.float32(points[row, 2] - cz)
            xs[found], ys[found], zs[found] = x, y, z
            if len(weights):
                ws[found] = weights[tracer]
            square = x * x + y * y + z * z
            found += np.uint64((square < high) & (square >= low))
    count, heaviest = np.int64(found), np.float32(1e-20 if len(weights) else 1)
    for row in range(count if len(weights) else 0):
        heaviest = ws[row] if ws[row] > heaviest else heaviest
    shrink, scale = np.float32(1 / unit), np.float32(2.0**30 / (heaviest * max(int(count), 4096)))
    for row in range(count):
        xs[row], ys[row], zs[row] = xs[row] * shrink, ys[row] * shrink, zs[row] * shrink
        ws[row] = ws[row] * scale if len(weights) else scale
    return near, count, scale  # type: ignore[return-value]


@kernel
def _narrow(near: Array, count: int, x: float, y: float, z: float, margin: float) -> np.int64:
    """Keep the tracers within `margin` of the edge of a unit sphere, and return how many."""
    inner, outer = np.float32(max(1 - margin, 0.0) ** 2), np.float32((1 + margin) ** 2)
    found = np.uint64(0)
    for row in range(count):
        a, b, c, weight = near[0, row], near[1, row], near[2, row], near[3, row]
        near[0, found], near[1, found], near[2, found], near[3, found] = a, b, c, weight
        square = (a - x) * (a - x) + (b - y) * (b - y) + (c - z) * (c - z)
        found += np.uint64((square < outer) & (square >= inner))
    return np.int64(found)


@kernel
def _add(total: np.int32, depth: np.int32, top: np.int32) -> np.int32:
    """total + clip(depth, 0, top), held to 32 bits so that a vector has more lanes."""
    return np.int32(total + min(max(np.int32(depth), np.int32(0)), top))  # type: ignore[operator]


@kernel
def _score_corners(near: Array, count: int, beam: Array, step: float, scores: Array) -> None:
    """The weight in a soft-edged unit sphere at each corner of cubes of side `step`.

    A tracer counts in full once 1 - r² passes step / 2. That depth is the one at the cube's middle,
    plus or minus a term for each axis, so eight corners cost little more than four. It is summed
    in integers, which vectorise and do not depend on the order of the tracers.
    """
    edge, slope = np.float32(1 + step / 2 - 0.75 * step * step), np.float32(1 / step)
    for cube in range(len(beam)):
        cx, cy, cz = beam[cube, 0], beam[cube, 1], beam[cube, 2]
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = np.int32(0)
        for row in range(count):
            x, y, z, weight = near[0, row] - cx, near[1, row] - cy, near[2, row] - cz, near[3, row]
            depth = np.int32((edge - x * x - y * y - z * z) * slope * weight)
            a, b, c = np.int32(x * weight), np.int32(y * weight), np.int32(z * weight)
            top = np.int32(weight)
            s0, s1 = _add(s0, depth - c - b - a, top), _add(s1, depth - c - b + a, top)
            s2, s3 = _add(s2, depth - c + b - a, top), _add(s3, depth - c + b + a, top)
            s4, s5 = _add(s4, depth + c - b - a, top), _add(s5, depth + c - b + a, top)
            s6, s7 = _add(s6, depth + c + b - a, top), _add(s7, depth + c + b + a, top)
        for corner, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
            scores[8 * cube + corner] = total


@kernel
def _corners(beam: Array, step: float, out: Array) -> None:
    for n in range(8 * len(beam)):
        for axis in range(3):
            out[n, axis] = beam[n >> 3, axis] + step * ((n >> axis & 1) - 0.5)


@kernel
def _keep_lowest(
    trials: Array, scores: Array, count: int, hole: float, reach: float, beam: Array
) -> int:
    """Fill `beam` with the trials of lowest score that lie between `hole` and `reach`, best first.

    Returns the best score.
    """
    for n in range(count):
        if not hole**2 <= trials[n, 0] ** 2 + trials[n, 1] ** 2 + trials[n, 2] ** 2 <= reach**2:
            scores[n] = WORST - 1
    first = WORST
    for rank in range(len(beam)):
        lowest, best = scores[0], 0
        for n in range(count):
            lowest = min(lowest, scores[n])
        while scores[best] != lowest:
            best += 1
        for axis in range(3):
            beam[rank, axis] = trials[best, axis]
        scores[best], first = WORST, min(first, lowest)
    return first


@kernel
def _spread(beam: Array) -> tuple[float, float, float, float]:
    """The middle of some points, and the distance from it to the farthest."""
    x = y = z = farthest = 0.0
    for n in range(len(beam)):
        x, y, z = x + beam[n, 0], y + beam[n, 1], z + beam[n, 2]
    x, y, z = x / len(beam), y / len(beam), z / len(beam)
    for n in range(len(beam)):
        square = (beam[n, 0] - x) ** 2 + (beam[n, 1] - y) ** 2 + (beam[n, 2] - z) ** 2
        farthest = max(farthest, square)
    return x, y, z, math.sqrt(farthest)


@kernel
def climb(
    mesh: Mesh, centres: Array, radii: Array, least: Array, allowed: float, r_max: float,
    hole: float, reach: float, spacing: float, levels: int, width: int, tries: int, zoom: float,
) -> None:  # fmt: skip
    """Move each centre to the best point found nearby, if its threshold radius is larger there.

    A beam search for the emptiest sphere of `zoom` times the radius, or of radius `least` if that
    is more: score a lattice of 4³ points, keep the `width` best, split each in eight, and repeat
    `levels` times. The `tries` best are then measured exactly. `hole`, `reach` and `spacing` are in
    units of that sphere.
    """
    trials = np.zeros((8 * max(width, 8), 3), np.float32)
    scores, beam = np.empty(len(trials), np.int32), np.empty((width, 3), np.float32)
    roots = np.empty((8, 3), np.float32)
    _corners(trials[:1], 2 * spacing, roots)
    for row in range(len(centres)):
        cx, cy, cz = centres[row, 0], centres[row, 1], centres[row, 2]
        unit = max(min(radii[row], r_max) * zoom, least[row])
        margin = reach + spacing / 4
        near, count, scale = _shell(mesh, (cx, cy, cz), unit, max(1 - margin, 0.0), 1 + margin)
        target, noise = allowed * unit**3 * scale, LUCK * (least[row] / unit) ** 1.5
        cubes, step, promising = roots, spacing, True
        for level in range(levels + 1):
            if level:
                # All later trials lie within `slack` of the beam, so few tracers tell them apart.
                x, y, z, spread = _spread(beam)
                slack = 3**0.5 * step * (1 - 0.5 ** (levels + 1 - level)) + step / 4
                if spread + slack < 0.7 * margin:
                    margin = spread + slack
                    count = _narrow(
                        near, count, np.float32(x), np.float32(y), np.float32(z), margin
                    )
            padded = -(-count // LANES) * LANES
            for n in range(count, padded):
                near[0, n] = near[1, n] = near[2, n] = near[3, n] = 0
            _score_corners(near, padded, cubes, step, scores)
            _corners(cubes, step, trials)
            lowest = _keep_lowest(trials, scores, 8 * len(cubes), hole, reach, beam)
            promising = lowest < target * (1 + LEAN * step + noise * math.sqrt(step))
            if not promising:
                break
            cubes, step = beam, step / 2
        limit = min(1.15 * unit, r_max)
        for n in range(tries if promising else 0):
            trial = (cx + unit * beam[n, 0], cy + unit * beam[n, 1], cz + unit * beam[n, 2])
            radius = _threshold_radius(mesh, trial, allowed, limit, limit, HORIZON)
            if radius == np.inf:
                radius = _threshold_radius(mesh, trial, allowed, 1.2 * limit, r_max, HORIZON)
            if radius > radii[row]:
                centres[row, 0], centres[row, 1], centres[row, 2] = trial
                radii[row] = radius
