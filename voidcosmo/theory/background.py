"""Expansion and distances. Radiation is left out: it changes them by 0.1% at z = 5.

Parameters may be arrays of shape (n,), and redshifts of shape (m,); results are then (n, m).
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support.checks import Array

HUBBLE_DISTANCE = 2997.92458
LIGHT_SPEED = 100 * HUBBLE_DISTANCE
DEFAULTS = {"w": -1.0, "wa": 0.0, "omegak": 0.0}
Parameters = Mapping[str, Any]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def densities(parameters: Parameters, z: Array) -> tuple[Array, Array, Array]:
    """Matter's, curvature's and dark energy's parts of (H/H0)²."""
    values, spread = {**DEFAULTS, **parameters}, (..., *(None,) * z.ndim)
    omegam, omegak, w, wa = (
        np.asarray(values[name])[spread] for name in ("omegam", "omegak", "w", "wa")
    )
    dark = (1 - omegam - omegak) * np.exp(3 * ((1 + w + wa) * np.log1p(z) - wa * z / (1 + z)))
    return omegam * (1 + z) ** 3, omegak * (1 + z) ** 2, dark


def expansion(parameters: Parameters, redshifts: Any) -> Array:
    """H(z)/H0."""
    matter, curvature, dark = densities(parameters, np.asarray(redshifts, float))
    return np.sqrt(matter + curvature + dark)


def radial_distance(parameters: Parameters, redshifts: Any) -> Array:
    """Comoving, in Mpc/h."""
    half = np.log1p(np.asarray(redshifts, float)) / 2
    z = np.expm1(half[..., None] * (1 + _NODES))
    return HUBBLE_DISTANCE * half * (((1 + z) / expansion(parameters, z)) @ _WEIGHTS)


def transverse_distance(parameters: Parameters, redshifts: Any) -> Array:
    """D_M, comoving, in Mpc/h."""
    radial = radial_distance(parameters, redshifts)
    omegak = np.asarray(parameters.get("omegak", 0.0))
    if not omegak.any():
        return radial
    angle = np.sqrt(-omegak + 0j)[(..., *(None,) * np.ndim(redshifts))] * radial / HUBBLE_DISTANCE
    return radial * np.sinc(angle / np.pi).real
