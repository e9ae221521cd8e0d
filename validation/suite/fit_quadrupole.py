"""The default model of the quadrupole, from the stacks of the fitted boxes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from suite.stored import SHELLS, Measured
from voidcosmo.calibrating.mock import MockModel
from voidcosmo.calibrating.quadrupole_fit import mean_variables
from voidcosmo.calibration.quadrupole import NOISE_VARIABLES, QuadrupoleModel, products, variables
from voidcosmo.likelihood.stack import merging

# Chosen by leave-one-box-out χ² on the fitted boxes alone.
TERMS = ("Q", "Qm", "c", "t", "p", "Qcc", "Qmt")
EDGES = SHELLS[4:]
# Plain haloes are centrals alone, with a sharp cut.
HALOES = [1.0, 0.0, 0.0, 1.0, 0.0, 1.0]


def weighted_fit(features: NDArray, values: NDArray, weights: NDArray) -> NDArray:
    root = np.sqrt(weights)[:, None]
    return np.linalg.lstsq(features * root, values * root, rcond=None)[0]


@dataclass(frozen=True)
class Stacks:
    """A row for each stack, in the model's shells. `covariances` are scaled to 1 (Gpc/h)³."""

    samples: list[Measured]
    variables: dict[str, NDArray]
    quadrupoles: NDArray
    covariances: NDArray
    volumes: NDArray
    boxes: NDArray

    @classmethod
    def of(cls, pairs: list[tuple[Measured, MockModel]]) -> "Stacks":
        matrix, bins = merging(SHELLS, EDGES), len(SHELLS) - 1
        found = [mean_variables(model, np.ones(1)) for _, model in pairs]
        samples, stacks = [sample for sample, _ in pairs], [model.correlation for _, model in pairs]
        volumes = np.array([sample.box.side**3 / 1e9 for sample in samples])
        covariances = (
            matrix @ np.array([stack.covariance[bins:, bins:] for stack in stacks]) @ matrix.T
        )
        return cls(
            samples,
            {letter: np.concatenate([own[letter] for own in found]) for letter in found[0]},
            np.array([stack.quadrupole for stack in stacks]) @ matrix.T,
            covariances * volumes[:, None, None],
            volumes,
            np.array([sample.box.name for sample in samples]),
        )

    def noise(self) -> tuple[NDArray, NDArray, NDArray]:
        """A typical covariance, its logarithm's slopes, and each stack's weight by that smooth law."""
        features = np.column_stack([self.variables[letter] for letter in NOISE_VARIABLES])
        sizes = np.log(np.einsum("nii->n", self.covariances))[:, None]
        slopes = weighted_fit(np.c_[features, np.ones(len(sizes))], sizes, self.volumes)[:-1, 0]
        scales = np.exp(features @ slopes)
        typical = np.average(self.covariances / scales[:, None, None], axis=0, weights=self.volumes)
        return typical, slopes, self.volumes / scales


def occupation_scatter(stacks: Stacks, residuals: NDArray, weights: NDArray) -> NDArray:
    """The covariance of the part of the residuals that the occupation explains."""
    occupations = np.array([sample.occupation or HALOES for sample in stacks.samples])
    completeness, width, satellites, slope, assembly, dispersion = occupations.T
    moving = satellites * dispersion**2
    causes = np.column_stack([np.log(completeness), width, satellites, slope, assembly, moving])
    causes -= np.average(causes, axis=0, weights=weights)
    return np.cov((causes @ weighted_fit(causes, residuals, weights)).T)


def stretch_response(samples: list[Measured]) -> NDArray:
    """dξ_2 / de, from each stretched sample and the one before it, which has the same galaxies."""
    changes, weights = [], []
    for plain, stretched in zip(samples[:-1], samples[1:], strict=True):
        if stretched.stretch and stretched.stack and plain.stack:
            changes.append(
                (stretched.stack["quadrupole"] - plain.stack["quadrupole"]) / stretched.stretch
            )
            weights.append(1 / np.trace(plain.correlation().covariance[-8:, -8:]))
    return merging(SHELLS, EDGES) @ np.average(changes, axis=0, weights=weights)


def best_sums(covariance: NDArray, scatter: NDArray, coefficients: NDArray) -> NDArray:
    """Three sums that keep the signal of a survey like BOSS, its change with b, and the satellites'."""
    b, same = np.array([2.0, 2.02]), np.ones(2)
    # Counts hold b σ nearly fixed.
    typical = variables(0.76 / b, b, 0.6 / b, -0.7, 4e-4 * same, 17 * same, 0 * same)
    signal, moved = products(TERMS, typical) @ coefficients
    root = np.linalg.cholesky(covariance)
    whitened = np.linalg.solve(root, np.linalg.solve(root, scatter).T)
    shapes = np.linalg.solve(root, np.column_stack([moved - signal, signal]))
    shapes = np.column_stack([shapes, np.linalg.eigh(whitened)[1][:, -1]])
    return np.linalg.solve(root.T, np.linalg.qr(shapes)[0]).T


def fit_quadrupole(samples: list[Measured], models: list[MockModel]) -> QuadrupoleModel:
    pairs = zip(samples, models, strict=True)
    stacks = Stacks.of(
        [(sample, model) for sample, model in pairs if sample.stack and not sample.stretch]
    )
    noise, slopes, weights = stacks.noise()
    features = products(TERMS, stacks.variables)
    coefficients = weighted_fit(features, stacks.quadrupoles, weights)
    scatter = occupation_scatter(stacks, stacks.quadrupoles - features @ coefficients, weights)
    names = np.unique(stacks.boxes)
    without = [
        weighted_fit(features, stacks.quadrupoles, weights * (stacks.boxes != n)) for n in names
    ]
    shifts = features @ (without - np.mean(without, axis=0))
    errors = (
        (len(names) - 1)
        / len(names)
        * np.einsum("n,kni,knj", weights / weights.sum(), shifts, shifts)
    )
    return QuadrupoleModel(
        edges=EDGES,
        terms=(*TERMS, "e"),
        coefficients=np.vstack([coefficients, stretch_response(samples)]),
        errors=errors,
        scatter=scatter,
        noise=noise,
        noise_slopes=slopes,
        weights=best_sums(noise + errors + scatter, scatter, coefficients),
        valid={
            k: (float(stacks.variables[k].min()), float(stacks.variables[k].max())) for k in "Qc"
        },
    )
