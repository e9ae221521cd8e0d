"""The spheres whose stack a fit uses: every point of a lattice that lies in the core of a void.

A void's largest sphere settles where its walls are roundest, which hides much of the flow, and
there are few of them. Small spheres that fill each void hide none, and measure it twice as well.
"""

import dataclasses

import numpy as np

from ..cleaning.field import SPHERE
from ..cleaning.pipeline import Space
from ..cleaning.survey_space import SurveySpace
from ..geometry.region import Region
from ..support.checks import Array
from ..support.threads import Threads

# A core holds at most this many tracers, or more if it would otherwise be under LEAST_RADIUS, in
# Mpc/h, where the galaxies' random motions swamp their flow.
FEWEST, LEAST_RADIUS = 2, 14.0
# Of the lattice, in units of the smallest core's radius.
SPACING = 1.0


def core_radii(densities: Array, threshold: float) -> Array:
    """In Mpc/h. The threshold falls midway between two whole numbers of tracers, so that the
    choice hardly changes when tracers have weights."""
    allowed = (1 + threshold) * SPHERE * np.asarray(densities)
    return np.cbrt((np.maximum(np.floor(allowed * LEAST_RADIUS**3), FEWEST) + 0.5) / allowed)


def shell_of(space: Space, points: Array) -> Array:
    """The shell in redshift of each point. A box is one shell."""
    if isinstance(space, SurveySpace):
        return space.shell_of(points)
    return np.zeros(len(points), int)


def _clear_of_edges(space: Space, centres: Array, radii: Array) -> Array:
    if isinstance(space, SurveySpace):
        return space.holds(centres, radii)
    return (
        np.full(len(radii), True) if space.box.periodic else space.box.clearance(centres) >= radii
    )


def find_cores(space: Space, threshold: float, region: Region) -> tuple[Array, Array]:
    """The centres and radii of the lattice's spheres that are below the threshold."""
    by_shell, box = core_radii(np.array(region.densities), threshold), space.field.box
    cells = np.maximum(np.rint(np.array(box.size) / (SPACING * by_shell.min())), 1).astype(int)
    x, y, z = (
        (np.arange(number) + 0.5) * side / number + corner
        for number, side, corner in zip(cells, box.size, box.origin, strict=True)
    )
    # Each thread takes its own planes through all the steps.
    field = dataclasses.replace(space.field, threads=Threads())
    found: dict[int, tuple[Array, Array]] = {}

    def work(first: int, last: int) -> None:
        for plane in range(first, last):
            grid = np.empty((len(y), len(z), 3))
            grid[..., 0], grid[..., 1], grid[..., 2] = x[plane], y[:, None], z
            points: Array = grid.reshape(-1, 3)
            points = points.compress(space.may_start(points), axis=0)
            sizes = by_shell[shell_of(space, points)]
            low = field.density_within(points, sizes) < 1 + threshold
            found[plane] = points.compress(low, axis=0), sizes[low]

    space.field.threads.run("cores", len(x), work, least=2)
    centres, radii = map(np.concatenate, zip(*(found[n] for n in range(len(x))), strict=True))
    clear = _clear_of_edges(space, centres, radii)
    return centres[clear], radii[clear]
