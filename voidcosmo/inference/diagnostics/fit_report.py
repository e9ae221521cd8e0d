"""What a fit assumed of each sample, and how well the model follows its data."""

import dataclasses
from typing import Any

import numpy as np
from scipy.special import chdtrc

from ...catalogues.record import Record
from ...likelihood.likelihood import Likelihood
from ...likelihood.priors import middle
from ...support.checks import Array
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
) -> list[dict[str, Any]]:
    """Each sample's data, the model at the best point, and the model's spread over the posterior."""
    likelihood = posterior.likelihood
    counting, stacking = likelihood.counting, likelihood.stacking
    universe, values = posterior.at(np.vstack([best, points[rng.choice(len(points), 400)]]))
    curves = counting.marginalised(likelihood.expected(universe, values), counting.data)[1]
    reports: list[dict[str, Any]] = [
        {
            "name": name, "model": sample.model, "likelihood": sample.noise.name,
            "edges": sample.edges, "counts": sample.counts,
            "errors": sample.noise.errors(curves[0, place]), **_spread(curves[:, place]),
            "record": _stored(sample.binned.record),
            "calibration": sample.calibration.provenance if sample.calibration else None,
            "correlation": None,
        }
        for name, sample, place in zip(likelihood.labels, likelihood.samples, counting.places, strict=True)
    ]  # fmt: skip
    if stacking.stacks:
        quadrupoles = stacking.expected(universe, likelihood.tracers(values))
        for number, stack in stacking.stacks.items():
            place, edges = stacking.places[number], stack.model.edges
            reports[number]["correlation"] = {
                "edges": edges, "x": (edges[1:] + edges[:-1]) / 2, "quadrupole": stack.quadrupole,
                "errors": stacking.errors[place], **_spread(quadrupoles[:, place]),
            }  # fmt: skip
    return reports


def predictive_ps(
    posterior: Posterior, points: Array, rng: np.random.Generator
) -> dict[str, float]:
    """For the counts, and any correlation: how often data drawn from the posterior fit worse."""
    likelihood = posterior.likelihood
    counting, stacking = likelihood.counting, likelihood.stacking
    universe, values = posterior.at(points[rng.choice(len(points), 1000)])
    expected = likelihood.expected(universe, values)
    drawn = counting.misfit(expected, counting.simulate(expected, rng))
    chances = {"counts": float(np.mean(drawn >= counting.misfit(expected, counting.data)))}
    if stacking.stacks:
        squares = stacking.chi_square(stacking.expected(universe, likelihood.tracers(values)))
        chances["correlation"] = float(chdtrc(stacking.degrees_of_freedom, squares).mean())
    return chances


def _relation(likelihood: Likelihood, number: int) -> str:
    """F as a formula, with the middle of each prior."""
    sample, prediction = likelihood.samples[number], likelihood.predictions[number]
    own = {
        role: middle(likelihood.parameters[name]) for role, name in likelihood.roles[number].items()
    }
    if sample.parameters["b"] == 1 and own["b_slope"] == 0:
        text = f"{1 if sample.relation else prediction.offset:.3g}"
    elif sample.relation:
        text = "{:.3g} b + {:.3g}".format(*sample.relation)
    else:
        text = f"{prediction.offset:.3g} + {own['s']:.3g} (b - 1)"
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
        "redshift": likelihood.predictions[number].redshift,
        "density": density if np.isfinite(density) else None,
        "bins": [len(edges) - 1, float(edges[0]), float(edges[-1])],
        "model": sample.model,
        "calibration": sample.calibration.name if sample.calibration else None,
        "correlation": sample.stack is not None,
        "relation": _relation(likelihood, number),
        "F": None,
    }


def _line(facts: dict[str, Any]) -> str:
    model = (
        f'calibration "{facts["calibration"]}"'
        if facts["calibration"]
        else f"{facts['model']} model"
    )
    density = "unknown" if facts["density"] is None else f"{facts['density']:.3g} (h/Mpc)^3"
    value = "" if facts["F"] is None or facts["relation"] == "1" else f" = {facts['F']:.3g}"
    return (
        "Sample {name}: {tracers} in {space} space at z = {redshift:.3g}, threshold {threshold:g}, "
        "density {0}; {bins[0]} bins from {bins[1]:.3g} to {bins[2]:.3g} Mpc/h{1}; {2}, F = {relation}{3}"
    ).format(density, ", and the correlation" * facts["correlation"], model, value, **facts)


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
        each = zip(facts, likelihood.predictions, likelihood.tracers(values), strict=True)
        for own, prediction, tracers in each:
            own["F"] = float(prediction.factor(universe, tracers)[0] @ prediction.to_mean)
    return [(own, _line(own)) for own in facts]
