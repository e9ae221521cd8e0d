"""The moving barrier of Verza et al. (2024), conserving number."""

import numpy as np
from scipy.special import erf

from ...support.checks import Array
from .scale import Scale, volume

POWER = 0.87


def moving_barrier(scale: Scale) -> Array:
    """dn/dlnR in (h/Mpc)³. The fit to the barrier holds for |δ_L| above about 0.2."""
    depth, s, gamma = -scale.linear_contrast, scale.sigma**2, scale.diffusion
    alpha, beta = 0.517 * depth - 0.089, 0.098 * depth + 0.103
    moving = alpha * (beta / scale.sigma) ** POWER
    barrier = alpha + moving
    drift = (barrier + POWER * moving) / (2 * s)
    upcrossing = np.sqrt(gamma / (2 * np.pi * s)) * np.exp(-s * drift**2 / (2 * gamma))
    upcrossing += drift / 2 * (1 + erf(drift * np.sqrt(s / (2 * gamma))))
    crossings = np.exp(-(barrier**2) / (2 * s)) / np.sqrt(2 * np.pi * s) * upcrossing
    return crossings * 2 * s * scale.slope / volume(scale.lagrangian_radius)
