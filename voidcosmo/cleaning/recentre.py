"""The climb: move each centre to where its threshold radius is largest."""

import functools
from typing import NamedTuple

import numpy as np

from ..support.checks import Array
from . import spheres
from .field import Field
from .overlap import order_of_merit, without_earlier_centres


class Search(NamedTuple):
    """One beam search (see `spheres.climb`), repeated while the radius grows by `gain`.

    Its lattice fills the shell from `hole` to `reach`, in units of `zoom` times the radius.
    """

    hole: float
    reach: float
    spacing: float
    levels: int
    width: int
    tries: int
    zoom: float
    gain: float


STRIDE = Search(0.0, reach=0.6, spacing=0.3, levels=1, width=3, tries=1, zoom=1.05, gain=0.1)
STEP = Search(0.0, reach=0.6, spacing=0.2, levels=2, width=6, tries=1, zoom=1.02, gain=0.03)
# Looks out to the sphere's edge for a larger one. Without it, each new starting point can add a
# void on the flank of another.
LOOK_OUT = Search(0.35, reach=1.0, spacing=0.3, levels=2, width=6, tries=2, zoom=1.1, gain=0.0)
POLISH = Search(0.0, reach=0.3, spacing=0.1, levels=3, width=10, tries=3, zoom=1.01, gain=0.01)
STAGES = (STRIDE, STEP, LOOK_OUT, STEP, POLISH)
# The search never looks at spheres smaller than this many mean separations.
LEAST = 1.6
MOST_ROUNDS = 30


@functools.cache
def _lattice(reach: float, spacing: float, hole: float) -> Array:
    steps = np.arange(-int(reach / spacing), int(reach / spacing) + 1) * spacing
    points = np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), axis=-1).reshape(-1, 3)
    distances = np.linalg.norm(points, axis=1)
    order = np.argsort(distances.round(9), kind="stable")
    return points[order[(distances[order] <= reach + 1e-9) & (distances[order] >= hole)]].astype(
        np.float32
    )


def _search(
    field: Field, centres: Array, radii: Array, threshold: float, r_max: float, search: Search
) -> tuple[Array, Array]:
    lattice = _lattice(search.reach, search.spacing, search.hole)

    def work(a: int, b: int) -> None:
        spheres.climb(
            field.mesh, centres[a:b], radii[a:b], field.allowed(threshold),
            min(LEAST * field.separation, r_max), r_max, lattice,
            search.spacing, search.reach, search.levels, search.width, search.tries, search.zoom,
        )  # fmt: skip

    field.threads.run("climbing", len(centres), work, least=8)
    return field.box.wrap(centres), radii


def _summits(field: Field, centres: Array, radii: Array, r_max: float, least: float) -> Array:
    """Whether each sphere reaches `least` and holds the centre of no larger one."""
    rows = np.flatnonzero(radii >= least)
    rows = rows[order_of_merit("largest", centres[rows], radius=radii[rows])]
    free = np.zeros(len(radii), bool)
    free[rows] = without_earlier_centres(centres[rows], np.minimum(radii[rows], r_max), field.box)
    return free


def recentre(
    field: Field, centres: Array, threshold: float, r_min: float, r_max: float
) -> tuple[Array, Array, Array]:
    """New centres, their radii, and whether each holds the centre of no larger candidate.

    A sphere that comes to hold a larger one's centre is on the same hill, and stops climbing. So
    each void is polished once, however many starting points lead to it.
    """
    centres = centres.copy()
    radii = field.threshold_radii(centres, threshold, r_max, spheres.HORIZON)
    hopeless = 0.8 * min(r_min, 2 * field.separation)
    alive = np.ones(len(radii), bool)
    settled: dict[Search, Array] = {}
    for search in STAGES:
        moving = alive & (radii != settled.get(search, -1.0))
        for _ in range(MOST_ROUNDS):
            rows = np.flatnonzero(moving & np.isfinite(radii))
            if not len(rows):
                break
            before = radii[rows]
            centres[rows], radii[rows] = _search(
                field, centres[rows], radii[rows], threshold, r_max, search
            )
            moving[rows] = radii[rows] > before * (1 + search.gain)
            alive &= _summits(field, centres, radii, r_max, hopeless)
            moving &= alive
        settled[search] = radii.copy()
    radii[alive] = field.threshold_radii(centres[alive], threshold, r_max)
    return centres, radii, alive & _summits(field, centres, radii, r_max, hopeless)
