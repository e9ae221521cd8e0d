"""The calibrated model of a multipole of the void-galaxy correlation.

Cores of voids that are found in redshift space are selected by it, so linear theory does not give
their multipoles. In each shell of r/R a polynomial is fitted instead,

    Σ p_i x_i,

where each x_i is a product of the variables below.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..support.checks import Array
from ..support.records import Numbers
from ..theory.models.scale import volume
from .scatter import LARGEST, Matrix, is_covariance

# Kaiser's ratio; the logarithms of the galaxies' and the matter's σ in a core; the threshold; the
# logarithms of the tracers that a core may hold, and of its radius; and the Alcock-Paczyński stretch.
VARIABLES = ("kaiser_ratio", "clustering", "sigma", "threshold", "tracers", "radius", "stretch")
# Those on which the noise of a measurement depends.
NOISE_VARIABLES = ("clustering", "threshold", "tracers", "radius")
# Those whose range over the mocks is kept, with what a warning calls them.
RANGED = {"kaiser_ratio": "Kaiser ratio", "clustering": "clustering over shot noise, in ln,"}
Products = tuple[tuple[str, ...], ...]


def kaiser_ratio(beta: Array) -> Array:
    """The quadrupole of the linear power spectrum over its monopole (Kaiser 1987)."""
    return (4 * beta / 3 + 4 * beta**2 / 7) / (1 + 2 * beta / 3 + beta**2 / 5)


def variables(
    beta: Array,
    b: Array,
    sigma: Array,
    threshold: float,
    densities: Array,
    radii: Array,
    stretch: Array,
) -> dict[str, Array]:
    """Each is near zero for a survey like BOSS, but for Kaiser's ratio.

    `sigma`, `densities` and `radii` are a core's, in true lengths. `stretch` is ln of measured over
    true, along the line of sight against across it.
    """
    return {
        "kaiser_ratio": kaiser_ratio(beta),
        "clustering": np.log(b * sigma / 0.6),
        "sigma": np.log(sigma / 0.3),
        "threshold": np.full_like(sigma, (threshold + 0.7) / 0.2),
        "tracers": np.log((1 + threshold) * densities * volume(radii) / 2.5),
        "radius": np.log(radii / 17),
        "stretch": stretch,
    }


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

    def polynomial(self, values: Mapping[str, Array]) -> Array:
        """Σ p_i x_i, with the shells of r/R along a new last axis."""
        return features(self.products, values) @ self.coefficients

    def contradiction(self) -> str | None:
        shells, covariances = len(self.edges) - 1, (self.errors, self.scatter, self.noise)
        sound = (
            set().union(*self.products) <= set(VARIABLES)
            and (np.diff(self.edges) > 0).all()
            and self.coefficients.shape == (len(self.products), shells)
            and all(len(matrix) == shells and is_covariance(matrix) for matrix in covariances)
            and self.compression.shape[1] == shells
            and np.linalg.matrix_rank(self.compression) == len(self.compression)
            and set(self.valid) == set(RANGED)
        )
        return None if sound else "the parts of a multipole's model do not fit together"
