"""How far counts in cells may stray, from shot noise and the catalogue's own clustering.

Counts of galaxies in cells are close to a negative binomial (Croton et al. 2004, MNRAS 352, 828).
Its one parameter is the `dispersion`: the variance over the mean, which is 1 for Poisson noise.
"""

import numpy as np
from scipy.special import xlogy

from ..support.checks import Array
from .cells import Cells, Widths

# Fewer tracers do not show their own scatter.
FEWEST_TRACERS = 2000
MOST_SAMPLES = 4000
# Infall raises the power along the line of sight by about this factor over its mean.
KAISER_BOOST = 1.5


def measured_dispersion(observed: Array, expected: Array) -> float:
    """From the middle half of the cells, so that faulty ones do not hide themselves.

    The cube root of such counts is nearly Gaussian (Wilson & Hilferty 1931).
    """
    step = len(observed) // MOST_SAMPLES + 1
    observed, expected = observed[::step], expected[::step]
    roots = np.sort(np.cbrt(observed / expected))
    low, middle, high = (roots[len(roots) * quarter // 4] for quarter in (1, 2, 3))
    spread = 3 * (high - low) / 1.349 / max(middle, 0.1)
    return max(float(spread**2 * expected.mean()), 1.0)


def well_filled(expected: Array) -> Array:
    """The windows that edges and holes leave mostly whole."""
    return expected > 0.6 * expected.max()


def evidence(observed: float | Array, expected: float | Array, dispersion: float | Array) -> Array:
    """Half the deviance: about minus the logarithm of the chance of counts so far out."""
    shape = expected / np.maximum(np.subtract(dispersion, 1), 1e-3)
    total = observed + shape
    return xlogy(observed, observed / expected) - total * np.log(total / (expected + shape))


def peak_power(cells: Cells, widths: Widths, sides: Array) -> float:
    """The greatest height of the tracers' P(k), in (Mpc/h)³, from windows of these sides in Mpc/h.

    It bounds the variance in volumes of which there are too few to measure that.
    """
    observed, expected = cells.windows(widths)
    filled = well_filled(expected)
    dispersion = measured_dispersion(observed[filled], expected[filled])
    side = 3 / (1 / sides).sum()
    # The variance in a cube, times its volume, over the peak: a fit to linear ΛCDM.
    share = 0.7 / (1 + (55 / side) ** 1.6)
    return float((dispersion - 1) / np.mean(cells.density) / share)


def greatest_dispersion(
    density: float | Array, power: float, thickness: float = np.inf
) -> float | Array:
    """In any volume. Much of the power averages away across a sheet thinner than 15 Mpc/h."""
    return 1 + density * power / (1 + 15 / thickness)
