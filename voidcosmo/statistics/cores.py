"""The spheres whose stack a fit uses: every point of a lattice that lies in the core of a void.

A void's largest sphere settles where its walls are roundest, which hides much of the flow, and
there are few of them. Small spheres that fill each void hide none, and measure it twice as well.
"""

import numpy as np

from ..cleaning.field import SPHERE
from ..cleaning.pipeline import Space
from ..cleaning.survey_space import SurveySpace
from ..geometry.region import Region
from ..support.checks import Array

# A core holds at most this many tracers, or more if it would otherwise be under LEAST_RADIUS, in
# Mpc/h, where the galaxies' random motions swamp their flow.
FEWEST, LEAST_RADIUS = 2, 14.0
# Of the lattice, in units of the smallest core's radius.
SPACING = 1.25
MOST_AT_ONCE = 1_000_000


def core_radii(densities: Array, threshold: float) -> Array:
    """In Mpc/h. The threshold falls midway between two whole numbers of tracers, so that the
    choice hardly changes when tracers have weights."""
    allowed = (1 + threshold) * SPHERE * np.asarray(densities)
    return np.cbrt((np.maximum(np.floor(allowed * LEAST_RADIUS**3), FEWEST) + 0.5) / allowed)


def find_cores(space: Space, threshold: float, region: Region) -> tuple[Array, Array]:
    """The centres and radii of the lattice's spheres that are below the threshold."""
    by_shell, box = core_radii(np.array(region.densities), threshold), space.field.box
    cells = np.maximum(np.rint(np.array(box.size) / (SPACING * by_shell.min())), 1).astype(int)
    centres, radii = [], []
    for first in range(0, cells.prod(), MOST_AT_ONCE):
        places = np.arange(first, min(first + MOST_AT_ONCE, cells.prod()))
        points = (
            np.column_stack(np.unravel_index(places, cells)) + 0.5
        ) * box.size / cells + box.origin
        points = points[space.may_start(points)]
        shells = (
            space.shell_of(points) if isinstance(space, SurveySpace) else np.zeros(len(points), int)
        )
        sizes = by_shell[shells]
        rows = np.flatnonzero(space.field.density_within(points, sizes) < 1 + threshold)
        rows = rows[space.holds(points[rows], sizes[rows])]
        centres.append(points[rows])
        radii.append(sizes[rows])
    return np.concatenate(centres), np.concatenate(radii)
