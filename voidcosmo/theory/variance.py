"""σ(R) and its derivatives, tabulated on one grid of radii."""

import functools

import numpy as np

from ..support.checks import Array
from ..support.compiled import kernel

SMALLEST, LARGEST = 0.02, 1000.0
LN_R = np.linspace(np.log(SMALLEST), np.log(LARGEST), 128)
K = np.geomspace(1e-5, 1e4, 3072)
# The rows of a table: ln σ, -dlnσ/dlnR, and the diffusion Γ of the walk δ(S).
LN_SIGMA, SLOPE, DIFFUSION = range(3)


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


@kernel
def cubic_weights(place: float, nodes: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of four neighbouring nodes, and their Lagrange weights, for a place on a grid."""
    first = min(max(int(place) - 1, 0), nodes - 4)
    a = place - first
    b, c, d = a - 1, a - 2, a - 3
    return first, (-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6)


@kernel
def _look_up(tables: Array, which: Array, ln_radii: Array, rows: int) -> Array:
    size, out = len(LN_R), np.empty((rows, len(ln_radii)))
    each = len(ln_radii) // len(which)
    for n in range(len(ln_radii)):
        place = (ln_radii[n] - LN_R[0]) / (LN_R[1] - LN_R[0])
        first, (a, b, c, d) = cubic_weights(min(place, size - 1.0) if place > 0 else 0.0, size)
        for row in range(rows):
            i = (3 * which[n // each] + row) * size + first
            out[row, n] = a * tables[i] + b * tables[i + 1] + c * tables[i + 2] + d * tables[i + 3]
    return out


def look_up(tables: Array, which: Array | int, ln_radii: Array, rows: int = 3) -> Array:
    """The first `rows` quantities at each radius, from tables (..., 3, radii).

    `which` numbers the table to use: one for all, or one for each row of `ln_radii`.
    """
    values = _look_up(tables.ravel(), np.asarray(which).ravel(), ln_radii.ravel(), rows)
    return values.reshape(rows, *ln_radii.shape)
