"""The three models of Sheth & van de Weygaert (2004) and Jennings, Li & Hu (2013).

They share a multiplicity: the share of walks that cross δ_L before δ_c. Each returns dn/dlnR in
(h/Mpc)³.
"""

import numpy as np

from ...checks import Array
from .scale import Scale, volume

# The switch in Jennings et al.'s approximation. Above it, 10 terms of the series are exact in double
# precision, and below it 3 images are.
SWITCH = 0.276


def multiplicity(scale: Scale) -> Array:
    """f(σ), from the images of the barriers at small σ and from the Fourier series at large σ."""
    depth = -scale.linear_contrast
    width = depth + scale.collapse
    x = scale.sigma / width
    images = 0.0
    for j in (0,) if scale.approximate else (0, -1, 1):
        nu = (depth + 2 * j * width) / scale.sigma
        images = images + nu * np.exp(-nu * nu / 2)
    result = np.array(np.sqrt(2 / np.pi) * images)
    wide = x > SWITCH
    if wide.any():
        x, share = x[wide][:, None], np.broadcast_to(depth / width, wide.shape)[wide][:, None]
        k = np.pi * np.arange(1, 5 if scale.approximate else 11)
        result[wide] = 2 * (k * x * x * np.sin(k * share) * np.exp(-((k * x) ** 2) / 2)).sum(axis=1)
    return result


def svdw(scale: Scale) -> Array:
    """Voids keep their number as they expand."""
    return multiplicity(scale) * scale.slope / volume(scale.lagrangian_radius)


def vdn(scale: Scale) -> Array:
    """Voids keep their share of the volume. Without expansion, this is the linear model."""
    return multiplicity(scale) * scale.slope / volume(scale.radius)
