"""The summary of a run, as a typed record.

It is a TypedDict, because users index `result.summary`, compare it and write it as JSON. Entries that
earlier releases lack are `NotRequired`, and entries that a user has added are kept.
"""

from pathlib import Path
from typing import Annotated, Any, NotRequired, TypedDict

import numpy as np

from ...support.checks import Array, naming
from ...support.reading import read_json
from ...support.records import Count, Fraction, Meta, NonNegative, damaged, decode

FORMAT, VERSION = "voidcosmo summary", 2
WRITE_AGAIN = "Run the analysis again: it resumes from its checkpoint, and writes the summary."
Several = Annotated[int, Meta(ge=1, le=2**63 - 1)]
Interval = Annotated[list[float], Meta(min_length=2, max_length=2)]


class Constraint(TypedDict):
    mean: float
    sd: NonNegative
    median: float
    interval68: Interval
    interval95: Interval


class Limit(TypedDict):
    """Of a parameter that piles up against a physical bound below it."""

    upper95: float


class StoredWarning(TypedDict):
    kind: str
    message: str


class Assumption(TypedDict):
    """The line that is printed. The facts in it are further entries."""

    text: str


class Goodness(TypedDict):
    """χ² at the best fit, the number of data points, and the posterior predictive p."""

    chi2: float
    points: Count
    p: Fraction | None


class CorrelationFit(TypedDict, total=False):
    """The multipoles that were fitted. Entries with no prefix are the quadrupole's."""

    edges: Array
    x: Array
    quadrupole: Array
    errors: Array
    best_fit: Array
    band68: Array
    band95: Array
    monopole_edges: Array
    monopole_x: Array
    monopole: Array
    monopole_errors: Array
    monopole_best_fit: Array
    monopole_band68: Array
    monopole_band95: Array


class SampleFit(TypedDict):
    """A sample's counts; and the model of them, if they were fitted."""

    name: str
    model: str
    likelihood: NotRequired[str]
    edges: Array
    counts: Array
    errors: NotRequired[Array]
    best_fit: NotRequired[Array]
    band68: NotRequired[Array]
    band95: NotRequired[Array]
    record: NotRequired[Any]
    calibration: NotRequired[Any]
    correlation: NotRequired[CorrelationFit | None]


class StoredPrior(TypedDict):
    min: float
    max: float
    mean: NotRequired[float]
    sd: NotRequired[float]


class StoredSampler(TypedDict):
    seed: Annotated[int, Meta(ge=0)]
    steps: Several | None
    walkers: Several
    chains: Several


class Settings(TypedDict):
    parameters: dict[str, float | StoredPrior]
    sampler: StoredSampler


class Sampling(TypedDict):
    steps: list[Several]
    burn_in: list[Count]
    autocorrelation_times: list[float]
    effective_samples: Count
    r_minus_1: NotRequired[float | None]
    camb_runs: Count
    sigma_error: float


class Summary(TypedDict):
    format: str
    version: int
    constraints: dict[str, Constraint]
    limits: NotRequired[dict[str, Limit]]
    warnings: list[StoredWarning]
    assumptions: NotRequired[list[Assumption]]
    uncomputable_share: NotRequired[Fraction]
    best_fit: dict[str, float]
    goodness: NotRequired[dict[str, dict[str, Goodness]]]
    posterior_predictive_p: Fraction
    truth: dict[str, float]
    samples: Annotated[list[SampleFit], Meta(min_length=1)]
    settings: Settings
    sampling: Sampling
    versions: dict[str, str]
    chains: NotRequired[list[str]]


def summary_path(root: Path) -> Path:
    return Path(f"{root}.summary.json")


def walkers_of(summary: Summary) -> int:
    """The size of each ensemble, which is raised where there are many parameters."""
    return max(summary["settings"]["sampler"]["walkers"], 2 * len(summary["best_fit"]) + 2)


def priors_of(summary: Summary) -> dict[str, StoredPrior]:
    parameters = summary["settings"]["parameters"]
    return {name: prior for name, prior in parameters.items() if isinstance(prior, dict)}


def _has_model(fit: Any, bins: int, prefix: str = "") -> bool:
    shapes = {"errors": (bins,), "best_fit": (bins,), "band68": (2, bins), "band95": (2, bins)}
    return all(np.shape(fit.get(prefix + key)) == shape for key, shape in shapes.items())


def _counts_match_bins(fit: SampleFit) -> bool:
    edges, counts = fit["edges"], fit["counts"]
    if not (counts.ndim == 1 and len(counts) and edges.shape == (len(counts) + 1,)):
        return False
    if not (edges[0] > 0 and (np.diff(edges) > 0).all() and counts.min() >= 0):
        return False
    if "best_fit" not in fit:
        return bool(fit.get("correlation"))
    return _has_model(fit, len(counts)) and min(fit["best_fit"].min(), fit["errors"].min()) >= 0


def _multipoles_match_bins(fit: Any) -> bool:
    prefixes = {"quadrupole": "", "monopole": "monopole_"}
    fitted = [(fit[name], prefix) for name, prefix in prefixes.items() if name in fit]
    return bool(fitted) and all(
        np.shape(fit.get(f"{prefix}x")) == data.shape == (len(data),)
        and _has_model(fit, len(data), prefix)
        for data, prefix in fitted
    )


def _contradiction(summary: Summary) -> str | None:
    sampled, sampling = priors_of(summary), summary["sampling"]
    if not sampled or set(sampled) != set(summary["best_fit"]):
        return "best_fit does not hold the parameters that have priors"
    if not {*sampled, *summary.get("limits", ())} <= set(summary["constraints"]):
        return "a sampled parameter has no constraint"
    if not all(name.isascii() and name.isidentifier() for name in summary["constraints"]):
        return "a parameter's name is not a word"
    if any(prior["min"] >= prior["max"] for prior in sampled.values()):
        return "a prior's min is not below its max"
    if not 0 < len(sampling["steps"]) == len(sampling["burn_in"]):
        return "sampling.steps and sampling.burn_in differ in length"
    if any(
        burn >= steps for burn, steps in zip(sampling["burn_in"], sampling["steps"], strict=True)
    ):
        return "the burn-in is as long as the chain"
    for fit in summary["samples"]:
        if not _counts_match_bins(fit):
            return "a sample's counts do not match its bins"
        if fit.get("correlation") and not _multipoles_match_bins(fit["correlation"]):
            return "a sample's correlation does not match its bins"
    return None


def read_summary(path: Path) -> Summary:
    stored = read_json(path, FORMAT, VERSION)
    with naming(path):
        summary = decode(stored, Summary, WRITE_AGAIN, keep_unknown=True)
        if fault := _contradiction(summary):
            raise damaged(fault, WRITE_AGAIN)
    return summary
