"""What a fit assumed of each sample, and how well the model follows its data."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..catalogues.record import Record
from ..support.checks import Array
from .posterior import Posterior


def _stored(record: Record) -> dict[str, Any]:
    """Counts without a tracer density have an infinite one, which JSON cannot hold."""
    stored = dataclasses.asdict(record)
    if np.isinf(record.region.densities).any():
        stored["region"]["densities"] = None
    return stored


def fits(
    posterior: Posterior, points: Array, best: Array, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """Each sample's counts, the model at the best point, and the model's spread over the posterior."""
    likelihood = posterior.likelihood
    drawn = np.vstack([best, points[rng.choice(len(points), 400)]])
    curves = likelihood.marginalised(
        likelihood.expected(*posterior.at(drawn)), [s.counts for s in posterior.samples]
    )[1]
    return [
        {
            "name": name, "model": sample.model, "likelihood": sample.noise.name,
            "edges": sample.edges, "counts": sample.counts, "best_fit": curve[0],
            "errors": sample.noise.errors(curve[0]),
            "band68": np.percentile(curve[1:], [15.865, 84.135], axis=0),
            "band95": np.percentile(curve[1:], [2.5, 97.5], axis=0),
            "record": _stored(sample.binned.record),
            "calibration": sample.calibration.provenance if sample.calibration else None,
        }
        for name, sample, curve in zip(likelihood.labels, posterior.samples, curves, strict=True)
    ]  # fmt: skip


def predictive_p(posterior: Posterior, points: Array, rng: np.random.Generator) -> float:
    """How often counts drawn from the posterior fit worse than the real ones do."""
    likelihood = posterior.likelihood
    expected = likelihood.expected(*posterior.at(points[rng.choice(len(points), 1000)]))

    def misfit(data: Sequence[Array]) -> Array:
        perfect = sum(
            s.noise.log_likelihood(d, d) for s, d in zip(likelihood.samples, data, strict=True)
        )
        return perfect - likelihood.marginalised(expected, data)[0]

    real = misfit([sample.counts for sample in likelihood.samples])
    return float(np.mean(misfit(likelihood.simulate(expected, rng)) >= real))


def assumptions(
    posterior: Posterior, points: Array | None = None
) -> list[tuple[dict[str, object], str]]:
    """What is taken to be true of each sample: as entries for the summary, and as a line to print.

    `points` are drawn from the posterior. Without them, no table of σ(R) is built.
    """
    assumed = []
    for label, sample in zip(posterior.likelihood.labels, posterior.samples, strict=True):
        record, edges = sample.binned.record, sample.edges
        density = float(np.median(record.region.densities))
        facts: dict[str, object] = {
            "name": label,
            "tracers": "matter" if sample.parameters["b"] == 1 else "galaxies",
            "threshold": record.threshold,
            "space": "redshift" if record.region.redshift_space else "real",
            "density": density if np.isfinite(density) else None,
            "bins": [len(edges) - 1, float(edges[0]), float(edges[-1])],
            "model": sample.model,
        }
        line = (
            f"Sample {label}: {facts['tracers']} in {facts['space']} space, threshold "
            f"{record.threshold:g}, density {density:.3g} (h/Mpc)^3, {len(edges) - 1} bins from "
            f"{edges[0]:.3g} to {edges[-1]:.3g} Mpc/h, {sample.model} model"
        )
        assumed.append((facts, line))
    return assumed
