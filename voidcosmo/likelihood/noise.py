"""How counts scatter about the model. Arrays have a row for each point and a column for each bin.

Each class gives ln L, and its slope and curvature against ln(expected), for marginalising.
"""

import numpy as np
from scipy.special import gammaln, xlogy

from ..support.checks import Array


class PoissonNoise:
    name = "poisson"

    def log_likelihood(self, counts: Array, expected: Array) -> Array:
        return (xlogy(counts, expected) - expected - gammaln(counts + 1)).sum(axis=-1)

    def slope(self, counts: Array, expected: Array) -> Array:
        return counts - expected

    def curvature(self, counts: Array, expected: Array, modes: Array) -> Array:
        # The mean of the two makes a Newton step nearly ln(counts / expected), even from afar.
        return modes.mT @ (modes * (counts + expected)[..., None] / 2)

    def draw(self, expected: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(expected).astype(float)

    def errors(self, expected: Array) -> Array:
        return np.sqrt(expected)


class GaussianNoise:
    """A covariance from mocks, corrected for their finite number (Hartlap et al. 2007)."""

    name = "gaussian"

    def __init__(self, mocks: Array) -> None:
        number, bins = mocks.shape
        if number < bins + 3:
            raise ValueError(
                f"{number} mocks are too few for the covariance of {bins} bins. "
                f"Use at least {bins + 3}, and preferably {10 * bins}; or fewer bins."
            )
        self.covariance = np.atleast_2d(np.cov(mocks.T)) * (number - 1) / (number - bins - 2)
        if np.linalg.matrix_rank(self.covariance) < bins:
            raise ValueError("the mocks' covariance is singular. Drop bins that are always empty.")
        self.precision = np.linalg.inv(self.covariance)
        self.norm = -0.5 * np.linalg.slogdet(2 * np.pi * self.covariance)[1]

    def log_likelihood(self, counts: Array, expected: Array) -> Array:
        residuals = counts - expected
        return self.norm - 0.5 * (residuals @ self.precision * residuals).sum(axis=-1)

    def slope(self, counts: Array, expected: Array) -> Array:
        return (counts - expected) @ self.precision * expected

    def curvature(self, counts: Array, expected: Array, modes: Array) -> Array:
        shifts = modes * expected[..., None]
        return shifts.mT @ self.precision @ shifts

    def draw(self, expected: Array, rng: np.random.Generator) -> Array:
        return (
            expected + rng.standard_normal(expected.shape) @ np.linalg.cholesky(self.covariance).T
        )

    def errors(self, expected: Array) -> Array:
        return np.sqrt(np.diag(self.covariance))


Noise = PoissonNoise | GaussianNoise
