"""How the errors of the statistics go together: by the kind of galaxy, and by chance."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from suite.store import Measured

import voidcosmo as vc
from fitting.multipoles import Stacks, weighted_fit, weights_of
from voidcosmo.calibrating.counts_fit import MockFit
from voidcosmo.calibrating.mock import MockModel
from voidcosmo.calibration.multipole import DENSE, MultipoleModel, features
from voidcosmo.calibration.scatter import SHIFTS, square_root
from voidcosmo.likelihood.counts import CountsStatistic
from voidcosmo.likelihood.multipoles import MultipoleData

# Plain haloes are centrals alone, with a sharp cut.
HALOES = [1.0, 0.0, 0.0, 1.0, 0.0, 1.0]


def _raw_causes(samples: list[Measured]) -> NDArray:
    occupations = np.array([sample.occupation or HALOES for sample in samples])
    completeness, width, satellites, slope, assembly, dispersion = occupations.T
    moving = satellites * dispersion**2 * [sample.axis is not None for sample in samples]
    own = np.column_stack([np.log(completeness), width, satellites, slope, assembly, moving])
    # Each cause acts differently on sparse samples and on dense ones.
    density = np.log([sample.density / 3e-4 for sample in samples])
    return np.hstack([own, (own - own.mean(axis=0)) * density[:, None]])


def causes(samples: list[Measured], known: NDArray, weights: NDArray) -> NDArray:
    """The traits of each sample's occupation, less what the `known` quantities already say of them."""
    raw = _raw_causes(samples)
    return raw - known @ weighted_fit(known, raw, weights)


def _known(stacks: Stacks, model: MultipoleModel) -> NDArray:
    design = features(
        tuple(p for p in model.products if p and "stretch" not in p), stacks.variables
    )
    return np.c_[np.ones(len(design)), design]


def within_boxes(values: NDArray, boxes: NDArray, weights: NDArray) -> NDArray:
    """Each row less its box's mean, which holds the luck that the box's samples share."""
    values = values.copy()
    for box in set(boxes):
        rows = boxes == box
        values[rows] -= np.average(values[rows], axis=0, weights=weights[rows])
    return values


def _shift_response(fit: MockFit, traits: NDArray) -> NDArray:
    """The unit Gaussians behind the counts' SHIFTS, as a linear function (Gaussian, cause)."""
    gradients, curvatures = fit.along_shifts()
    root = square_root(fit.scatter.tracers)
    size = len(SHIFTS) * traits.shape[1]
    normal = np.einsum("nab,ni,nj->aibj", root @ curvatures @ root, traits, traits, optimize=True)
    # All the causes together account for at most a unit variance.
    prior = np.eye(size) * traits.shape[1]
    found = np.linalg.solve(
        normal.reshape(size, size) + prior, (root @ gradients.T @ traits).ravel()
    )
    left, values, right = np.linalg.svd(found.reshape(len(SHIFTS), -1), full_matrices=False)
    return left * np.minimum(values, 1) @ right


def population_loadings(
    fit: MockFit, stacks: dict[str, Stacks], models: dict[str, MultipoleModel]
) -> dict[str, NDArray]:
    """`Coupling.population`. The fit's mocks are the samples of the monopole's stacks.

    Each statistic's residuals are regressed on the same traits of the occupation. Since those were
    drawn at random, noise does not pass for scatter.
    """
    every = stacks["monopole"]
    weights = weights_of(every)
    traits = causes(list(every.samples), _known(every, models["monopole"]), weights)
    traits = traits @ np.linalg.inv(square_root(np.cov(traits.T, aweights=weights)))
    shifts, responses = _shift_response(fit, traits), []
    for name, own in stacks.items():
        rows = np.isin([id(sample) for sample in every.samples], [id(s) for s in own.samples])
        weights, boxes = weights_of(own), own.boxes
        design = within_boxes(np.c_[traits[rows], _known(own, models[name])[:, 1:]], boxes, weights)
        residuals = within_boxes(own.residuals(models[name]), boxes, weights)
        responses.append(weighted_fit(design, residuals, weights)[: traits.shape[1]].T)
    response = np.vstack(responses)
    rest = response @ square_root(np.eye(traits.shape[1]) - shifts.T @ shifts)
    loadings = np.hstack([response @ shifts.T, rest])
    return dict(zip(stacks, np.vsplit(loadings, len(stacks)), strict=True))


@dataclass(frozen=True)
class ChanceErrors:
    """For each stack of a Gaussian box: the residuals of a multipole's `sums`, in standard deviations;
    their χ² for each sum; the square of the residual in its `tilts`, from which Ω_m is read; and the
    residuals of the counts' `summaries`."""

    boxes: NDArray
    densities: NDArray
    sums: NDArray
    chi_squares: NDArray
    tilts: NDArray
    summaries: NDArray

    @classmethod
    def of(
        cls, name: str, pairs: list[tuple[Measured, MockModel]], calibration: vc.Calibration
    ) -> "ChanceErrors":
        stacks, model = Stacks.of(name, pairs, calibration), calibration.multipoles[name]
        sums, mocks = model.compression, {id(sample): mock for sample, mock in pairs}
        shared = sums @ (model.errors + calibration.scatter_of(name)) @ sums.T
        signal = stacks.values.mean(axis=0)
        shapes = sums @ np.column_stack([signal * np.linspace(0, 1, len(signal)), signal])
        rows = []
        for sample, residual in zip(stacks.samples, stacks.residuals(model) @ sums.T, strict=True):
            mock = mocks[id(sample)]
            chance = (
                sums @ MultipoleData.of(mock.correlation, {name: model}).joint_covariance @ sums.T
            )
            chi_square = residual @ np.linalg.solve(chance + shared, residual) / len(sums)
            weighted = np.linalg.solve(chance + shared, shapes).T
            errors = np.linalg.inv(weighted @ shapes)
            tilt = (errors @ weighted @ residual)[0] ** 2 / errors[0, 0]
            counts = CountsStatistic(mock.binned, mock.forward(calibration).choice)
            expected = counts.expected(mock.shells(calibration)).values[0]
            summaries = counts.summaries() @ (counts.data - expected)
            pulls = residual / np.sqrt(chance.diagonal())
            rows.append((sample.density, pulls, chi_square, tilt, summaries))
        return cls(stacks.boxes, *map(np.array, zip(*rows, strict=True)))

    def mean(self, values: NDArray) -> tuple[NDArray, NDArray]:
        """With boxes weighing equally; and its standard error."""
        means = np.array([values[self.boxes == box].mean(axis=0) for box in np.unique(self.boxes)])
        return means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(len(means))

    def dense_inflation(self) -> float:
        dense = self.densities > DENSE[1]
        means = [self.tilts[dense & (self.boxes == box)].mean() for box in set(self.boxes[dense])]
        return round(max(float(np.mean(means)), 1.0), 2)

    def correlations(self) -> tuple[NDArray, NDArray]:
        """(sum, summary), and their standard errors. The kind of galaxy adds a little to them."""
        sums, summaries = (x - self.mean(x)[0] for x in (self.sums, self.summaries))
        scale = np.sqrt(np.outer(self.mean(sums**2)[0], self.mean(summaries**2)[0]))
        mean, error = self.mean(sums[:, :, None] * summaries[:, None])
        return mean / scale, error / scale


def with_chance(
    calibration: vc.Calibration, pairs: list[tuple[Measured, MockModel]]
) -> vc.Calibration:
    """With the jackknife's shortfall, and the correlation with the counts, that Gaussian boxes show."""
    chance, models = {}, {}
    for name, model in calibration.multipoles.items():
        errors = ChanceErrors.of(name, pairs, calibration)
        chance[name] = errors.correlations()[0]
        inflation = max(float(errors.mean(errors.chi_squares)[0]), 1.0)
        models[name] = dataclasses.replace(
            model, inflation=round(inflation, 3), dense_inflation=errors.dense_inflation()
        )
    coupling = dataclasses.replace(calibration.coupling, chance=chance)
    return dataclasses.replace(calibration, coupling=coupling, **models)
