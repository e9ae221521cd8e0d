"""The warnings: when a posterior should not be trusted, and what to do about it."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..likelihood.priors import Uniform
from ..statistics.sharing import share_volume
from ..support.checks import Array
from ..theory.cosmology import PARAMETERS
from .calibration_warnings import calibration_findings
from .checkpoint import Chain
from .findings import MAIN, Finding
from .posterior import Posterior
from .sampling import LENGTHS, autocorrelation, is_converged

POOR_FIT = 0.005
# A posterior this wide, against its prior, has learnt little.
PRIOR_WIDTH = 0.8
# The posterior density at a prior's edge, against its peak, above which the edge cuts it.
EDGE_HEIGHT = 0.4


def _set_by_bias(posterior: Posterior, points: Array) -> list[str]:
    """The tracers' parameters, if their priors are what limits sigma8."""
    nuisance = [name for name in posterior.names if name not in PARAMETERS]
    if "sigma8" not in posterior.names or not nuisance:
        return []
    target = np.log(points[:, posterior.names.index("sigma8")])
    columns = np.c_[
        np.ones(len(points)), points[:, [posterior.names.index(name) for name in nuisance]]
    ]
    explained = 1 - np.var(
        target - columns @ np.linalg.lstsq(columns, target, rcond=None)[0]
    ) / np.var(target)
    free = all(
        isinstance(posterior.priors.get(roles["b"]), Uniform)
        for roles in posterior.likelihood.roles
    )
    # With measured priors, a tight sigma8 is a result even if they set most of its error.
    return nuisance if explained > (0.3 if free else 0.8) and (free or target.std() > 0.25) else []


def prior_findings(posterior: Posterior, points: Array) -> Iterator[Finding]:
    by_bias = _set_by_bias(posterior, points)
    for (name, prior), x in zip(posterior.priors.items(), points.T, strict=True):
        flat = x.std() > PRIOR_WIDTH * prior.sd
        if name == "sigma8" and by_bias:
            yield (
                "prior-dominated",
                (
                    f"sigma8 is set by the priors on {', '.join(by_bias)}, not by the voids: counts fix "
                    "only a product of sigma8 and bias. Do not quote it. Measure b from other data, "
                    "and calibrate s on mocks."
                ),
            )
        elif flat and (name in MAIN or (name in PARAMETERS and isinstance(prior, Uniform))):
            yield (
                "prior-dominated",
                (
                    f"{name} is set by its prior: the posterior is {x.std() / prior.sd:.0%} as wide. "
                    "Do not quote it as a measurement. Add data that constrain it, or fix it."
                ),
            )
        low, high = max(prior.min, x.mean() - 4 * x.std()), min(prior.max, x.mean() + 4 * x.std())
        heights = np.histogram(x, 16, (low, high))[0]
        for end, reached, height, other in [
            (prior.min, low, *heights[[0, -1]]),
            (prior.max, high, *heights[[-1, 0]]),
        ]:
            level = flat and height < 2 * other
            if (
                end == reached
                and height > EDGE_HEIGHT * heights.max()
                and not level
                and (name, end) != ("mnu", 0)
            ):
                yield (
                    "prior-edge",
                    (
                        f"The posterior of {name} runs into its prior's edge at {end:g}, so its mean "
                        "and error depend on that edge. Widen the prior."
                    ),
                )


def find_warnings(
    posterior: Posterior, chains: list[Chain], points: Array, p_value: float
) -> list[dict[str, str]]:
    found = [*calibration_findings(posterior, points), *prior_findings(posterior, points)]
    if p_value < POOR_FIT:
        found.append(
            (
                "poor-fit",
                (
                    f"The model fits the counts poorly (posterior predictive p = {p_value:.3f}). Look at the "
                    "residuals, and check the bias, redshift, units and priors."
                ),
            )
        )
    if unsettled := [chain.points for chain in chains if not is_converged(chain.points)]:
        found.append(("not-converged", (
            f"The chain has not converged: it has {len(unsettled[0])} steps, and needs {LENGTHS} "
            f"autocorrelation times of at least {autocorrelation(unsettled[0]):.0f}. Remove steps, "
            "or raise it; if it was not set, narrow the priors."
        )))  # fmt: skip
    named = zip(posterior.likelihood.labels, posterior.samples, strict=True)
    for (first, a), (second, b) in itertools.combinations(named, 2):
        same = (
            a.counts.sum() > 30
            and np.array_equal(a.counts, b.counts)
            and np.array_equal(a.edges, b.edges)
        )
        if same or share_volume(a.voids, b.voids):
            found.append(("shared-volume", (
                f"Samples {first} and {second} share a volume, but are counted as independent, so "
                "the errors are too small. Keep one of them, or split the volume between them."
            )))  # fmt: skip
    return [{"kind": kind, "message": message} for kind, message in found]
