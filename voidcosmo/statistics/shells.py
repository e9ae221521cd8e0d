"""Sums over the tracers in shells around voids: what the profile and the correlation are made of."""

from typing import NamedTuple

import numpy as np

from ..catalogues.voids import Voids
from ..cleaning.field import SPHERE, Field
from ..cleaning.mesh import Mesh, row_of
from ..cleaning.pipeline import Space
from ..cleaning.spheres import Point, runs_near
from ..cleaning.survey_space import SurveySpace
from ..geometry.box import Box
from ..support.checks import Array, check_integer, check_number, naming
from ..support.compiled import kernel

# A threshold radius is the distance to a tracer. Shells are this much wider than their edges say,
# so that rounding never decides its side: it is inside.
SLACK = 1e-10
MOST_BINS, MOST_REACH = 1000, 20.0


def shell_edges(reach: float, bins: int) -> Array:
    if check_integer("bins", bins, 1) > MOST_BINS:
        raise ValueError(f"bins must be at most {MOST_BINS}, not {bins}")
    if check_number("reach", reach, above=0) > MOST_REACH:
        raise ValueError(f"reach is in void radii, and must be at most {MOST_REACH:g}, not {reach}")
    return np.linspace(0, reach, bins + 1)


def place(space: Space, voids: Voids) -> tuple[Array, Array]:
    """The centres and radii of the voids that lie among the tracers."""
    with naming(voids.source):
        if voids.radii is None:
            raise ValueError("a stack needs voids with radii. Clean them first.")
        centres = space.centres_of(voids)
        inside = space.may_start(centres)
        if not inside.any():
            raise ValueError("there are no voids among the tracers to stack")
        if (largest := voids.radii[inside].max()) > max(space.field.box.size):
            raise ValueError(
                f"a void's radius, {largest:.4g} Mpc/h, is wider than the whole volume. "
                "Check the column and its unit."
            )
    return centres[inside], voids.radii[inside]


@kernel
def _neighbours(mesh: Mesh, centre: Point, radius: float) -> tuple[Array, int]:
    """Rows of x, y, z and weight for the tracers in a sphere, about its centre; and their number."""
    runs, rows = runs_near(mesh, centre, radius)
    points, weights = mesh.points, mesh.weights
    near, found = np.empty((4, rows + 1)), np.uint64(0)
    for run in range(len(runs)):
        cx, cy, cz = runs[run, 2], runs[run, 3], runs[run, 4]
        for tracer in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
            row = row_of(mesh.order, tracer)
            x, y, z = points[row, 0] - cx, points[row, 1] - cy, points[row, 2] - cz
            near[0, found], near[1, found], near[2, found] = x, y, z
            near[3, found] = weights[tracer] if len(weights) else 1.0
            found += np.uint64(x * x + y * y + z * z < radius * radius)
    return near, int(np.int64(found))


@kernel
def _add_moments(
    mesh: Mesh, centres: Array, reaches: Array, groups: Array, axes: int, low: Array, high: Array,
    always_square: bool, out: Array,
) -> None:  # fmt: skip
    """Add w, w P2 and w P2², over the cube of the reach, to `out[group, line, factor, place]`.

    The place is the shell, counted on past the last for tracers beyond `low` or `high`. Each loop
    but the adding ones uses vector instructions. What follows from other sums is left to the caller.
    """
    bins = out.shape[3] // 2
    for void in range(len(centres)):
        cx, cy, cz, reach = centres[void, 0], centres[void, 1], centres[void, 2], reaches[void]
        near, found = _neighbours(mesh, (cx, cy, cz), reach)
        if not found:
            continue
        x, y, z, weights = near[0], near[1], near[2], near[3]
        work, places = np.empty((2, found)), np.empty(found, np.uint32)
        inverse, legendre, scale, unit = work[0], work[1], bins / reach, reach**-3
        for n in range(found):
            square = x[n] * x[n] + y[n] * y[n] + z[n] * z[n]
            places[n] = np.int32(min(np.sqrt(square) * scale, bins - 1.0))
            inverse[n] = 1.5 / square if square > 0 else 0.0
            weights[n] *= unit
        x0, y0, z0 = low[0] - cx, low[1] - cy, low[2] - cz
        x1, y1, z1 = high[0] - cx, high[1] - cy, high[2] - cz
        crosses = min(-x0, -y0, -z0, x1, y1, z1) <= reach
        for n in range(found if crosses else 0):
            if not (x0 <= x[n] <= x1 and y0 <= y[n] <= y1 and z0 <= z[n] <= z1):
                places[n] += bins
        sums, square_too = out[groups[void]], crosses or always_square
        plain = sums[0, 0]
        for n in range(found):
            plain[places[n]] += weights[n]
        for line in range(min(max(axes, 1), 3 if square_too else 2)):
            a, b, c = 1.0 * (line == 0), 1.0 * (line == 1), 1.0 * (line == 2)
            if not axes:
                away = np.sqrt(cx * cx + cy * cy + cz * cz)
                a, b, c = cx / away, cy / away, cz / away
            for n in range(found):
                along = a * x[n] + b * y[n] + c * z[n]
                # A tracer at the very centre has no direction, and adds no quadrupole.
                legendre[n] = along * along * inverse[n] - 0.5 if inverse[n] > 0 else 0.0
            tilted, squared = sums[line, 1], sums[line, 2]
            for n in range(found):
                tilted[places[n]] += weights[n] * legendre[n]
            for n in range(found if square_too else 0):
                squared[places[n]] += weights[n] * legendre[n] * legendre[n]


class Spheres(NamedTuple):
    """Voids in groups, whose sums are kept apart: group n is rows `starts[n]` to `starts[n + 1]`."""

    centres: Array
    radii: Array
    starts: Array


def _shell_sums(
    field: Field, voids: Spheres, edges: Array, axes: int, bounds: Box | None, always_square: bool
) -> Array:
    """The weight in each shell over its volume, summed over each group of voids.

    The result's axes are: whether the tracer lies within `bounds` (0) or beyond them (1); the
    group; the shell; the line of sight; and the factor 1, P2(mu) or P2(mu)². Within the bounds,
    that last is whole only with `always_square`.
    """
    centres = np.require(voids.centres, float, ["C", "W"])
    reaches, bins = voids.radii * edges[-1] * (1 + SLACK), len(edges) - 1
    count = len(voids.starts) - 1
    groups = np.repeat(np.arange(count), np.diff(voids.starts))
    low, high = np.full(3, -np.inf), np.full(3, np.inf)
    if bounds is not None:
        # Tracers on a face are inside, however they were rounded.
        low = np.array(bounds.origin) - 1e-6 * max(bounds.size)
        high = np.add(bounds.origin, bounds.size) + 1e-6 * max(bounds.size)
    out = np.zeros((count, max(axes, 1), 3, 2 * bins))

    def work(first: int, last: int) -> None:
        rows = slice(voids.starts[first], voids.starts[last])
        _add_moments(
            field.mesh,
            centres[rows],
            reaches[rows],
            groups[rows],
            axes,
            low,
            high,
            always_square,
            out,
        )

    # A thread takes whole groups, so that each sum is made in one order.
    field.threads.run("stacking", count, work, least=max(256 * count // len(centres), 1))
    out[:, 1:, 0] = out[:, :1, 0]
    if axes == 3:
        # P2 about three perpendicular axes adds up to zero.
        out[:, 2, 1] = -out[:, 0, 1] - out[:, 1, 1]
    sums = out.reshape(count, -1, 3, 2, bins) / (SPHERE * np.diff((edges / edges[-1]) ** 3))
    return sums.transpose(3, 0, 4, 1, 2) * (1 + SLACK) ** 3


class Shells(NamedTuple):
    """Means over each shell's whole volume, summed over each group of voids.

    The axes are the group, the shell, the line of sight and a factor. `tracers` is their density
    over the mean, times 1 and P2(mu). `seen` is 1 where tracers can be and 0 elsewhere, times 1,
    P2(mu) and P2(mu)².
    """

    tracers: Array
    seen: Array


def observed_shells(space: Space, voids: Spheres, edges: Array, axes: int) -> Shells:
    """What surrounds the voids, with the cleaner's filler taken out and counted as unseen.

    `edges` run evenly from 0, in void radii. The lines of sight are the first `axes` of x, y and z;
    or, if that is 0, the one from the origin to each void.
    """
    field = space.field
    bounds: Box | None
    if isinstance(space, SurveySpace):
        bounds, gaps = field.box, space.unseen
    else:
        bounds, gaps = None if space.box.periodic else space.box, []
    # Beyond the bounds, the mesh holds filler, or images of what lies across the box. Both are
    # there at the mean density, and so measure the volume.
    tracers, unseen = _shell_sums(field, voids, edges, axes, bounds, False) / field.density
    for gap, fill in gaps:
        volume = _shell_sums(gap, voids, edges, axes, bounds, True)[0]
        tracers -= fill * volume
        unseen += volume
    whole = np.diff(voids.starts)[:, None, None, None] * np.array([1, 0, 1 / 5])
    return Shells(tracers[..., :2], whole - unseen)


def check_seen(shares: Array, edges: Array) -> None:
    """Refuse a stack whose outer shells lie almost wholly where no tracer can be."""
    blind = np.flatnonzero((shares < 0.03) & (edges[1:] > 1))
    if len(blind):
        raise ValueError(
            f"hardly any void has tracers {edges[blind[0] + 1]:g} radii from its centre. "
            "Use a smaller reach."
        )
