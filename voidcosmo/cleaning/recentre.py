"""The climb: move each centre to where its threshold radius is largest."""

from typing import NamedTuple

import numpy as np

from ..support.checks import Array
from . import spheres
from .field import Field
from .overlap import without_larger_centres
from .tophat_minima import SMALLEST


class Search(NamedTuple):
    """One beam search (see `spheres.climb`), repeated while the radius grows by `gain`."""

    hole: float
    reach: float
    spacing: float
    levels: int
    width: int
    tries: int
    zoom: float
    gain: float


STEP = Search(0.0, reach=0.6, spacing=0.25, levels=2, width=5, tries=1, zoom=1.02, gain=0.05)
# Looks out to the sphere's edge for a larger one. Without it, each new starting point can add a
# void on the flank of another. How far it looks is tuned: it moves the counts by a per cent.
LOOK_OUT = Search(0.6, reach=1.1, spacing=0.49, levels=2, width=5, tries=1, zoom=1.03, gain=0.01)
POLISH = Search(0.0, reach=0.32, spacing=0.12, levels=4, width=10, tries=2, zoom=1.01, gain=0.01)
STAGES = (STEP, LOOK_OUT, STEP, POLISH)
MOST_ROUNDS = 30
# A sphere stops climbing if it is under this share of the least radius that is wanted.
HOPELESS = 0.85
# Before it is found, a sphere is taken to have this share of the radius that is sought.
SURE = 0.9


def _search(
    field: Field, centres: Array, radii: Array, least: Array, threshold: float, r_max: float,
    search: Search,
) -> tuple[Array, Array]:  # fmt: skip
    least = np.minimum(least, r_max)

    def work(a: int, b: int) -> None:
        spheres.climb(
            field.mesh, centres[a:b], radii[a:b], least[a:b], field.allowed(threshold), r_max,
            search.hole, search.reach, search.spacing, search.levels, search.width, search.tries,
            search.zoom,
        )  # fmt: skip

    field.threads.run("climbing", len(centres), work, least=32)
    return field.box.wrap(centres), radii


def recentre(
    field: Field, centres: Array, scales: Array, threshold: float, r_min: float, r_max: float
) -> tuple[Array, Array, Array]:
    """New centres, their radii, and whether each holds the centre of no larger candidate.

    `scales` is the radius of the first sphere that is sought near each centre. A sphere that comes
    to hold a larger one's centre is on the same hill, and stops climbing. So each void is polished
    once, however many starting points lead to it.
    """
    centres = field.box.wrap(centres)
    radii = field.threshold_radii(centres, threshold, r_max, 1.0, 1.2 * scales)
    least = SMALLEST * field.separation_at(centres)
    wants_smaller = r_min < 0.999 * SMALLEST * field.separations[0]
    hopeless = HOPELESS * (r_min if wants_smaller else least)

    def summits(tested: Array) -> Array:
        rivals = radii >= hopeless
        sizes = np.minimum(radii, r_max)
        return without_larger_centres(
            centres, sizes, tested & rivals, rivals, field.box, field.threads
        )

    sought = np.minimum(np.maximum(radii, SURE * scales), r_max)
    alive = without_larger_centres(
        centres, sought, sought > 0, radii >= SURE * scales, field.box, field.threads
    )
    settled: dict[Search, Array] = {}
    for search in STAGES:
        moving = alive & (radii != settled.get(search, -1.0))
        for _ in range(MOST_ROUNDS):
            rows = np.flatnonzero(moving & np.isfinite(radii))
            if not len(rows):
                break
            before = radii[rows]
            centres[rows], radii[rows] = _search(
                field, centres[rows], radii[rows], scales[rows], threshold, r_max, search
            )
            grew = radii[rows] > before * (1 + search.gain)
            sought_too_large = scales[rows] > np.maximum(least[rows], 1.1 * radii[rows])
            moving[rows] = grew | sought_too_large
            scales = least
            alive = summits(alive)
            moving &= alive
        settled[search] = radii.copy()
    radii[alive] = field.threshold_radii(centres[alive], threshold, r_max, guess=1.2 * radii[alive])
    return centres, radii, summits(alive)
