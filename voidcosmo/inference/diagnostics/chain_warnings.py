"""The warnings that need a chain: when a posterior should not be trusted, and what to do about it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...likelihood.priors import Prior, Uniform, fixed_in_priors
from ...support.checks import Array
from ...theory.cosmology import PARAMETERS
from ..sampling.checkpoint import Chain
from ..sampling.convergence import LEAST_STEPS, LENGTHS, MOST_R_MINUS_ONE, autocorrelation, is_long
from ..sampling.posterior import Posterior
from .calibration_warnings import calibration_findings
from .findings import MAIN, Finding
from .limits import has_physical_floor
from .sample_warnings import data_findings
from .tension import tension_findings

POOR_FIT = 0.005
# A posterior this wide, against its prior, has learnt little.
PRIOR_WIDTH = 0.8
# The posterior density at a prior's edge, against its peak, above which the edge cuts it.
EDGE_HEIGHT = 0.4


def _biases(posterior: Posterior, priors: Mapping[str, Prior]) -> list[Prior | None]:
    """Each sample's prior on b, or None where b is fixed."""
    return [priors.get(roles["b"]) for roles in posterior.likelihood.roles]


def _has_correlation(posterior: Posterior) -> bool:
    return any(sample.has_correlation for sample in posterior.samples)


def _bias_is_measured(posterior: Posterior, priors: Mapping[str, Prior]) -> bool:
    """By a prior that is not flat, by the correlation, or by a term on it or on the amplitude."""
    named = {name for term in posterior.terms for name in getattr(term, "names", ())}
    biases = {roles["b"] for roles in posterior.likelihood.roles}
    by_term = bool(named & biases) or any(
        name.startswith(("bsigma8", "fsigma8", "sigma8", "S8")) for name in named
    )
    flat = all(isinstance(prior, Uniform) for prior in _biases(posterior, priors))
    return not flat or _has_correlation(posterior) or by_term


def _set_by_bias(posterior: Posterior, points: Array, priors: Mapping[str, Prior]) -> list[str]:
    """The tracers' parameters, if their priors are what limits sigma8."""
    nuisance = [name for name in priors if name not in PARAMETERS]
    if "sigma8" not in priors or not nuisance:
        return []
    target = np.log(points[:, posterior.names.index("sigma8")])
    chosen = points[:, [posterior.names.index(name) for name in nuisance]]
    columns = np.column_stack([np.ones(len(points)), chosen])
    residuals = target - columns @ np.linalg.lstsq(columns, target, rcond=None)[0]
    explained = 1 - residuals.var() / target.var()
    if _bias_is_measured(posterior, priors):
        # Then a tight sigma8 is a result, even if the bias sets most of its error.
        return nuisance if explained > 0.8 and target.std() > 0.25 else []
    return nuisance if explained > 0.3 else []


def _how_to_measure_bias(posterior: Posterior, priors: Mapping[str, Prior]) -> str:
    if _has_correlation(posterior) or not any(_biases(posterior, priors)):
        return "Give the tracers' parameters tighter priors, from other data or from mocks."
    return (
        "Turn on the void-galaxy correlation, which measures b from tracers in redshift space, with "
        "correlation = true; or give b a prior from other data."
    )


def _cutting_edges(name: str, prior: Prior, x: Array) -> Iterator[float]:
    low, high = max(prior.min, x.mean() - 4 * x.std()), min(prior.max, x.mean() + 4 * x.std())
    if not low < high:
        return
    heights = np.histogram(x, 16, (low, high))[0]
    flat = x.std() > PRIOR_WIDTH * prior.sd
    for end, reached, height, other in [
        (prior.min, low, heights[0], heights[-1]),
        (prior.max, high, heights[-1], heights[0]),
    ]:
        high_there = end == reached and height > EDGE_HEIGHT * heights.max()
        level = flat and height < 2 * other
        physical = end == prior.min and has_physical_floor(name, prior)
        if high_there and not (level or physical):
            yield end


def prior_findings(
    posterior: Posterior, points: Array, priors: Mapping[str, Prior]
) -> Iterator[Finding]:
    """For the parameters in `priors`, which are those that the chain was run with."""
    by_bias = _set_by_bias(posterior, points, priors)
    for name, prior in priors.items():
        x = points[:, posterior.names.index(name)]
        flat = x.std() > PRIOR_WIDTH * prior.sd
        if name == "sigma8" and by_bias:
            yield (
                "prior-dominated",
                f"sigma8 is set by the priors on {', '.join(by_bias)}, not by the voids: counts fix "
                "only a product of sigma8 and bias. Do not quote it. "
                + _how_to_measure_bias(posterior, priors),
            )
        elif flat and (name in MAIN or (name in PARAMETERS and isinstance(prior, Uniform))):
            advice = "Add data that constrain it, or fix it."
            if name == "sigma8" and not _bias_is_measured(posterior, priors):
                advice = _how_to_measure_bias(posterior, priors)
            yield (
                "prior-dominated",
                f"{name} is set by its prior: the posterior is {x.std() / prior.sd:.0%} as wide. "
                f"Do not quote it as a measurement. {advice}",
            )
        for end in _cutting_edges(name, prior, x):
            yield (
                "prior-edge",
                f"The posterior of {name} runs into its prior's edge at {end:g}, so its mean and "
                "error depend on that edge. Widen the prior.",
            )


def posterior_findings(
    posterior: Posterior,
    points: Array,
    best: Array,
    chances: Mapping[str, float],
    priors: Mapping[str, Prior],
) -> Iterator[Finding]:
    """All but convergence, from equally weighted points of any sampler's chain, and its best.

    `chances` has the posterior predictive p of each kind of data.
    """
    yield from calibration_findings(posterior, points)
    yield from data_findings(posterior.likelihood)
    yield from prior_findings(posterior, points, priors)
    for message in fixed_in_priors(posterior.terms, posterior.parameters):
        yield "fixed-in-prior", message[0].upper() + message[1:]
    yield from tension_findings(posterior, best)
    for data, chance in chances.items():
        if chance < POOR_FIT:
            yield (
                "poor-fit",
                f"The model fits the {data} poorly (posterior predictive p = {chance:.3f}). Look at the "
                "residuals, and check the bias, redshift, units and priors.",
            )


def convergence_findings(chains: Sequence[Chain], r_minus_one: float | None) -> Iterator[Finding]:
    """Chains of version 1 stop without regard to R - 1, so they are not held to it."""
    faults = []
    if short := [chain.points for chain in chains if not is_long(chain.points)]:
        points = short[0]
        faults.append(
            f"it has {len(points)} steps, and needs {LENGTHS} autocorrelation times of at least "
            f"{autocorrelation(points):.0f}, and {LEAST_STEPS} steps"
        )
    held = short or all(chain.version > 1 for chain in chains)
    if held and r_minus_one is not None and r_minus_one >= MOST_R_MINUS_ONE:
        faults.append(f"R - 1 is {r_minus_one:.2g}, and must be below {MOST_R_MINUS_ONE}")
    if faults:
        yield (
            "not-converged",
            f"The chain has not converged: {'; '.join(faults)}. Remove steps, or raise it; if it was "
            "not set, narrow the priors.",
        )
