"""The models of the monopole and the quadrupole, from the cores' stacks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from suite.store import SHELLS, Measured

import voidcosmo as vc
from voidcosmo.calibrating.mock import MockModel
from voidcosmo.calibration.multipole import (
    NOISE_VARIABLES,
    RANGED,
    MultipoleModel,
    Products,
    features,
)
from voidcosmo.likelihood.multipoles import MULTIPOLES
from voidcosmo.likelihood.options import MULTIPOLE_STATISTICS

INNERMOST = 4  # Of the stored shells: the first outside the core itself.
EDGES = SHELLS[INNERMOST:]
PRIOR_REGIONS = 40.0
# A stack weighs no more than one whose variance is this, lest the model's own error be chased.
LEAST_VARIANCE = 0.004**2
# A variable is held once it is this share of its range beyond the mocks'.
MARGIN = 0.15
# Those that a cosmology or a bias can take far from the mocks'.
HELD = ("clustering", "sigma", "variance", "shot_share", "smearing")


def weighted_fit(design: NDArray, values: NDArray, weights: NDArray) -> NDArray:
    weighted = design.T * weights
    return np.linalg.solve(weighted @ design, weighted @ values)


@dataclass(frozen=True)
class Stacks:
    """One multipole, with a row for each stack and a column for each shell of the model."""

    name: str
    samples: NDArray
    variables: dict[str, NDArray]
    templates: NDArray
    values: NDArray
    covariances: NDArray

    @classmethod
    def of(
        cls, name: str, pairs: list[tuple[Measured, MockModel]], calibration: vc.Calibration
    ) -> "Stacks":
        statistic, first = MULTIPOLE_STATISTICS[name], MULTIPOLES.index(name) * (len(SHELLS) - 1)
        used = slice(first + INNERMOST, first + len(SHELLS) - 1)
        rows = []
        for sample, model in pairs:
            if sample.stack and (sample.axis is not None or not statistic.needs_redshift_space):
                shells, stack = model.shells(calibration), model.correlation
                template = statistic.template(shells, stack.region, EDGES) * np.ones(len(EDGES) - 1)
                values = getattr(stack, name)[INNERMOST:]
                covariance = stack.covariance[used, used]
                rows.append((sample, shells.variables, template.ravel(), values, covariance))
        samples, found, *arrays = zip(*rows, strict=True)
        variables = {key: np.array([own[key].item() for own in found]) for key in found[0]}
        return cls(name, np.array(samples), variables, *map(np.array, arrays))

    def __getitem__(self, rows: NDArray) -> "Stacks":
        variables = {key: values[rows] for key, values in self.variables.items()}
        arrays = (self.templates[rows], self.values[rows], self.covariances[rows])
        return Stacks(self.name, self.samples[rows], variables, *arrays)

    @property
    def boxes(self) -> NDArray:
        return np.array([sample.box.name for sample in self.samples])

    @property
    def volumes(self) -> NDArray:
        """In (Gpc/h)³."""
        return np.array([sample.box.side**3 / 1e9 for sample in self.samples])

    def residuals(self, model: MultipoleModel) -> NDArray:
        return self.values - self.templates * model.polynomial(self.variables)


def noise_law(stacks: Stacks) -> tuple[NDArray, NDArray]:
    """A typical covariance in 1 (Gpc/h)³, and the slopes of its logarithm."""
    design = np.column_stack([stacks.variables[name] for name in NOISE_VARIABLES])
    scaled = stacks.covariances * stacks.volumes[:, None, None]
    sizes = np.log(np.einsum("nii->n", scaled))
    slopes = weighted_fit(np.c_[design, np.ones(len(sizes))], sizes, stacks.volumes)[:-1]
    scales = np.exp(design @ slopes)[:, None, None]
    return np.average(scaled / scales, axis=0, weights=stacks.volumes), slopes


def weights_of(stacks: Stacks) -> NDArray:
    """By the smooth law of the noise, since a stack's own jackknife follows its own error."""
    typical, slopes = noise_law(stacks)
    scales = np.exp(slopes @ [stacks.variables[name] for name in NOISE_VARIABLES])
    return 1 / (typical.diagonal().mean() * scales / stacks.volumes + LEAST_VARIANCE)


def fit_coefficients(stacks: Stacks, products: Products, weights: NDArray) -> NDArray:
    design, shells = features(products, stacks.variables), stacks.templates.T
    pairs = zip(shells, stacks.values.T, strict=True)
    return np.column_stack([weighted_fit(design * t[:, None], y, weights) for t, y in pairs])


def fit_errors(stacks: Stacks, products: Products, weights: NDArray) -> NDArray:
    """The covariance of the model from the error of its coefficients, by a jackknife over boxes."""
    boxes = stacks.boxes
    without = [fit_coefficients(stacks, products, weights * (boxes != box)) for box in set(boxes)]
    changes = np.array(without) - np.mean(without, axis=0)
    shifts = stacks.templates * (features(products, stacks.variables) @ changes)
    shares = weights / weights.sum() * (1 - 1 / len(without))
    return np.einsum("n,kni,knj->ij", shares, shifts, shifts, optimize=True)


def stretch_response(stacks: Stacks) -> NDArray:
    """The coefficients of the stretch, from each stretched sample and the one before it, which has
    the same galaxies."""
    stretches = np.array([sample.stretch for sample in stacks.samples])
    rows = np.flatnonzero(stretches)
    changes = (stacks.values[rows] - stacks.values[rows - 1]) / stretches[rows, None]
    templates = stacks.templates[rows]
    weights = 1 / np.einsum("nii->n", stacks.covariances[rows - 1])
    return weights @ (templates * changes) / (weights @ templates**2)


def _span(values: NDArray, margin: float = 0.0) -> tuple[float, float]:
    spare = margin * np.ptp(values)
    return float(values.min() - spare), float(values.max() + spare)


def fit_multipole(every: Stacks, products: Products) -> MultipoleModel:
    """With every shell for a sum, and no scatter between kinds of tracer yet."""
    stretched = np.array([sample.stretch != 0 for sample in every.samples])
    stacks, shells = every[~stretched], len(EDGES) - 1
    weights, (noise, slopes) = weights_of(stacks), noise_law(stacks)
    coefficients = fit_coefficients(stacks, products, weights)
    errors, used = fit_errors(stacks, products, weights), set().union(*products)
    if stretched.any():
        products = (*products, ("stretch",))
        coefficients = np.vstack([coefficients, stretch_response(every)])
    return MultipoleModel(
        edges=EDGES,
        products=products,
        coefficients=coefficients,
        errors=errors,
        scatter=np.zeros((shells, shells)),
        noise=noise,
        noise_slopes=slopes,
        compression=np.eye(shells),
        valid={name: _span(stacks.variables[name]) for name in RANGED},
        limits={name: _span(stacks.variables[name], MARGIN) for name in HELD if name in used},
        prior_regions=PRIOR_REGIONS,
    )


def best_sums(stacks: Stacks, model: MultipoleModel, scatter: NDArray, number: int) -> NDArray:
    """The sums over the shells that best keep what differs between samples: the signal, its change with
    cosmology and bias, and the `scatter` between kinds of tracer."""
    predicted = stacks.values - stacks.residuals(model)
    root = np.linalg.cholesky(model.noise)
    whitened = np.linalg.solve(root, np.linalg.solve(root, np.cov(predicted.T) + 25 * scatter).T)
    return np.linalg.solve(root.T, np.linalg.eigh(whitened)[1][:, ::-1][:, :number]).T
