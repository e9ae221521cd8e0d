"""Expansion, distances and growth. Radiation is left out: it changes them by 0.1% at z = 5.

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


def _terms(parameters: Parameters, z: Array) -> tuple[Array, Array, Array, Array]:
    """Matter's, curvature's and dark energy's parts of (H/H0)², and w."""
    values, spread = {**DEFAULTS, **parameters}, (..., *(None,) * z.ndim)
    omegam, omegak, w, wa = (
        np.asarray(values[name])[spread] for name in ("omegam", "omegak", "w", "wa")
    )
    dark = (1 - omegam - omegak) * np.exp(3 * ((1 + w + wa) * np.log1p(z) - wa * z / (1 + z)))
    return omegam * (1 + z) ** 3, omegak * (1 + z) ** 2, dark, w + wa * z / (1 + z)


def expansion(parameters: Parameters, redshifts: Any) -> Array:
    """H(z)/H0."""
    matter, curvature, dark, _ = _terms(parameters, np.asarray(redshifts, float))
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


def growth(parameters: Parameters, redshifts: Any) -> Array:
    """The linear growth factor, 1 at z = 0, with smooth dark energy."""
    steps, first = 48, np.log(1 / 200)
    ln_a, step = np.linspace(first, 0, 2 * steps + 1), -first / steps
    matter, curvature, dark, w = _terms(parameters, np.expm1(-ln_a))
    total = matter + curvature + dark
    source = np.moveaxis(1.5 * matter / total, -1, 0)
    drag = np.moveaxis(2 - (1.5 * matter + curvature + 1.5 * (1 + w) * dark) / total, -1, 0)

    # Runge-Kutta for the growth rate f = dlnD/dlna, and Simpson's rule for ln D.
    rates = [0.6 * source[0] / 1.5 + 0.4]
    logs = [0 * rates[0]]
    for n in range(0, 2 * steps, 2):
        f, slopes, values = rates[-1], [], []
        for offset, share in [(0, 0.5), (1, 0.5), (1, 1.0), (2, 0.0)]:
            values.append(f)
            slopes.append(source[n + offset] - f * (drag[n + offset] + f))
            f = rates[-1] + share * step * slopes[-1]
        rates.append(rates[-1] + step / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3]))
        logs.append(logs[-1] + step / 6 * (values[0] + 2 * (values[1] + values[2]) + values[3]))

    place = (-np.log1p(np.asarray(redshifts, float)) - first) / step
    index = np.clip(place.astype(int), 0, steps - 1)
    t, ln_d, rate = place - index, np.stack(logs, -1), step * np.stack(rates, -1)
    rise = ln_d[..., index + 1] - ln_d[..., index]
    bend = (1 - t) * (rate[..., index] - rise) - t * (rate[..., index + 1] - rise)
    today = ln_d[..., np.full_like(index, -1)]
    return np.exp(ln_d[..., index] + t * rise + t * (1 - t) * bend - today)
