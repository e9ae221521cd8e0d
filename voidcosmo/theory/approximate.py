"""A quick, smooth guess at the variance tables, so that interpolation has only its error to learn."""

import functools
from collections.abc import Mapping

import numpy as np

from ..support.checks import Array
from . import variance
from .boltzmann import NEUTRINO_MASS
from .growth import growth_factor

K = np.geomspace(1e-4, 300.0, 192)


@functools.cache
def _kernels() -> Array:
    return variance.kernels(K)


def approximate_tables(parameters: Mapping[str, Array], redshifts: Array) -> Array:
    """Tables (n, redshift, 3, radii) for σ_8 = 1.

    The transfer function is the one without wiggles of Eisenstein & Hu (1998, equations 26-31).
    """
    omegam, omegab, h, ns, mnu = (
        np.reshape(parameters[name], (-1, 1)) for name in ("omegam", "omegab", "h", "ns", "mnu")
    )
    matter = omegam * h**2 - mnu / NEUTRINO_MASS
    baryons = omegab * h**2 / matter
    horizon = 44.5 * np.log(9.83 / matter) / np.sqrt(1 + 10 * (omegab * h**2) ** 0.75)
    alpha = 1 - 0.328 * np.log(431 * matter) * baryons + 0.38 * np.log(22.3 * matter) * baryons**2
    gamma = matter / h * (alpha + (1 - alpha) / (1 + np.square(np.square(0.43 * K * h * horizon))))
    q = K * (2.7255 / 2.7) ** 2 / gamma
    log = np.log(2 * np.e + 1.8 * q)
    transfer = log / (log + (14.2 + 731 / (1 + 62.5 * q)) * q * q)
    table, sigma8 = variance.integrate(np.exp(ns * np.log(K)) * transfer**2, _kernels())
    tables = np.repeat(table[:, None], len(redshifts), axis=1)
    growth = growth_factor(parameters, redshifts)
    tables[:, :, variance.LN_SIGMA] += np.log(growth / sigma8[:, None])[..., None]
    return tables
