"""The voids' stacked density profile."""

from typing import NamedTuple

import numpy as np

from ..catalogues.records import Tracers, Voids
from ..cleaning.field import SPHERE
from ..cleaning.pipeline import make_space
from ..support.checks import Array, check_integer, check_number
from ..support.threads import Threads, default_threads
from ..survey.survey import Survey


class Profile(NamedTuple):
    """Shell `edges` in units of the void's radius. `density` is in each shell and `enclosed`
    within its outer edge, both over the mean; `error` is the standard error of `density`."""

    edges: Array
    density: Array
    error: Array
    enclosed: Array


def stacked_profile(
    tracers: Tracers | Survey, voids: Voids, *, reach: float = 3.0, bins: int = 30
) -> Profile:
    """The mean density around voids, each with equal weight, out to `reach` times its radius.

    Where tracers do not wrap, only voids whose whole reach lies among them are used.
    """
    if voids.radii is None:
        raise ValueError("a profile needs voids with radii. Clean them first.")
    edges = np.linspace(
        0, check_number("reach", reach, above=0), check_integer("bins", bins, 1) + 1
    )
    threshold = voids.record.threshold if voids.record else 0.0
    space = make_space(tracers, threshold, Threads(default_threads()))
    centres = space.centres_of(voids)
    inside = space.holds(centres, reach * voids.radii)
    centres, radii = centres[inside], voids.radii[inside]
    if not len(radii):
        raise ValueError(f"no void has {reach:g} radii of tracers around it. Use a smaller reach.")
    weights = space.field.shell_weights(centres, reach * radii * (1 + 1e-12), bins)
    weights /= space.field.density * SPHERE * radii[:, None] ** 3
    density = weights / np.diff(edges**3)
    error = density.std(axis=0) / np.sqrt(max(len(radii) - 1, 1))
    return Profile(
        edges, density.mean(axis=0), error, weights.mean(axis=0).cumsum() / edges[1:] ** 3
    )
