"""The three models of Sheth & van de Weygaert (2004) and Jennings, Li & Hu (2013).

They share a multiplicity: the share of walks that cross δ_L before δ_c. Each returns dn/dlnR in
(h/Mpc)³.
"""

import math

import numpy as np

from ...support.checks import Array
from ...support.compiled import kernel
from .scale import Scale, volume

# Below the switch in x, f is a sum over images of the barriers; above it, four terms of the Fourier
# series. With two images each side and a switch at 0.6, both are exact in double precision.
EXACT, JENNINGS = (2, 0.6), (0, 0.276)


@kernel
def _multiplicity(x: Array, shares: Array, images: int, switch: float) -> Array:
    """`x` is σ, and `shares` |δ_L|, over the distance between the barriers."""
    out = np.zeros(len(x))
    for n in range(len(x)):
        share = shares[n if len(shares) > 1 else 0]
        if x[n] > switch:
            for j in range(1, 5):
                k = j * math.pi
                out[n] += 2 * k * x[n] ** 2 * math.sin(k * share) * math.exp(-((k * x[n]) ** 2) / 2)
        else:
            for j in range(-images, images + 1):
                nu = (share + 2 * j) / x[n]
                if nu * nu < (share / x[n]) ** 2 + 80:  # Other images are lost in rounding.
                    out[n] += math.sqrt(2 / math.pi) * nu * math.exp(-nu * nu / 2)
    return out


def multiplicity(scale: Scale) -> Array:
    """f(σ), the share of walks that first cross δ_L in each unit of ln σ."""
    width = scale.collapse - scale.linear_contrast
    x, shares = scale.sigma / width, np.asarray(-scale.linear_contrast / width)
    shares = np.broadcast_to(shares, x.shape).copy() if shares.size > 1 else shares
    form = JENNINGS if scale.approximate else EXACT
    return _multiplicity(x.ravel(), shares.ravel(), *form).reshape(x.shape)


def svdw(scale: Scale) -> Array:
    """Voids keep their number as they expand."""
    return multiplicity(scale) * scale.slope / volume(scale.lagrangian_radius)


def vdn(scale: Scale) -> Array:
    """Voids keep their share of the volume. Without expansion, this is the linear model."""
    return multiplicity(scale) * scale.slope / volume(scale.radius)
