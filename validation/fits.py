"""Many posteriors, quickly: importance sampling of the package's own `log_posterior`."""

import copy
import functools
from dataclasses import dataclass

import numpy as np
from haloes.boxes import FIXED, HELD_OUT
from numpy.typing import NDArray
from scipy import stats
from suite import HELD_OUT_REDSHIFTS

import voidcosmo as vc
from voidcosmo.inference.sampling.posterior import Posterior
from voidcosmo.inference.sampling.starting import anneal
from voidcosmo.theory.emulator import Emulator

# Centred on the boxes' cosmologies, so that a weak posterior is not pulled to one side.
PRIORS = {"omegam": vc.Uniform(0.12, 0.52), "sigma8": vc.Uniform(0.3, 1.7)}
MAIN = tuple(PRIORS)
SYMBOLS = {"omegam": "Ω_m", "sigma8": "σ_8", "b": "b"}
REDSHIFTS = sorted({*HELD_OUT_REDSHIFTS, *(z for box in HELD_OUT for z in box.redshifts)})


@functools.cache
def _common_table() -> Emulator:
    prior = PRIORS["omegam"]
    return Emulator(vc.Cosmology(**FIXED), {"omegam": (prior.min, prior.max)}, REDSHIFTS)


def posterior_of(sample: vc.Sample, fixed: dict[str, float] = FIXED) -> Posterior:
    """Boxes take their redshift's part of one table of σ, which saves most of CAMB's runs."""
    made = Posterior(PRIORS | fixed, sample)
    redshifts = made.likelihood.redshifts
    if fixed | {"w": fixed.get("w", -1.0)} == FIXED | {"w": -1.0} and set(redshifts) <= set(
        REDSHIFTS
    ):
        table = made.table = copy.copy(_common_table())
        by_redshift = table.coefficients.reshape(len(table.powers), len(REDSHIFTS), -1)
        own = by_redshift[:, np.searchsorted(REDSHIFTS, redshifts)]
        table.redshifts, table.coefficients = redshifts, own.reshape(len(own), -1)
    return made


def weighted_draws(posterior: Posterior, seed: int = 0) -> tuple[NDArray, NDArray]:
    """Points and weights, with at least 300 effective samples."""
    rng = np.random.default_rng(seed)
    points = anneal(posterior, 64, rng)
    weights = np.full(len(points), 1 / len(points))
    for size in 1024 * 2 ** np.arange(8):
        covariance = 1.2 * np.cov(points.T, aweights=weights)
        proposal = stats.multivariate_t(weights @ points, covariance, 5, seed=rng)
        points = proposal.rvs(size)
        logs = posterior.log_posterior(points) - proposal.logpdf(points)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        if weights @ weights < 1 / 300:
            return points, weights
    raise RuntimeError("importance sampling did not converge")


@dataclass(frozen=True)
class Fit:
    """For each parameter: the truth, and the posterior's mean and standard deviation."""

    box: str
    found: dict[str, tuple[float, float, float]]


def recover(box: str, truth: dict[str, float], posterior: Posterior) -> Fit:
    points, weights = weighted_draws(posterior)
    means = weights @ points
    errors = np.sqrt(weights @ (points - means) ** 2)
    places = {name: posterior.names.index(name) for name in truth}
    return Fit(box, {name: (truth[name], means[n], errors[n]) for name, n in places.items()})


def _by_box(values: NDArray, boxes: NDArray) -> tuple[float, float]:
    """A mean that weighs boxes equally, and its standard error from their scatter."""
    means = [values[boxes == box].mean() for box in np.unique(boxes)]
    return float(np.mean(means)), float(stats.sem(means))


def pull_cells(fits: list[Fit], names: tuple[str, ...] = MAIN) -> list[str]:
    """For each parameter: the mean pull, the pulls' scatter about it, and the median error."""
    boxes = np.array([fit.box for fit in fits])
    cells = [f"{len(fits)} ({len(set(boxes))})"]
    for name in names:
        truth, mean, error = np.array([fit.found[name] for fit in fits]).T
        pulls = (mean - truth) / error
        centre, centre_error = _by_box(pulls, boxes)
        variance, variance_error = _by_box((pulls - centre) ** 2, boxes)
        scatter = np.sqrt(variance + centre_error**2)
        cells += [
            f"{centre:+.2f} ± {centre_error:.2f}",
            f"{scatter:.2f} ± {variance_error / (2 * scatter):.2f}",
            f"{np.median(error):.3f}",
        ]
    return cells


def pull_heads(names: tuple[str, ...] = MAIN) -> list[str]:
    each = [(f"{SYMBOLS[name]}: mean pull", "scatter", "error") for name in names]
    return ["Fits (boxes)", *(head for heads in each for head in heads)]


def markdown(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [heads, ["---"] * len(heads), *rows])
