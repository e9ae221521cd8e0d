"""The default model of the quadrupole, from the stacks of the fitted boxes."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from haloes.stored import SHELLS, Measured
from voidcosmo.calibration.quadrupole import QuadrupoleModel, products
from voidcosmo.likelihood.stack import merging
from voidcosmo.mocks.mock import MockModel
from voidcosmo.mocks.quadrupole_fit import mean_variables

# Chosen by leave-one-box-out χ² on the fitted boxes alone.
TERMS = ("Q", "Qc", "Qt", "Qm")
EDGES = SHELLS[4:]
# Fewer spheres than this say too little of their own errors.
FEWEST_SPHERES = 40
SUMS = 3


@dataclass(frozen=True)
class Stacks:
    """A row for each stack, in the model's shells."""

    samples: list[Measured]
    variables: dict[str, NDArray]
    quadrupoles: NDArray
    covariances: NDArray

    @classmethod
    def of(cls, pairs: list[tuple[Measured, MockModel]]) -> "Stacks":
        matrix, bins = merging(SHELLS, EDGES), len(SHELLS) - 1
        found = [mean_variables(model, np.ones(1)) for _, model in pairs]
        stacks = [model.correlation for _, model in pairs]
        return cls(
            [sample for sample, _ in pairs],
            {letter: np.concatenate([own[letter] for own in found]) for letter in found[0]},
            np.array([stack.quadrupole for stack in stacks]) @ matrix.T,
            matrix @ np.array([stack.covariance[bins:, bins:] for stack in stacks]) @ matrix.T,
        )


def weighted_fit(features: NDArray, values: NDArray, weights: NDArray) -> NDArray:
    root = np.sqrt(weights)[:, None]
    return np.linalg.lstsq(features * root, values * root, rcond=None)[0]
