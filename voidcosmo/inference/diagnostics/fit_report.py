"""What a fit assumed of each sample, and how well the model follows its data."""

import dataclasses
from typing import Any, cast

import numpy as np

from ...catalogues.record import Record
from ...likelihood.likelihood import Likelihood
from ...likelihood.priors import middle
from ...support.checks import Array
from ..runs.summary import Goodness, SampleFit
from ..sampling.posterior import Posterior

BANDS = {"band68": [15.865, 84.135], "band95": [2.5, 97.5]}


def _stored(record: Record) -> dict[str, Any]:
    """Counts without a tracer density have an infinite one, which JSON cannot hold."""
    stored = dataclasses.asdict(record)
    if np.isinf(record.region.densities).any():
        stored["region"]["densities"] = None
    return stored


def _spread(curves: Array) -> dict[str, Array]:
    """The first curve is the best point's, and the rest are drawn from the posterior."""
    bands = {name: np.percentile(curves[1:], ends, axis=0) for name, ends in BANDS.items()}
    return {"best_fit": curves[0], **bands}


def fits(
    posterior: Posterior, points: Array, best: Array, rng: np.random.Generator
) -> list[SampleFit]:
    """Each sample's data, the model at the best point, and the model's spread over the posterior."""
    likelihood = posterior.likelihood
    tables, values = posterior.at(np.vstack([best, points[rng.choice(len(points), 400)]]))
    curves, predictions = likelihood.curves(tables, values), likelihood.predict(tables, values)
    reports = []
    for label, sample in zip(likelihood.labels, likelihood.samples, strict=True):
        report: dict[str, Any] = {
            "name": label, "model": sample.model, "likelihood": sample.noise_name,
            "edges": sample.edges, "counts": sample.counts, "record": _stored(sample.binned.record),
            "calibration": sample.calibration.provenance if sample.calibration else None,
        }  # fmt: skip
        correlation: dict[str, Any] = {}
        for name, (drawn, errors) in curves[label].items():
            fit, own = {"errors": errors, **_spread(drawn)}, predictions[label][name]
            if name == "counts":
                report |= fit
                continue
            prefix = "" if name == "quadrupole" else f"{name}_"
            fit |= {"edges": own.edges, "x": own.x}
            correlation |= {name: own.data} | {prefix + key: value for key, value in fit.items()}
        reports.append(cast(SampleFit, report | {"correlation": correlation or None}))
    return reports


def goodness(
    posterior: Posterior, points: Array, best: Array, rng: np.random.Generator
) -> dict[str, dict[str, Goodness]]:
    """Of each sample's statistics: χ² at the best point, and p over the posterior."""
    drawn = np.vstack([best, points[rng.choice(len(points), 249)]])
    found = posterior.likelihood.goodness(*posterior.at(drawn), rng)
    return {
        label: {name: Goodness(chi2=g.chi2, points=g.points, p=g.p) for name, g in own.items()}
        for label, own in found.items()
    }


def predictive_ps(
    posterior: Posterior, points: Array, rng: np.random.Generator
) -> dict[str, float]:
    """For the counts, and any correlation: how often data drawn from the posterior fit worse."""
    likelihood = posterior.likelihood
    tables, values = posterior.at(points[rng.choice(len(points), 1000)])
    multipoles = [name for name in likelihood.statistics if name != "counts"]
    kinds = {"counts": ["counts"] * ("counts" in likelihood.statistics), "correlation": multipoles}
    return {
        kind: likelihood.only(statistics=names).predictive_p(tables, values, rng)
        for kind, names in kinds.items()
        if names
    }


def _relation(likelihood: Likelihood, number: int) -> str:
    """F as a formula, with the middle of each prior."""
    sample = likelihood.samples[number]
    own = {
        role: middle(likelihood.parameters[name]) for role, name in likelihood.roles[number].items()
    }
    if sample.parameters["b"] == 1 and own["b_slope"] == 0:
        text = f"{1 if sample.relation else sample.forward.offset:.3g}"
    elif sample.relation:
        text = "{:.3g} b + {:.3g}".format(*sample.relation)
    else:
        text = f"{sample.forward.offset:.3g} + {own['s']:.3g} (b - 1)"
    return text + f" + {own['rsd']:.3g} f" * bool(own["rsd"])


def _facts(likelihood: Likelihood, number: int) -> dict[str, Any]:
    sample = likelihood.samples[number]
    record, edges = sample.binned.record, sample.edges
    density = float(np.median(record.region.densities))
    return {
        "name": likelihood.labels[number],
        "tracers": "matter" if sample.matter else "galaxies",
        "threshold": record.threshold,
        "space": "redshift" if record.region.redshift_space else "real",
        "redshift": sample.forward.redshift,
        "density": density if np.isfinite(density) else None,
        "bins": [len(edges) - 1, float(edges[0]), float(edges[-1])],
        "model": sample.model,
        "calibration": sample.calibration.name if sample.calibration else None,
        "correlation": sample.has_correlation,
        "statistics": list(sample.statistics),
        "weights": record.weights or None,
        "relation": _relation(likelihood, number),
        "F": None,
    }


def _fitted(facts: dict[str, Any]) -> str:
    bins = "{} bins from {:.3g} to {:.3g} Mpc/h".format(*facts["bins"])
    multipoles = " and ".join(name for name in facts["statistics"] if name != "counts")
    if "counts" not in facts["statistics"]:
        return f"the correlation's {multipoles}, without the counts"
    return f"{bins}, and the correlation's {multipoles}" if multipoles else bins


def _line(facts: dict[str, Any]) -> str:
    model = (
        f'calibration "{facts["calibration"]}"'
        if facts["calibration"]
        else f"{facts['model']} model"
    )
    density = "unknown" if facts["density"] is None else f"{facts['density']:.3g} (h/Mpc)^3"
    value = "" if facts["F"] is None or facts["relation"] == "1" else f" = {facts['F']:.3g}"
    weights = f", weighted by {facts['weights']}" if facts["weights"] else ""
    return (
        "Sample {name}: {tracers} in {space} space at z = {redshift:.3g}, threshold {threshold:g}, "
        "density {0}{1}; {2}; {3}, F = {relation}{4}"
    ).format(density, weights, _fitted(facts), model, value, **facts)


def assumptions(
    posterior: Posterior, points: Array | None = None
) -> list[tuple[dict[str, object], str]]:
    """What is taken to be true of each sample: as entries for the summary, and as a line to print.

    `points` are drawn from the posterior. Without them, no table of σ(R) is built, and F is given
    only as a formula.
    """
    likelihood = posterior.likelihood
    facts = [_facts(likelihood, number) for number in range(len(likelihood.samples))]
    if points is not None:
        universe, values = posterior.at(np.median(points, axis=0)[None])
        for own, void_bias in zip(facts, likelihood.void_bias(universe, values), strict=True):
            own["F"] = float(void_bias[0])
    return [(own, _line(own)) for own in facts]
