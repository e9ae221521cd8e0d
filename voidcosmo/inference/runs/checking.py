"""The warnings of a run, for a chain that any sampler made of the same likelihood."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...likelihood.priors import Prior, Uniform, bounds, middle
from ...support.checks import Array, notice
from ...theory.cosmology import LIMITS, PARAMETERS
from ..diagnostics.chain_warnings import posterior_findings
from ..diagnostics.findings import MAIN, Finding
from ..diagnostics.fit_report import assumptions, predictive_ps
from ..sampling.convergence import GROUPS, r_minus_one
from ..sampling.maximum import maximum
from ..sampling.posterior import Posterior
from .any_chain import AnyChain

POINTS, LEAST_ROWS = 20_000, 20
# Other samplers stop by rules of their own, so only a plain failure is reported.
MOST_R_MINUS_ONE, LEAST_EFFECTIVE = 0.1, 100
# A chain's numbers are rounded.
ROUNDING = 1e-4


@dataclass(frozen=True)
class Verdict:
    """The mean and standard deviation of what varies, what was assumed, and the warnings."""

    moments: dict[str, tuple[float, float]]
    assumed: list[str]
    findings: list[Finding]


def _tracer_names(posterior: Posterior, chain: AnyChain, suffix: str | None) -> dict[str, str]:
    """The chain's name for each of the tracers' parameters, to which an adapter may add a suffix."""
    names = [name for name in posterior.names if name not in PARAMETERS]
    if not names:
        return {}
    first = names[0].lower()
    endings = [f"_{suffix.lower()}"] if suffix else [""]
    if not suffix and not all(name.lower() in chain.columns for name in names):
        endings = [name[len(first) :] for name in chain.columns if name.startswith(f"{first}_")]
    endings = [e for e in endings if all(name.lower() + e in chain.columns for name in names)]
    if not endings:
        raise ValueError(
            f"the chain does not hold all of {', '.join(names)}, which this analysis samples. "
            "Check that it was run with this analysis file."
        )
    if endings[1:]:
        raise ValueError(
            f"{names[0]} could be {' or '.join(first + ending for ending in endings)}. "
            f"Say which, such as with --suffix {endings[0][1:]}."
        )
    return {name: name.lower() + endings[0] for name in names}


def _varies(x: Array) -> bool:
    return bool(np.ptp(x) > 1e-6 * np.abs(x).max())


def _holds(parameter: float | Prior, x: Array) -> bool:
    low, high = bounds(parameter)
    slack = ROUNDING * max(abs(low), abs(high))
    return bool(low - slack <= x.min() and x.max() <= high + slack)


def _with_cosmology_of(posterior: Posterior, columns: Mapping[str, Array]) -> Posterior:
    """A sampler has its own cosmology. The file's is kept if it covers it, as its table may be cached."""
    given = {name: columns[name] for name in PARAMETERS if name in columns}
    stated = {name: posterior.parameters[name] for name in PARAMETERS}
    if missing := [name for name in PARAMETERS if name in posterior.names and name not in given]:
        if main := [name for name in missing if name in MAIN]:
            raise ValueError(
                f"the chain does not hold {main[0]}. Add it to the sampler's derived parameters."
            )
        notice(
            f"the chain does not hold {', '.join(missing)}, so the middle of the file's prior is taken."
        )
    elif all(_holds(stated[name], x) for name, x in given.items()):
        return posterior
    cosmology: dict[str, float | Prior] = {name: middle(value) for name, value in stated.items()}
    for name, x in given.items():
        cosmology[name] = Uniform(x.min(), x.max()) if _varies(x) else float(x[0])
    return Posterior(cosmology, posterior.samples, posterior.terms)


def _prior_used(stated: Prior | None, limits: tuple[float, float] | None, x: Array) -> Prior | None:
    """The analysis file's, unless the sampler's files or the chain itself say otherwise."""
    if stated is not None and (
        limits is None or np.allclose(limits, bounds(stated), rtol=ROUNDING)
    ):
        return stated if _holds(stated, x) else None
    return Uniform(*limits) if limits else None


def _convergence(chain: AnyChain, columns: Mapping[str, Array]) -> Iterator[Finding]:
    if chain.result is not None:
        stored = [(warning["kind"], warning["message"]) for warning in chain.result.warnings]
        yield from (finding for finding in stored if finding[0] == "not-converged")
        return
    weights, fault = chain.weights, None
    effective = weights.sum() ** 2 / (weights @ weights)
    if effective < LEAST_EFFECTIVE:
        fault = f"it has at most {effective:.0f} independent points"
    elif (weights % 1 == 0).all() and columns:
        rows = np.column_stack(list(columns.values()))
        cuts = chain.offsets[1:-1] or np.linspace(0, len(rows), GROUPS + 1)[1:-1].astype(int)
        parts = zip(np.split(rows, cuts), np.split(weights.astype(int), cuts), strict=True)
        measured = r_minus_one([np.repeat(part, times, axis=0) for part, times in parts])
        if measured is not None and measured > MOST_R_MINUS_ONE:
            fault = f"R - 1 between its parts is {measured:.2g}"
    if fault:
        yield "not-converged", f"The chain has not converged: {fault}. Run the sampler for longer."


def check_chain(stated: Posterior, chain: AnyChain, suffix: str | None = None) -> Verdict:
    weights = chain.weights
    if len(weights) < LEAST_ROWS or not (
        np.isfinite(weights).all() and weights.min() >= 0 < weights.max()
    ):
        raise ValueError(f"a chain needs {LEAST_ROWS} rows after its burn-in, with finite weights")
    names = _tracer_names(stated, chain, suffix)
    whole = chain.cosmology() | {ours: chain.columns[name] for ours, name in names.items()}
    # Systematic resampling, to points of equal weight.
    rows = np.searchsorted(weights.cumsum(), (np.arange(POINTS) + 0.5) / POINTS * weights.sum())
    columns = {name: x[rows] for name, x in whole.items()}
    for name, x in columns.items():
        low, high = LIMITS.get(name, (-np.inf, np.inf))
        if not ((low < x) & (x < high)).all():
            raise ValueError(
                f"the chain holds impossible values of {name}. Check its columns' names."
            )
    posterior = _with_cosmology_of(stated, columns)
    points = np.empty((POINTS, len(posterior.names)))
    for number, (name, prior) in enumerate(posterior.priors.items()):
        points[:, number] = (
            columns[name].clip(*bounds(prior)) if name in PARAMETERS else columns[name]
        )
    varying, priors = [name for name in posterior.names if _varies(columns[name])], {}
    if not varying:
        raise ValueError("no parameter of this analysis varies in the chain")
    for name in varying:
        limits = chain.limits.get(names.get(name) or chain.name_of(name) or "")
        if used := _prior_used(stated.priors.get(name), limits, columns[name]):
            priors[name] = used
    chances = predictive_ps(posterior, points, np.random.default_rng(0))
    some = points[:: POINTS // 250]
    best = maximum(posterior, some[posterior.log_posterior(some).argmax()], points.std(axis=0))
    findings = [
        *posterior_findings(posterior, points, best, chances, priors),
        *_convergence(chain, {name: whole[name] for name in varying}),
    ]
    moments = {name: (float(columns[name].mean()), float(columns[name].std())) for name in varying}
    return Verdict(moments, [line for _, line in assumptions(posterior, points)], findings)
