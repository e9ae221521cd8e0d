"""Many posteriors, quickly: importance sampling of the package's own `log_posterior`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from suite import Run

import voidcosmo as vc
from voidcosmo.inference.sampling import anneal

PRIORS = {"omegam": vc.Uniform(0.12, 0.6), "sigma8": vc.Uniform(0.4, 1.6)}
MAIN = tuple(PRIORS)
# The error of the boxes' measured bias is about 0.01.
BIAS_ERROR = 0.02
_TABLES: dict[str, Any] = {}


def analysis(run: Run, sample: vc.Sample) -> vc.Analysis:
    """Analyses that need the same table of σ share one."""
    made = vc.Analysis(PRIORS | run.fixed, sample)
    key = repr((run.fixed, made.likelihood.redshifts))
    made._table = _TABLES[key] = _TABLES.get(key) or made.emulator()
    return made


def weighted_draws(fit: vc.Analysis, seed: int = 0) -> tuple[NDArray, NDArray]:
    """Points and weights, with at least 400 effective samples."""
    rng = np.random.default_rng(seed)
    points = anneal(fit, 64, rng)
    weights = np.full(len(points), 1 / len(points))
    for size in 1024 * 2 ** np.arange(7):
        proposal = stats.multivariate_t(
            weights @ points, 1.2 * np.cov(points.T, aweights=weights), 5, seed=rng
        )
        points = proposal.rvs(size)
        logs = fit.log_posterior(points) - proposal.logpdf(points)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        if weights @ weights < 1 / 400:
            return points, weights
    raise RuntimeError("importance sampling did not converge")


def recover(run: Run, sample: vc.Sample) -> dict[str, tuple[float, float, float]]:
    """The truth, and the posterior's mean and standard deviation, for Ω_m and σ_8."""
    points, weights = weighted_draws(analysis(run, sample))
    means = weights @ points
    errors = np.sqrt(weights @ (points - means) ** 2)
    return {name: (getattr(run, name), means[n], errors[n]) for n, name in enumerate(MAIN)}


def bias_prior(b: float) -> float | vc.Gaussian:
    return 1.0 if b == 1 else vc.Gaussian(b, BIAS_ERROR)


def pull_cells(fits: list[dict]) -> list[str]:
    """For each parameter: the mean pull, its scatter, and the median error."""
    cells = []
    for name in MAIN:
        truth, mean, error = np.array([fit[name] for fit in fits]).T
        pulls = (mean - truth) / error
        cells += [f"{pulls.mean():+.2f}", f"{pulls.std(ddof=1):.2f}", f"{np.median(error):.3f}"]
    return cells


PULL_HEADS = [
    f"{name} {what}" for name in ("Ω_m", "σ_8") for what in ("mean pull", "scatter", "error")
]


def markdown(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [heads, ["---"] * len(heads), *rows])
