"""σ(R) and its derivatives, tabulated on one grid of radii."""

import functools
from typing import Any

import numpy as np

from ..checks import Array

SMALLEST, LARGEST = 0.02, 1000.0
LN_R = np.linspace(np.log(SMALLEST), np.log(LARGEST), 128)
K = np.geomspace(1e-5, 1e4, 3072)
# The rows of a table: ln σ, -dlnσ/dlnR, and the diffusion Γ of the walk δ(S).
LN_SIGMA, SLOPE, DIFFUSION = range(3)
_FIRST, _PER_STEP = float(LN_R[0]), float(1 / (LN_R[1] - LN_R[0]))
_OFFSETS = len(LN_R) * np.arange(3)[:, None] + np.arange(4)


def kernels(k: Array) -> Array:
    """Weights that turn P(k) into <δ²>, <δ δ'> and <δ'²>, with ' for d/dlnR, on the grid and at 8."""
    x = np.append(np.exp(LN_R), 8.0)[:, None] * k
    small = x < 0.02
    window = np.where(small, 1 - x**2 / 10, 3 * (np.sin(x) - x * np.cos(x)) / x**3)
    change = np.where(small, -(x**2) / 5, 3 * (np.sin(x) / x - window))
    exact = np.array([window**2, window * change, change**2])
    # Where the grid no longer resolves the oscillations, take their average.
    average = np.array([4.5 * (1 + x**2) / x**6, -9 / x**4, 4.5 / x**2])
    step = np.log(k[1] / k[0])
    blend = np.sin(np.pi / 2 * np.clip(2.5 * x * step - 0.5, 0, 1)) ** 2
    return (exact + blend * (average - exact)) * (k**3 * step / (2 * np.pi**2))


@functools.cache
def _fine_kernels() -> Array:
    return kernels(K)


def integrate(power: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """The table (..., 3, radii) and σ_8 of spectra (..., k), given on `K` or on the weights' grid."""
    weights = _fine_kernels() if weights is None else weights
    moments = power @ weights.reshape(-1, weights.shape[-1]).T
    variance, cross, change = np.moveaxis(moments.reshape(*power.shape[:-1], 3, -1), -2, 0)
    diffusion = variance * change / (4 * cross**2) - 0.25
    table = np.stack([0.5 * np.log(variance), -cross / variance, diffusion], axis=-2)
    return table[..., :-1], np.sqrt(variance[..., -1])


def resample(k: Array, power: Array) -> Array:
    """Spectra (..., k) on `K`, continued as power laws past their ends."""
    from scipy.interpolate import CubicSpline

    ln_k, target = np.log(k), np.log(K)
    spline = CubicSpline(ln_k, np.log(power), axis=-1)
    inside = np.clip(target, ln_k[0], ln_k[-1])
    span = min(0.2, (ln_k[-1] - ln_k[0]) / 4)
    low = (spline(ln_k[0] + span) - spline(ln_k[0]))[..., None] / span
    high = (spline(ln_k[-1]) - spline(ln_k[-1] - span))[..., None] / span
    return np.exp(spline(inside) + (target - inside) * np.where(target < inside, low, high))


def cubic_weights(a: Any) -> tuple[Any, ...]:
    """Lagrange's weights for nodes at 0, 1, 2 and 3, at the place `a`."""
    b, c, d = a - 1, a - 2, a - 3
    ab, cd = a * b, c * d
    return b * cd * (-1 / 6), a * cd * 0.5, ab * d * -0.5, ab * c * (1 / 6)


def look_up(tables: Array, which: Array | int, ln_radii: Array, rows: int = 3) -> Array:
    """The first `rows` quantities at each radius, from table number `which` of (..., 3, radii)."""
    size = len(LN_R)
    place = np.minimum(np.maximum((ln_radii - _FIRST) * _PER_STEP, 0), size - 1)
    first = np.minimum(np.maximum(place - 1, 0), size - 4).astype(np.intp)
    weights, first = np.array(cubic_weights(place - first)), first + 3 * size * which
    nodes = tables.take(_OFFSETS[:rows].reshape(rows, 4, *[1] * first.ndim) + first)
    return np.einsum("rn...,n...->r...", nodes, weights)
