"""The mean density around spheres that are chosen for being underdense, from σ(R) alone."""

import numpy as np
from scipy import special

from ..support.checks import Array

# Simpson's rule over a unit interval, in eight steps.
_SIMPSON = np.array([1, 4, 2, 4, 2, 4, 2, 4, 1]) / 24


def shell_covariance_rule(edges: Array) -> tuple[Array, Array]:
    """Scales x and weights (x, shell), for the covariance of a sphere with the shells around it.

    The sphere's radius is R, and the shells lie between `edges` of at least 1, in units of R. Their
    covariances are σ²(x R) @ weights, for any spectrum. That follows from the overlap of two spheres:
    with u = (a + 1)/2 and v = (a - 1)/2, a sphere of radius a has

        a³ C = (u⁶ - u⁴v²) σ²(u) - (v⁶ - v⁴u²) σ²(v) - 4 u²v² ∫ x σ²(x) dx, from v to u.
    """
    u, v = (edges + 1) / 2, (edges - 1) / 2
    nodes = np.linspace(v, u, len(_SIMPSON), axis=1)
    weights = -4 * (u * v)[:, None] ** 2 * nodes * _SIMPSON
    weights[:, -1] += u**6 - u**4 * v**2
    weights[:, 0] -= v**6 - v**4 * u**2
    scales, places = np.unique(nodes.round(12), return_inverse=True)
    spheres = np.zeros((len(edges), len(scales)))
    np.put_along_axis(spheres, places.reshape(nodes.shape), weights, axis=1)
    shells = np.diff(spheres, axis=0).T / np.diff(edges**3)
    return scales[scales > 0], shells[scales > 0]


def lognormal_profile(threshold: float, variance: Array, covariances: Array) -> Array:
    """The mean contrast in shells around the spheres whose own is below `threshold`.

    The field is lognormal (Coles & Jones 1991). `variance` (...) is that of the contrast in a sphere,
    and `covariances` (..., shell) are the sphere's with each shell.
    """
    width = np.sqrt(np.log1p(variance))[..., None]
    barrier = np.log1p(threshold) / width + width / 2
    shifted = barrier - np.log1p(covariances) / width
    return np.expm1(special.log_ndtr(shifted) - special.log_ndtr(barrier))
