"""Linear growth with smooth dark energy and curvature, from the equation for f = dlnD/dlna.

Parameters may be arrays of shape (n,), and redshifts of shape (m,); results are then (n, m).
"""

import math
from typing import Any

import numpy as np

from ..support.checks import Array
from ..support.compiled import kernel
from .background import DEFAULTS, Parameters
from .boltzmann import NEUTRINO_MASS

STEPS, FIRST = 48, math.log(1 / 200)
STEP = -FIRST / STEPS
# At the ends and the middle of each step.
LN_A = np.linspace(FIRST, 0, 2 * STEPS + 1)
A = np.exp(LN_A)
# In h/Mpc: the mode that grows as σ(8 Mpc/h) does, among neutrinos. It is chosen to match CAMB.
WAVENUMBER = 0.155


@kernel
def _solve(cosmologies: Array, places: Array) -> Array:
    """ln D, which is 0 at the start, and f, at `places` that are counted in steps."""
    found = np.empty((2, len(cosmologies), len(places)))
    source, drag = np.empty(len(A)), np.empty(len(A))
    ln_d, rate = np.zeros(STEPS + 1), np.empty(STEPS + 1)
    for n in range(len(cosmologies)):
        omegam, omegak, w, wa, neutrinos, streaming = cosmologies[n]
        for i in range(len(A)):
            # Each density is multiplied by a³.
            a = A[i]
            dark = (1 - omegam - omegak) * a * a * a
            if w != -1 or wa != 0:
                dark *= math.exp(-3 * ((1 + w + wa) * LN_A[i] + wa * (1 - a)))
            scale = 1 / (omegam + omegak * a + dark)
            source[i] = 1.5 * omegam * scale
            drag[i] = 2 - source[i] - (omegak * a + 1.5 * (1 + w + wa * (1 - a)) * dark) * scale
            if neutrinos > 0:
                clustered = 1 / (1 + WAVENUMBER / (streaming * math.sqrt(a))) ** 2
                source[i] *= 1 - neutrinos * (1 - clustered)

        # Runge-Kutta for f, and Simpson's rule for ln D.
        rate[0] = 0.4 * source[0] + 0.4
        for j in range(STEPS):
            i, f1 = 2 * j, rate[j]
            k1 = source[i] - f1 * (drag[i] + f1)
            f2 = f1 + STEP / 2 * k1
            k2 = source[i + 1] - f2 * (drag[i + 1] + f2)
            f3 = f1 + STEP / 2 * k2
            k3 = source[i + 1] - f3 * (drag[i + 1] + f3)
            f4 = f1 + STEP * k3
            k4 = source[i + 2] - f4 * (drag[i + 2] + f4)
            rate[j + 1] = f1 + STEP / 6 * (k1 + 2 * (k2 + k3) + k4)
            ln_d[j + 1] = ln_d[j] + STEP / 6 * (f1 + 2 * (f2 + f3) + f4)

        for m in range(len(places)):
            j = min(max(int(places[m]), 0), STEPS - 1)
            t, i, early, late = places[m] - j, 2 * j, rate[j], rate[j + 1]
            found[0, n, m] = _hermite(t, ln_d[j], ln_d[j + 1], early, late)
            rising = source[i] - early * (drag[i] + early)
            found[1, n, m] = _hermite(
                t, early, late, rising, source[i + 2] - late * (drag[i + 2] + late)
            )
    return found


@kernel
def _hermite(t: float, start: float, end: float, start_slope: float, end_slope: float) -> float:
    rise = end - start
    bend = (1 - t) * (STEP * start_slope - rise) - t * (STEP * end_slope - rise)
    return start + t * rise + t * (1 - t) * bend


def history(parameters: Parameters, redshifts: Any) -> Array:
    """ln D, which is 0 at z = 199, and f: of CDM and baryons, in spheres of 8 Mpc/h.

    With `mnu` and `h`, the neutrinos' contrast is the matter's over (1 + k/k_fs)², where k_fs is
    the free-streaming scale of one massive species (Ali-Haïmoud & Bird 2013).
    """
    values = {"mnu": 0.0, "h": 1.0, **DEFAULTS, **parameters}
    omegam, mnu = values["omegam"], values["mnu"]
    neutrinos = mnu / (NEUTRINO_MASS * omegam * values["h"] ** 2)
    streaming = 0.8 * mnu * (omegam / 0.3) ** 0.5
    columns = (omegam, values["omegak"], values["w"], values["wa"], neutrinos, streaming)
    shape = np.broadcast(*columns).shape
    cosmologies = np.empty((*shape, len(columns)))
    for n, column in enumerate(columns):
        cosmologies[..., n] = column
    places = (-np.log1p(redshifts) - FIRST) / STEP
    found = _solve(cosmologies.reshape(-1, len(columns)), np.ravel(places))
    return found.reshape(2, *shape, *np.shape(places))


def growth_rate(parameters: Parameters, redshifts: Any) -> Array:
    """f = dlnσ/dlna, for the σ of CDM and baryons at 8 Mpc/h."""
    return history(parameters, redshifts)[1]


def growth_factor(parameters: Parameters, redshifts: Any) -> Array:
    """D, which is 1 at z = 0, on scales so large that neutrinos cluster like the rest."""
    ln_d = history({**parameters, "mnu": 0.0}, np.append(redshifts, 0.0))[0]
    return np.exp(ln_d[..., :-1] - ln_d[..., -1:]).reshape(ln_d.shape[:-1] + np.shape(redshifts))
