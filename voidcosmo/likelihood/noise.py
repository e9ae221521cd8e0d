"""How one sample's counts scatter about their expected values.

Both kinds have one form: ln L is Poisson's in the bins that are `poisson`, less half the square of
`constraints` (row, bin) times the residuals.
"""

import numpy as np

from ..support.checks import Array


class PoissonNoise:
    """Poisson's law, narrowed by the voids' exclusion if a `constraint` is given.

    The constraint acts on the volume that the voids fill. Each bin stays a whole number with
    Poisson's tail, so bins with a few voids, or none, are right.
    """

    poisson, norm = True, 0.0

    def __init__(self, bins: int, constraint: Array | None = None) -> None:
        self.name = "poisson" if constraint is None else "poisson with exclusion"
        self.constraints = np.zeros((0, bins)) if constraint is None else constraint[None]

    def draw(self, expected: Array, rng: np.random.Generator) -> Array:
        """By rejection from Poisson's law; a row for each point."""
        counts, waiting = np.empty_like(expected), np.arange(len(expected))
        for _ in range(100):
            counts[waiting] = rng.poisson(expected[waiting])
            misses = (counts - expected)[waiting] @ self.constraints.T
            waiting = waiting[rng.exponential(2, len(waiting)) < (misses**2).sum(axis=1)]
            if not len(waiting):
                break
        return counts

    def errors(self, expected: Array) -> Array:
        pulls = self.constraints * expected
        narrowing = (pulls**2).sum(axis=0) / (1 + (pulls * self.constraints).sum())
        return np.sqrt(expected - narrowing)


class GaussianNoise:
    """A covariance from mocks, corrected for their finite number (Hartlap et al. 2007)."""

    name, poisson = "gaussian", False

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
        self.root = np.linalg.cholesky(self.covariance)
        self.constraints = np.linalg.inv(self.root)
        self.norm = -0.5 * np.linalg.slogdet(2 * np.pi * self.covariance)[1]

    def draw(self, expected: Array, rng: np.random.Generator) -> Array:
        return expected + rng.standard_normal(expected.shape) @ self.root.T

    def errors(self, expected: Array) -> Array:
        return np.sqrt(np.diag(self.covariance))


Noise = PoissonNoise | GaussianNoise
