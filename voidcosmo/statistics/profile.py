"""The voids' stacked density profile."""

from typing import NamedTuple

import numpy as np

from ..catalogues.tracers import Tracers
from ..catalogues.voids import Voids
from ..cleaning.pipeline import Space, make_space
from ..support.checks import Array
from ..support.threads import Threads, default_threads
from ..survey.survey import Survey
from .shells import Spheres, check_seen, observed_shells, place, shell_edges


class Profile(NamedTuple):
    """The mean density around voids, in shells.

    Attributes
    ----------
    edges : of the shells, in units of each void's radius.
    density, error : in each shell, over the mean, and its standard error.
    enclosed : the density within each shell's outer edge, over the mean.
    """

    edges: Array
    density: Array
    error: Array
    enclosed: Array

    def __repr__(self) -> str:
        return (
            f"<Profile: {len(self.density)} shells to {self.edges[-1]:g} radii; density from "
            f"{self.density.min():.2f} to {self.density.max():.2f} of the mean>"
        )


def stacked_profile(
    tracers: Tracers | Survey, voids: Voids, *, reach: float = 3.0, bins: int = 30
) -> Profile:
    """The mean density around voids, each with equal weight.

    In a survey, or between walls, only the part of each shell where tracers can be is used.

    Parameters
    ----------
    tracers : Tracers or Survey
    voids : Voids
        From any finder, with radii in Mpc/h.
    reach : float
        The outer edge, in units of each void's radius.
    bins : int
        The number of shells, of equal thickness.

    Returns
    -------
    Profile

    Examples
    --------
    >>> tracers = vc.demo_tracers()
    >>> profile = vc.stacked_profile(tracers, vc.clean(tracers))
    >>> figure = vc.plots.profile(profile)
    """
    threshold = voids.record.threshold if voids.record else 0.0
    return profile_in(
        make_space(tracers, threshold, Threads(default_threads())), voids, reach, bins
    )


def profile_in(space: Space, voids: Voids, reach: float = 3.0, bins: int = 30) -> Profile:
    """`stacked_profile`, on a mesh that is built already."""
    edges = shell_edges(reach, bins)
    centres, radii = place(space, voids)
    shells = observed_shells(space, Spheres(centres, radii, np.arange(len(radii) + 1)), edges, 1)
    found, seen = shells.tracers[:, :, 0, 0], shells.seen[:, :, 0, 0]
    share = seen.mean(axis=0)
    check_seen(share, edges)
    density = found.mean(axis=0) / share
    error = (found - density * seen).std(axis=0) / share / np.sqrt(max(len(radii) - 1, 1))
    return Profile(edges, density, error, np.cumsum(density * np.diff(edges**3)) / edges[1:] ** 3)
