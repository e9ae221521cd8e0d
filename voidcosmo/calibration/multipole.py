"""The calibrated model of a multipole of the void-galaxy correlation.

Cores of voids are selected by their own density, in redshift space, so linear theory alone does not
give their multipoles. In each shell of r/R a polynomial is fitted,

    Σ p_i x_i,

where each x_i is a product of the variables below. It is the quadrupole itself, and multiplies a
template for the monopole.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from ..support.checks import Array
from ..support.records import NonNegative, Numbers, Positive
from .scatter import LARGEST, Matrix, is_covariance

# Kaiser's ratio; the logarithms of the galaxies' and the matter's σ in a core; the threshold; the
# logarithms of the tracers that a core may hold, and of its radius; the Alcock-Paczyński stretch; the
# logarithm of the variance of a core's contrast, and shot noise's share of it; and the square of the
# redshift error, in core radii.
VARIABLES = (
    "kaiser_ratio", "clustering", "sigma", "threshold", "tracers", "radius", "stretch", "variance",
    "shot_share", "smearing",
)  # fmt: skip
# Those on which the noise of a measurement depends.
NOISE_VARIABLES = ("clustering", "threshold", "tracers", "radius")
# Those whose range over the mocks is kept, with what a warning calls them.
RANGED = {"kaiser_ratio": "Kaiser ratio", "clustering": "clustering over shot noise, in ln,"}
# In (h/Mpc)³. Between these, `dense_inflation` goes from no effect to its full one.
DENSE = (1e-3, 3e-3)
Products = tuple[tuple[str, ...], ...]


def kaiser_ratio(beta: Array) -> Array:
    """The quadrupole of the linear power spectrum over its monopole (Kaiser 1987)."""
    return (4 * beta / 3 + 4 * beta**2 / 7) / kaiser_boost(beta)


def kaiser_boost(beta: Array) -> Array:
    """The monopole of the linear power spectrum over its value in real space."""
    return 1 + 2 * beta / 3 + beta**2 / 5


def features(products: Products, values: Mapping[str, Array]) -> Array:
    """The x_i, along a new last axis."""
    found = np.ones((len(products), *values["kaiser_ratio"].shape))
    for feature, product in zip(found, products, strict=True):
        for name in product:
            feature *= values[name]
    return np.moveaxis(found, 0, -1)


@dataclass(frozen=True, eq=False)
class MultipoleModel:
    """A multipole in the shells between `edges`, in r/R.

    Attributes
    ----------
    products, coefficients : the x_i, each as the names of its variables, and the p_i (term, shell).
    errors : the covariance of the multipole from the error of the p_i, averaged over the mocks.
    scatter : its covariance between kinds of galaxy, beyond what a `Coupling` holds.
    noise, noise_slopes : the covariance of a measurement in 1 (Gpc/h)³, for forecasts; and
        the slopes of its logarithm with the NOISE_VARIABLES.
    compression : (sum, shell). The few sums over the shells that a fit uses. They hold the signal,
        and a jackknife gives their covariance far better than that of all the shells.
    valid : the range of each of the RANGED variables over the mocks.
    limits : beyond these a variable is held at its end, so that the polynomial cannot run away.
    prior_regions : the shape of `noise` counts as this many regions beside those of a jackknife.
    inflation, dense_inflation : the true variance of a measurement over what its jackknife gives; and
        a further factor for dense tracers, whose noise lies in waves longer than a jackknife's region.
    """

    edges: Annotated[Array, Numbers(None, least=0, below=100)]
    products: Products
    coefficients: Matrix
    errors: Matrix
    scatter: Matrix
    noise: Matrix
    noise_slopes: Annotated[Array, Numbers(len(NOISE_VARIABLES), above=-LARGEST, below=LARGEST)]
    compression: Matrix
    valid: dict[str, tuple[float, float]]
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    prior_regions: NonNegative = 0.0
    inflation: Positive = 1.0
    dense_inflation: Positive = 1.0

    def inflation_at(self, density: float) -> float:
        share = np.interp(np.log(density), np.log(DENSE), (0, 1))
        return float(self.inflation * self.dense_inflation**share)

    def polynomial(self, values: Mapping[str, Array]) -> Array:
        """Σ p_i x_i, with the shells of r/R along a new last axis."""
        held = {k: np.minimum(np.maximum(values[k], a), b) for k, (a, b) in self.limits.items()}
        return features(self.products, {**values, **held}) @ self.coefficients

    def precision(self, covariance: Array) -> Array:
        """Over the shells, for a fit that uses only the sums."""
        sums = self.compression
        return sums.T @ np.linalg.solve(sums @ covariance @ sums.T, sums)

    def contradiction(self) -> str | None:
        shells, covariances = len(self.edges) - 1, (self.errors, self.scatter, self.noise)
        sound = (
            set(self.limits).union(*self.products) <= set(VARIABLES)
            and (np.diff(self.edges) > 0).all()
            and self.coefficients.shape == (len(self.products), shells)
            and all(len(matrix) == shells and is_covariance(matrix) for matrix in covariances)
            and self.compression.shape[1] == shells
            and np.linalg.matrix_rank(self.compression) == len(self.compression)
            and set(self.valid) == set(RANGED)
        )
        return None if sound else "the parts of a multipole's model do not fit together"
