"""Sums over the tracers in shells around voids: what the profile and the correlation are made of."""

from typing import NamedTuple

import numpy as np

from ..catalogues.voids import Voids
from ..cleaning.field import SPHERE, Field
from ..cleaning.mesh import Mesh
from ..cleaning.pipeline import Space
from ..cleaning.spheres import runs_near
from ..cleaning.survey_space import SurveySpace
from ..geometry.box import Box
from ..support.checks import Array, check_integer, check_number, naming
from ..support.compiled import kernel

# A threshold radius is the distance to a tracer. Shells are this much wider than their edges say,
# so that rounding never decides its side: it is inside.
SLACK = 1e-10
# Voids whose neighbours are gathered together, few enough to stay in the processor's cache.
BATCH = 8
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
def _neighbours(mesh: Mesh, centres: Array, radii: Array) -> tuple[Array, Array, Array]:
    """The end of each centre's rows; and the offsets and weights of the tracers in its sphere."""
    found = [
        runs_near(mesh, (centres[n, 0], centres[n, 1], centres[n, 2]), radii[n])
        for n in range(len(radii))
    ]
    most, points = 1, mesh.points
    for _, rows in found:
        most += rows
    ends, offsets, weights = np.empty(len(radii), np.int64), np.empty((most, 3)), np.ones(most)
    used = np.uint64(0)
    for n in range(len(radii)):
        runs = found[n][0]
        for run in range(len(runs)):
            cx, cy, cz = runs[run, 2], runs[run, 3], runs[run, 4]
            for row in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
                x, y, z = points[row, 0] - cx, points[row, 1] - cy, points[row, 2] - cz
                offsets[used, 0], offsets[used, 1], offsets[used, 2] = x, y, z
                if len(mesh.weights):
                    weights[used] = mesh.weights[row]
                used += np.uint64(x * x + y * y + z * z < radii[n] ** 2)
        ends[n] = used
    return ends, offsets[:used], weights[:used]


@kernel
def _add_moments(
    ends: Array, offsets: Array, weights: Array, centres: Array, reaches: Array, sights: Array,
    low: Array, high: Array, out: Array,
) -> None:  # fmt: skip
    bins, first = out.shape[2], 0
    for void in range(len(ends)):
        centre, scale, sums = centres[void], bins / reaches[void], out[void]
        below, above = low - centre, high - centre
        crosses = min(-below.max(), above.min()) <= reaches[void]
        for row in range(first, ends[void]):
            x, y, z, weight = offsets[row, 0], offsets[row, 1], offsets[row, 2], weights[row]
            square = x * x + y * y + z * z
            shell, part = min(int(np.sqrt(square) * scale), bins - 1), 0
            if crosses:
                within = below[0] <= x <= above[0] and below[1] <= y <= above[1]
                part = 0 if within and below[2] <= z <= above[2] else 1
            inverse = 1 / max(square, 1e-300)
            for line in range(sights.shape[1]):
                along = (
                    x * sights[void, line, 0]
                    + y * sights[void, line, 1]
                    + z * sights[void, line, 2]
                )
                # A tracer at the very centre has no direction, and adds no quadrupole.
                legendre = 1.5 * along * along * inverse - 0.5 if square > 0 else 0.0
                sums[part, shell, line, 0] += weight
                sums[part, shell, line, 1] += weight * legendre
                sums[part, shell, line, 2] += weight * legendre * legendre
        first = ends[void]


def shell_sums(
    field: Field,
    centres: Array,
    radii: Array,
    edges: Array,
    sights: Array,
    bounds: Box | None = None,
) -> Array:
    """The weight in each shell around each void, over the shell's volume.

    `edges` run evenly from 0, in void radii. `sights` are unit vectors, of shape (lines, 3) or
    (voids, lines, 3). The result's axes are: the void; whether the tracer lies within `bounds`
    (0) or beyond them (1); the shell; the line of sight; and the factor 1, P2(mu) or P2(mu)².
    """
    centres, reaches = np.ascontiguousarray(centres, float), radii * edges[-1] * (1 + SLACK)
    sights = np.array(
        np.broadcast_to(sights, (len(radii), *np.shape(sights)[-2:])), float, order="C"
    )
    low, high = np.full(3, -np.inf), np.full(3, np.inf)
    if bounds is not None:
        # Tracers on a face are inside, however they were rounded.
        rounding = 1e-6 * max(bounds.size)
        low, high = (
            np.array(bounds.origin) - rounding,
            np.add(bounds.origin, bounds.size) + rounding,
        )
    out = np.zeros((len(radii), 2, len(edges) - 1, sights.shape[1], 3))

    def work(first: int, last: int) -> None:
        for start in range(first, last, BATCH):
            rows = slice(start, min(start + BATCH, last))
            near = _neighbours(field.mesh, centres[rows], reaches[rows])
            _add_moments(*near, centres[rows], reaches[rows], sights[rows], low, high, out[rows])

    field.threads.run("stacking", len(radii), work)
    volumes = SPHERE * radii[:, None] ** 3 * np.diff(edges**3)
    out /= volumes[:, None, :, None, None]
    return out


class Shells(NamedTuple):
    """Means over each shell's whole volume, with axes (void, shell, line of sight, factor).

    `tracers` is their density over the mean, times 1 and P2(mu). `seen` is 1 where tracers can be
    and 0 elsewhere, times 1, P2(mu) and P2(mu)².
    """

    tracers: Array
    seen: Array


def observed_shells(
    space: Space, centres: Array, radii: Array, edges: Array, sights: Array
) -> Shells:
    """What surrounds each void, with the cleaner's filler taken out and counted as unseen."""
    field = space.field
    if isinstance(space, SurveySpace):
        bounds, gaps = field.box, space.unseen
    else:
        bounds, gaps = None if space.box.periodic else space.box, []
    # Beyond the bounds, the mesh holds filler, or images of what lies across the box. Both are
    # there at the mean density, and so measure the volume.
    sums = shell_sums(field, centres, radii, edges, sights, bounds) / field.density
    tracers, unseen = sums[:, 0], sums[:, 1]
    for gap, fill in gaps:
        volume = shell_sums(gap, centres, radii, edges, sights, bounds)[:, 0]
        tracers -= fill * volume
        unseen += volume
    return Shells(tracers[..., :2], (1, 0, 1 / 5) - unseen)


def check_seen(shares: Array, edges: Array) -> None:
    """Refuse a stack whose outer shells lie almost wholly where no tracer can be."""
    blind = np.flatnonzero((shares < 0.03) & (edges[1:] > 1))
    if len(blind):
        raise ValueError(
            f"hardly any void has tracers {edges[blind[0] + 1]:g} radii from its centre. "
            "Use a smaller reach."
        )
