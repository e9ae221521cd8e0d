"""The three models of Sheth & van de Weygaert (2004) and Jennings, Li & Hu (2013).

They share a multiplicity: the share of walks that cross δ_L before δ_c. Each returns dn/dlnR in
(h/Mpc)³.
"""

import numpy as np

from ...checks import Array
from .scale import Scale, volume

# Below the switch in x, f is a sum over images of the barriers; above it, four terms of the Fourier
# series. With five images and a switch at 0.6, both are exact in double precision.
EXACT, JENNINGS = (np.arange(-2.0, 3.0), 0.6), (np.zeros(1), 0.276)
MODES = np.pi * np.arange(1, 5)


def multiplicity(scale: Scale) -> Array:
    """f(σ), the share of walks that first cross δ_L in each unit of ln σ."""
    images, switch = JENNINGS if scale.approximate else EXACT
    depth = -scale.linear_contrast
    width = depth + scale.collapse
    x = scale.sigma / width
    nu = (depth / width + 2 * images.reshape(-1, *[1] * x.ndim)) / x
    # The floor keeps exp off its slow path for underflow.
    result = (2 / np.pi) ** 0.5 * (nu * np.exp(np.maximum(-0.5 * nu * nu, -700))).sum(axis=0)
    wide = x > switch
    if wide.any():
        x, share = x[wide][:, None], np.broadcast_to(depth / width, wide.shape)[wide][:, None]
        terms = MODES * x * x * np.sin(MODES * share) * np.exp(-0.5 * (MODES * x) ** 2)
        result[wide] = 2 * terms.sum(axis=1)
    return np.maximum(result, 0)


def svdw(scale: Scale) -> Array:
    """Voids keep their number as they expand."""
    return multiplicity(scale) * scale.slope / volume(scale.lagrangian_radius)


def vdn(scale: Scale) -> Array:
    """Voids keep their share of the volume. Without expansion, this is the linear model."""
    return multiplicity(scale) * scale.slope / volume(scale.radius)
