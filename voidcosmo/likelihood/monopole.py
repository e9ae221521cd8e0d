"""The monopole: the profile of a lognormal field with the linear spectrum, times a fitted correction."""

import functools

import numpy as np

from ..geometry.radial import GALAXY_KNOTS
from ..geometry.region import Region
from ..support.checks import Array
from ..theory import background
from ..theory.models.scale import volume
from ..theory.profile import lognormal_profile, shell_covariance_rule
from .forward import Shells
from .multipoles import MultipoleStatistic

# P(k) near its peak, which the modes of a survey's mean density probe, over σ² V at GALAXY_KNOTS.
PEAK_POWER = 2.0


@functools.cache
def _rule(edges: tuple[float, ...]) -> tuple[Array, Array]:
    return shell_covariance_rule(np.array(edges))


@functools.cache
def _depth(fiducial: tuple[tuple[str, float], ...], near: float, far: float) -> float:
    return float(np.ptp(background.radial_distance(dict(fiducial), [near, far])))


def lost_modes(region: Region) -> int:
    """How many of the density's modes went into its mean, and so are missing from the correlation.

    A periodic box has none to lose. A survey loses its mean, and the shape of n(z) too: randoms
    nearly always take their redshifts from the galaxies.
    """
    if region.box is not None:
        return int(not region.box.periodic)
    if region.fiducial is None or not region.redshift_edges:
        return 0
    near, *_, far = region.redshift_edges
    return 1 + int(_depth(tuple(region.fiducial.items()), near, far) / GALAXY_KNOTS)


def variance_of_mean(shells: Shells, region: Region) -> Array:
    """The integral constraint: what every covariance lacks, since the mean came from the data."""
    if not (modes := lost_modes(region)):
        return np.zeros(shells.b.shape)
    variance = shells.tables.sigma(shells.columns, GALAXY_KNOTS) ** 2
    power = (shells.b + shells.flow) ** 2 * PEAK_POWER * variance * volume(np.array(GALAXY_KNOTS))
    return modes * (power / shells.volume + 1 / shells.densities) / region.volume


class Monopole(MultipoleStatistic):
    name = "monopole"

    @staticmethod
    def template(shells: Shells, region: Region, edges: Array) -> Array:
        cores, (scales, weights) = shells.cores, _rule(tuple(edges))
        variances = shells.tables.sigma(shells.columns, cores.radii[..., None] * scales) ** 2
        lost = variance_of_mean(shells, region)
        covariances = cores.amplitude[..., None] * (variances @ weights) - lost[..., None]
        return lognormal_profile(shells.threshold, cores.variance - lost, covariances)
