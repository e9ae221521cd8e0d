"""The calibrated model of the void-galaxy quadrupole.

Cores of voids that are found in redshift space are selected by it, so linear theory does not give their
quadrupole. In each shell of r/R it is fitted instead as

    ξ_2 = Σ p_i x_i,

where each x_i is a product of the variables below.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.checks import Array
from ..support.schema import Schema, numbers, table_of, text
from ..theory.models.scale import volume

# By letter: Kaiser's ratio Q; the logarithms of the galaxies' and the matter's σ in a core; the
# threshold; the logarithms of the tracers that a core may hold, and of its radius; and the
# Alcock-Paczyński stretch.
VARIABLES = "Qcmtpre"
# Those on which the noise of a measurement depends.
NOISE_VARIABLES = "ctpr"
_NUMBERS = {"above": -1e6, "below": 1e6}
QUADRUPOLE_SCHEMA: Schema = {
    "edges": numbers(None, least=0, below=100),
    "terms": [text],
    "coefficients": numbers(None, None, **_NUMBERS),
    "errors": numbers(None, None, **_NUMBERS),
    "scatter": numbers(None, None, **_NUMBERS),
    "noise": numbers(None, None, **_NUMBERS),
    "weights": numbers(None, None, **_NUMBERS),
    "noise_slopes": numbers(None, **_NUMBERS),
    "valid": table_of(numbers(2, **_NUMBERS)),
}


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
    """Each is near zero for a survey like BOSS, but for Q.

    `sigma`, `densities` and `radii` are a core's, in true lengths. `stretch` is ln of measured over
    true, along the line of sight against across it.
    """
    return {
        "Q": kaiser_ratio(beta),
        "c": np.log(b * sigma / 0.6),
        "m": np.log(sigma / 0.3),
        "t": np.full_like(sigma, (threshold + 0.7) / 0.2),
        "p": np.log((1 + threshold) * densities * volume(radii) / 2.5),
        "r": np.log(radii / 17),
        "e": stretch,
    }


def products(terms: tuple[str, ...], values: Mapping[str, Array]) -> Array:
    """The x_i, along a new last axis."""
    features = np.ones((len(terms), *values["Q"].shape))
    for feature, term in zip(features, terms, strict=True):
        for letter in term:
            feature *= values[letter]
    return np.moveaxis(features, 0, -1)


@dataclass(frozen=True, eq=False)
class QuadrupoleModel:
    """ξ_2 in the shells between `edges`, in r/R.

    Attributes
    ----------
    terms, coefficients : the x_i spelt in letters, such as "Qc", and the p_i (term, shell).
    errors : the covariance of ξ_2 from the error of the p_i, averaged over the mocks.
    scatter : the covariance of ξ_2 between kinds of galaxy, mostly from satellites' random motions.
    noise, noise_slopes : the covariance of a measurement in 1 (Gpc/h)³, for forecasts; and
        the slopes of its logarithm with the NOISE_VARIABLES.
    weights : (sum, shell). The few sums over the shells that a fit uses. They hold the signal, and a
        jackknife gives their covariance far better than that of all the shells.
    valid : the range of Q and c over the mocks.
    """

    edges: Array
    terms: tuple[str, ...]
    coefficients: Array
    errors: Array
    scatter: Array
    noise: Array
    noise_slopes: Array
    weights: Array
    valid: dict[str, tuple[float, float]]

    def __post_init__(self) -> None:
        shells = len(self.edges) - 1
        sound = (
            set("".join(self.terms)) <= set(VARIABLES)
            and (np.diff(self.edges) > 0).all()
            and self.coefficients.shape == (len(self.terms), shells)
            and self.errors.shape == self.scatter.shape == self.noise.shape == (shells, shells)
            and self.noise_slopes.shape == (len(NOISE_VARIABLES),)
            and self.weights.shape[1:] == (shells,)
            and np.linalg.matrix_rank(self.weights) == len(self.weights)
            and set(self.valid) == {"Q", "c"}
        )
        if (
            not sound
            or min(np.linalg.eigvalsh([self.errors, self.scatter, self.noise]).flat) < -1e-9
        ):
            raise ValueError("the parts of the quadrupole's model do not fit together")

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "QuadrupoleModel":
        arrays = {k: np.array(v, float) for k, v in stored.items() if k not in ("terms", "valid")}
        valid = {name: (float(low), float(high)) for name, (low, high) in stored["valid"].items()}
        return cls(terms=tuple(stored["terms"]), valid=valid, **arrays)
