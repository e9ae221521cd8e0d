"""The likelihood of all the samples' quadrupoles, with the errors that they share."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from ..calibration.quadrupole import products, variables
from ..statistics.cores import core_radii
from ..support.checks import Array
from ..theory.tables import CosmologyTables
from .prediction import Prediction, Tracers
from .sample import Sample
from .stack import Stack


def stack_variables(
    prediction: Prediction, universe: CosmologyTables, tracers: Tracers
) -> dict[str, Array]:
    """The variables of the quadrupole's model, for each point and shell of redshift."""
    along, across = prediction.dilations(universe)
    dilation, b = np.cbrt(along * across**2), prediction.bias(tracers)
    radii = dilation * core_radii(prediction.densities, prediction.threshold)
    return variables(
        universe.power_law_growth_rate[:, prediction.columns] / b,
        b,
        universe.sigma(prediction.columns, radii),
        prediction.threshold,
        prediction.densities / dilation**3,
        radii,
        np.log(across / along),
    )


def expected_quadrupole(
    stack: Stack, prediction: Prediction, universe: CosmologyTables, tracers: Tracers
) -> Array:
    features = products(stack.model.terms, stack_variables(prediction, universe, tracers))
    return stack.shares @ features @ stack.model.coefficients


class Stacking:
    """A Gaussian, in which the model's error and the galaxies' scatter are marginalised.

    `stacks` and `places` are under the numbers of the samples that have a correlation. `data` holds
    their quadrupoles in a row.
    """

    def __init__(self, samples: Sequence[Sample], predictions: Sequence[Prediction]) -> None:
        self.predictions = predictions
        self.stacks = {n: sample.stack for n, sample in enumerate(samples) if sample.stack}
        self.places: dict[int, slice] = {}
        self.data = np.empty(0)
        for n, stack in self.stacks.items():
            self.places[n] = slice(len(self.data), len(self.data) + len(stack.quadrupole))
            self.data = np.append(self.data, stack.quadrupole)
        covariance = block_diag(np.empty((0, 0)), *(s.covariance for s in self.stacks.values()))
        for n, stack in self.stacks.items():
            for m, other in self.stacks.items():
                if np.array_equal(stack.model.coefficients, other.model.coefficients):
                    alike = (samples[n].tracer or n) == (samples[m].tracer or m)
                    shared = stack.model.errors + alike * stack.model.scatter
                    covariance[self.places[n], self.places[m]] += shared
        self.errors = np.sqrt(np.diag(covariance))
        sums = block_diag(
            np.empty((0, 0)), *(stack.model.weights for stack in self.stacks.values())
        )
        covariance, self.degrees_of_freedom = sums @ covariance @ sums.T, len(sums)
        self._whitening = np.linalg.solve(np.linalg.cholesky(covariance), sums).T
        self._norm = -0.5 * np.linalg.slogdet(2 * np.pi * covariance)[1]

    def expected(self, universe: CosmologyTables, tracers: Sequence[Tracers]) -> Array:
        """The quadrupoles (point, shell), in a row as `data` is."""
        parts = [
            expected_quadrupole(stack, self.predictions[n], universe, tracers[n])
            for n, stack in self.stacks.items()
        ]
        return np.concatenate(parts, axis=1)

    def chi_square(self, expected: Array) -> Array:
        return (((self.data - expected) @ self._whitening) ** 2).sum(axis=1)

    def log_likelihood(self, expected: Array) -> Array:
        return self._norm - self.chi_square(expected) / 2
