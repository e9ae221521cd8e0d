"""Fitting the calibrated model to mocks of known cosmology."""

import dataclasses
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..calibration.calibration import MATCHED_SETTINGS, Calibration
from ..likelihood.counts import variables_of
from ..statistics.counts import BinRule
from ..support.checks import Array, check_choice, notice
from ..support.reading import PathLike
from ..theory.cosmology import PARAMETERS
from ..version import __version__
from .counts_fit import TRACER_PARAMETERS, MockFit
from .mock import Mock, MockModel, mock_models
from .multipole_fit import refit_multipoles

TARGETS = ("multiplicity", *TRACER_PARAMETERS, "correlation")
# Priors about the starting calibration. The curve in ν is free; its dependence on the other
# variables stays near the start unless the mocks span them.
CURVE_WIDTH, OTHER_WIDTH, TRACER_WIDTH = 3.0, 0.5, 0.5
# The start's scatter between tracers counts as this many mocks.
PRIOR_MOCKS = 3.0
# Within this of 1, b says little about s.
NEAR_ONE = 0.3
# Counts fix σ_8 times this power of F.
BIAS_POWER = 1.25
Ranges = dict[str, tuple[float, float]]


def _span(values: Sequence[float] | Array) -> tuple[float, float]:
    return float(np.min(values)), float(np.max(values))


def _residuals(fit: MockFit) -> dict[str, Array]:
    """A row for each bin of each mock, with the variables of the form."""
    rows = []
    for model, expected in zip(fit.mocks, fit.expected, strict=True):
        counts = model.binned.counts
        nu = variables_of(fit.calibration, model.shells(fit.calibration), model.quadrature)["nu"]
        redshift = np.full(len(counts), model.forward(fit.calibration).redshift)
        rows.append([nu.mean(axis=(0, 2)), redshift, counts, expected[: len(counts)]])
    names = ("nu", "redshift", "counts", "expected")
    return dict(zip(names, np.concatenate(rows, axis=1), strict=True))


def _validity(models: Sequence[MockModel], nu: Array, start: Ranges, whole: bool) -> Ranges:
    """The ranges that the mocks cover. If the form was not fitted `whole`, it keeps its own too."""
    records = [model.binned.record for model in models]
    valid = {
        "threshold": _span([record.threshold for record in records]),
        "redshift": _span(np.concatenate([record.region.redshifts or () for record in records])),
        "b": _span([model.b for model in models]),
        "density": _span(np.concatenate([record.region.densities for record in records])),
    }
    of_form = {
        "radius": _span(np.concatenate([model.binned.edges for model in models])),
        "nu": _span(nu),
        **{
            name: _span([getattr(model.cosmology, name) for model in models]) for name in PARAMETERS
        },
    }
    if not whole:
        of_form = {name: _span([*ends, *start[name]]) for name, ends in of_form.items()}
        of_form["radius"] = (start["radius"][0], of_form["radius"][1])
    inherited = {name: start[name] for name in ("redshift_error", "shot_share") if name in start}
    return valid | inherited | of_form


def _cleaned_alike(models: Sequence[MockModel], start: Calibration) -> bool:
    settings = models[0].binned.record.settings
    return all(settings[name] == start.settings[name] for name in MATCHED_SETTINGS)


def _default_targets(models: Sequence[MockModel], start: Calibration, matter: bool) -> list[str]:
    biases = np.array([model.b for model in models])
    targets = ["multiplicity"] * (matter or not _cleaned_alike(models, start))
    if not matter:
        near_one = np.abs(biases - 1).max() < NEAR_ONE
        targets.append("offset" if near_one and start.scatter else "s")
    if start.multipoles and any(model.correlation for model in models):
        targets.append("correlation")
    return targets


def _check_targets(targets: list[str], models: Sequence[MockModel], start: Calibration) -> None:
    if "s" in targets and all(model.b == 1 for model in models):
        raise ValueError("s cannot be fitted to matter. Add mocks with b other than 1.")
    if "offset" in targets and not start.scatter:
        raise ValueError('this start has no offset to fit. Use start = "haloes".')
    if "rsd" in targets and not any(model.binned.record.region.redshift_space for model in models):
        raise ValueError("rsd cannot be fitted in real space. Add mocks in redshift space.")
    if "multiplicity" not in targets and not _cleaned_alike(models, start):
        raise ValueError(
            'the mocks were not cleaned as the multiplicity\'s were. Add "multiplicity" to fit.'
        )


def fit_counts(models: Sequence[MockModel], start: Calibration, targets: Sequence[str]) -> MockFit:
    form = start.multiplicity
    widths = [CURVE_WIDTH if set(term) <= {"nu"} else OTHER_WIDTH for term in form.products]
    free = ["multiplicity" in targets] * len(widths) + [
        name in targets for name in TRACER_PARAMETERS
    ]
    return MockFit(models, start, np.array(widths + [TRACER_WIDTH] * 3), np.array(free))


def with_counts(start: Calibration, fit: MockFit) -> Calibration:
    """The calibration with what the fit left free, and the ranges of its mocks."""
    size, whole = len(start.multiplicity.products), bool(fit.free[0])
    changes: dict[str, Any] = {"scatter": start.scatter and fit.scatter}
    if whole:
        records = [model.binned.record for model in fit.mocks]
        least = max(
            start.least_separations,
            *(record.least_separations for record in records),
        )
        changes |= {
            "multiplicity": fit.calibration.multiplicity,
            "covariance": fit.covariance(slice(0, size)),
            "settings": {name: records[0].settings[name] for name in MATCHED_SETTINGS},
            "least_separations": least,
        }
    for place, name in enumerate(TRACER_PARAMETERS, size):
        if not fit.free[place]:
            continue
        index, mean = int(fit.free[:place].sum()), float(fit.vector[place])
        variance = fit.covariance(slice(index, index + 1))[0, 0]
        variance += 0 if start.scatter else fit.excess_variance(index)
        changes[name] = mean if name == "offset" else (mean, float(np.sqrt(variance)))
        if name == "offset" and not whole:
            # The offset is never sampled, so its error joins the scatter in ln σ.
            tracers = fit.scatter.tracers + np.diag([variance * (BIAS_POWER / mean) ** 2, 0, 0])
            changes["scatter"] = dataclasses.replace(fit.scatter, tracers=tracers)
    residuals = _residuals(fit)
    nu = residuals["nu"][residuals["counts"] > 0]
    valid = _validity(fit.mocks, nu, start.valid, whole)
    return dataclasses.replace(
        start, **changes, valid=valid, leave_one_out=fit.leave_one_out(), residuals=residuals
    )


def _fit_part(
    mocks: Sequence[Mock], targets: list[str] | None, start: Calibration, description: str,
    executor: Executor | None,
) -> Calibration:  # fmt: skip
    rule = dataclasses.replace(start.bin_rule, open_bin=0)
    if targets and "multiplicity" in targets:
        rule = BinRule(rule.separations, 0.0, rule.spare)
    models = mock_models(mocks, rule, executor)
    targets = targets or _default_targets(models, start, all(mock.is_matter for mock in mocks))
    _check_targets(targets, models, start)
    made = start
    if "correlation" in targets:
        made = refit_multipoles(start, models)
    fit = fit_counts(models, start, targets)
    if start.scatter and len(fit.simulations) > 1 and fit.free.any():
        # Mocks of one simulation and one kind of galaxy say no more than one does.
        fit.solve(fit.best_scatter(PRIOR_MOCKS * len(models) / len(fit.simulations)))
    made = with_counts(made, fit)
    if not made.leave_one_out:
        notice(
            "the mocks are all from one simulation, so there is no leave-one-out check. Add another."
        )
    provenance = {
        "description": description,
        "voidcosmo": __version__,
        "fitted": targets,
        "mocks": len(mocks),
        "simulations": len(fit.simulations),
        "voids": int(fit.counts.sum()),
        "started_from": start.provenance or None,
    }
    return dataclasses.replace(made, provenance=provenance, name="your own")


def calibrate(
    mocks: Sequence[Mock],
    fit: Sequence[str] | str | None = None,
    *,
    start: Calibration | PathLike | None = None,
    description: str = "",
    executor: Executor | None = None,
) -> Calibration:
    """Fit the calibrated model to mocks: boxes or surveys, cleaned in any one way.

    Parameters
    ----------
    mocks : each a `Mock`. Radii are in Mpc/h, as everywhere.
    fit : any of "multiplicity", "offset", "s", "rsd" and "correlation". By default s for galaxies, or
        the offset if b is near 1; the multiplicity for matter or for another way of cleaning; and the
        correlation if the mocks have one.
    start : supplies whatever is not fitted: a `Calibration`, its file or a shipped one's name.
    description : kept with the calibration, as its provenance.
    executor : any `concurrent.futures` executor, for CAMB.

    Examples
    --------
    >>> truth = vc.Cosmology(omegam=0.30, sigma8=0.81, h=0.6711, omegab=0.049, ns=0.9624)
    >>> mock = vc.Mock(vc.clean(vc.demo_tracers()), truth, b=1.97)
    >>> vc.calibrate([mock]).save("mocks.json")
    """
    if not len(mocks):
        raise ValueError("a calibration needs at least one mock")
    start = start if isinstance(start, Calibration) else Calibration.load(start)
    fit = [fit] if isinstance(fit, str) else fit
    if fit is not None and not (isinstance(fit, list | tuple) and fit):
        raise ValueError('fit must list what to calibrate, such as ["multiplicity", "s"]')
    targets = [check_choice("thing to fit", target, TARGETS) for target in fit] if fit else None
    matter = [mock for mock in mocks if mock.is_matter]
    galaxies = [mock for mock in mocks if not mock.is_matter]
    if start.matter is None or not galaxies:
        return _fit_part(mocks, targets, start.for_tracers(not galaxies), description, executor)
    made = _fit_part(galaxies, targets, start, description, executor)
    if matter and "multiplicity" in made.provenance["fitted"]:
        part = _fit_part(matter, ["multiplicity"], start.matter, description, executor)
        return dataclasses.replace(made, matter=part)
    if matter:
        notice(
            'the mocks of matter have no effect on the galaxies. Add "multiplicity" to fit, to use them.'
        )
    return made
