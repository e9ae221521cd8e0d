"""From finished chains to a result, and to the files that hold it."""

import dataclasses
import importlib.metadata
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from ...likelihood.priors import bounds
from ...support.checks import Array
from ...support.files import to_json
from ...version import __version__
from ..diagnostics.chain_warnings import convergence_findings, posterior_findings
from ..diagnostics.fit_report import assumptions, fits, goodness, predictive_ps
from ..diagnostics.limits import upper_limits
from ..sampling.checkpoint import Chain
from ..sampling.convergence import (
    autocorrelation,
    burn_in,
    filing_order,
    grouped,
    groups_for,
    r_minus_one,
)
from ..sampling.maximum import maximum
from ..sampling.posterior import Posterior
from ..sampling.sampler import Sampler
from .chain_files import chain_text
from .results import Result, as_getdist, label
from .run_files import RunFiles
from .summary import FORMAT, VERSION, Assumption, Constraint, Sampling, Settings, Summary

LIBRARIES = ("numpy", "scipy", "numba", "camb", "emcee", "getdist")


def constraint(x: Array) -> Constraint:
    low2, low, median, high, high2 = np.percentile(x, [2.5, 15.865, 50, 84.135, 97.5]).tolist()
    return {
        "mean": float(x.mean()),
        "sd": float(x.std()),
        "median": median,
        "interval68": [low, high],
        "interval95": [low2, high2],
    }


def _derived(posterior: Posterior, points: Array) -> dict[str, Array]:
    """Those that vary. A walker often stays put, and each stay is worked out once."""
    moved = np.append(True, (points[1:] != points[:-1]).any(axis=1))
    rows = moved.cumsum() - 1
    found = posterior.derived(points[moved])
    return {name: x[rows] for name, x in found.items() if np.ptp(x) > 1e-12 * np.abs(x).max()}


def _whole_truth(posterior: Posterior, truth: Mapping[str, float]) -> dict[str, float]:
    """With any derived parameter that the true values settle, if the priors allow them."""
    for name, parameter in posterior.parameters.items():
        low, high = bounds(parameter)
        if not low <= truth.get(name, low) <= high:
            return dict(truth)
    unit = np.repeat([[0.4], [0.6]], len(posterior.names), axis=1)
    trials = posterior.prior_transform(unit)
    for column, name in enumerate(posterior.names):
        trials[:, column] = truth.get(name, trials[:, column])
    with np.errstate(all="ignore"):
        derived = posterior.derived(trials)
    settled = {k: float(x[0]) for k, x in derived.items() if abs(x[0] - x[1]) < 1e-12}
    return dict(truth) | {k: x for k, x in settled.items() if truth and k not in truth}


class Outputs:
    """The chains without their burn-in: a table in GetDist's columns for each group of walkers."""

    def __init__(self, posterior: Posterior, chains: Sequence[Chain]) -> None:
        self.posterior, self.chains = posterior, chains
        self.burn = [burn_in(chain.points) for chain in chains]
        parts = []
        for chain, burn in zip(chains, self.burn, strict=True):
            costs = -chain.log_posterior[..., None]
            rows = np.concatenate([np.ones_like(costs), costs, chain.points], axis=2)
            parts += grouped(rows[burn:, filing_order(chain.points, burn)], groups_for(len(chains)))
        self.r_minus_one = r_minus_one([part[:, 2:] for part in parts])
        sampled = np.concatenate(parts)
        self.points = sampled[:, 2:]
        derived = _derived(posterior, self.points)
        self.rows = np.column_stack([sampled, *derived.values()])
        self.tables = np.split(self.rows, np.cumsum([len(part) for part in parts[:-1]]))
        self.names = [*posterior.names, *derived]
        self.labels = {name + "*" * (name in derived): label(name) for name in self.names}
        self.ranges = {k: (float(p.min), float(p.max)) for k, p in posterior.priors.items()}

    def _sampling(self) -> Sampling:
        times = [autocorrelation(chain.points) for chain in self.chains]
        return {
            "steps": [len(chain.points) for chain in self.chains],
            "burn_in": self.burn,
            "autocorrelation_times": times,
            "effective_samples": round(len(self.rows) / max(times)),
            "r_minus_1": self.r_minus_one,
            "camb_runs": self.posterior.emulator().runs,
            "sigma_error": self.posterior.emulator().error,
        }

    def result(self, sampler: Sampler, truth: Mapping[str, float]) -> Result:
        posterior, points, rng = self.posterior, self.points, np.random.default_rng(sampler.seed)
        best = maximum(posterior, points[self.rows[:, 1].argmin()], points.std(axis=0))
        chances = predictive_ps(posterior, points, rng)
        findings = [
            *posterior_findings(posterior, points, best, chances, posterior.priors),
            *convergence_findings(self.chains, self.r_minus_one),
        ]
        libraries = {name: importlib.metadata.version(name) for name in LIBRARIES}
        columns = dict(zip(self.names, self.rows[:, 2:].T, strict=True))
        limits = upper_limits(columns, posterior.priors)
        settings = {"parameters": posterior.describe(), "sampler": dataclasses.asdict(sampler)}
        summary: Summary = {
            "format": FORMAT,
            "version": VERSION,
            "constraints": {name: constraint(x) for name, x in columns.items()},
            "limits": {name: {"upper95": limit} for name, limit in limits.items()},
            "warnings": [{"kind": kind, "message": message} for kind, message in findings],
            "assumptions": [
                cast(Assumption, facts | {"text": text})
                for facts, text in assumptions(posterior, points)
            ],
            "uncomputable_share": posterior.uncomputable_share,
            "best_fit": dict(zip(posterior.names, best.tolist(), strict=True)),
            "posterior_predictive_p": min(chances.values()),
            "truth": _whole_truth(posterior, truth),
            "samples": fits(posterior, points, best, rng),
            "goodness": goodness(posterior, points, best, rng),
            "settings": cast(Settings, settings),
            "sampling": self._sampling(),
            "versions": {"voidcosmo": __version__} | libraries,
        }
        return Result(as_getdist(self.tables, self.labels, self.ranges), summary)

    def write(self, files: RunFiles, result: Result) -> Result:
        """Write the chains and the summary, and return the result with its root."""
        texts, digests = {}, []
        for path, table in zip(files.chain_paths, self.tables, strict=True):
            texts[path], digest = chain_text(path, ["weight", "minuslogpost", *self.names], table)
            digests.append(digest)
        names = [f"{name} {latex}\n" for name, latex in self.labels.items()]
        ranges = [f"{name} {low!r} {high!r}\n" for name, (low, high) in self.ranges.items()]
        texts |= {files.named("paramnames"): "".join(names), files.named("ranges"): "".join(ranges)}
        summary = result.summary | {"chains": digests}
        files.replace(texts, to_json(summary, indent=1) + "\n")
        return Result(result.samples, summary, files.root)
