"""Fitting the calibrated model to mocks of known cosmology."""

import dataclasses
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..calibration.calibration import MATCHED_SETTINGS, Calibration
from ..catalogues.records import Voids
from ..statistics.counts import Binned, bin_voids
from ..statistics.sharing import share_volume
from ..support.checks import Array, check_choice, check_number, naming, notice
from ..support.parallel import run_tasks
from ..theory.cosmology import PARAMETERS, Cosmology
from ..theory.emulator import Emulator
from ..theory.universe import Universe
from ..version import __version__
from .mock_fit import TRACER_PARAMETERS, MockFit, MockModel

TARGETS = ("multiplicity", *TRACER_PARAMETERS)
# Priors about the starting calibration. The curve in ν is free; its dependence on the other
# variables stays near the start unless the mocks span them.
CURVE_WIDTH, OTHER_WIDTH, TRACER_WIDTH = 3.0, 0.5, 0.5


@dataclass(frozen=True)
class Mock:
    """Cleaned `Voids`, or `Counts`, from a simulation, with its true `cosmology` and linear bias.

    Mocks from one simulation are correlated. Give them the same `simulation` name; without one,
    they are grouped by whether their voids coincide.
    """

    voids: Voids | Binned
    cosmology: Cosmology
    b: float = 1.0
    simulation: str | None = None


def _universe(cosmology: Cosmology, redshifts: list[float]) -> Universe:
    values = {name: np.array([getattr(cosmology, name)]) for name in PARAMETERS}
    return Universe.interpolated(Emulator(cosmology, {}, redshifts), values)


def _simulations(mocks: Sequence[Mock]) -> list[str]:
    names: list[str] = []
    for n, mock in enumerate(mocks):
        own = mock.voids if isinstance(mock.voids, Voids) else None
        earlier = (
            name
            for name, other in zip(names, mocks, strict=False)
            if other.cosmology == mock.cosmology
            and isinstance(other.voids, Voids)
            and share_volume(own, other.voids)
        )
        names.append(str(mock.simulation or next(earlier, f"mock {n + 1}")))
    return names


def mock_models(
    mocks: Sequence[Mock], least_radius: float, executor: Executor | None = None
) -> list[MockModel]:
    binned: list[Binned] = []
    redshifts: dict[Cosmology, set[float]] = {}
    for n, mock in enumerate(mocks):
        with naming(f"mock {n + 1}"):
            own = (
                bin_voids(mock.voids, None, least_radius)
                if isinstance(mock.voids, Voids)
                else mock.voids
            )
            if np.isinf(own.record.region.densities).any():
                raise ValueError("counts need tracer_density, for the shot noise")
            check_number("b", mock.b, above=-own.record.threshold)
            if differing := [
                k
                for k in MATCHED_SETTINGS
                if binned and own.record.settings[k] != binned[0].record.settings[k]
            ]:
                raise ValueError(
                    f"its {differing[0]} differs from mock 1's. Clean all the mocks alike."
                )
        binned.append(own)
        redshifts.setdefault(mock.cosmology, set()).update(own.record.region.redshifts or ())
    tasks = {f"cosmology {n + 1}": (key, sorted(z)) for n, (key, z) in enumerate(redshifts.items())}
    universes = dict(
        zip(redshifts, run_tasks(_universe, tasks, "CAMB", executor).values(), strict=True)
    )
    return [
        MockModel(own, universes[mock.cosmology], mock.b, name)
        for own, mock, name in zip(binned, mocks, _simulations(mocks), strict=True)
    ]


def _span(values: Any) -> tuple[float, float]:
    return float(np.min(values)), float(np.max(values))


def _residuals(fit: MockFit, start: Calibration) -> dict[str, Array]:
    """A row for each bin of each mock, with the variables of the form."""
    rows = []
    for model, expected in zip(fit.mocks, fit.expected, strict=True):
        scale = model.prediction.scale(model.universe, model.tracers(*fit.vector[-2:]), True, 2)[0]
        heights = start.multiplicity.variables(scale)["n"].reshape(model.prediction.weights.shape)
        redshift = np.full(len(expected), np.mean(model.binned.record.region.redshifts or ()))
        rows.append([heights.mean(axis=(0, 2)), redshift, model.binned.counts, expected])
    return dict(
        zip(("nu", "redshift", "counts", "expected"), np.concatenate(rows, axis=1), strict=True)
    )


def _validity(
    mocks: Sequence[Mock], fit: MockFit, heights: Array, whole: bool
) -> dict[str, tuple[float, float]]:
    """The ranges that the mocks cover: of the tracers, and of all else if the `whole` form was fitted."""
    records = [model.binned.record for model in fit.mocks]
    valid = {
        "threshold": _span([record.threshold for record in records]),
        "redshift": _span(np.concatenate([record.region.redshifts or () for record in records])),
        "b": _span([mock.b for mock in mocks]),
    }
    if whole:
        valid["density"] = _span(np.concatenate([record.region.densities for record in records]))
        valid["radius"] = _span(np.concatenate([model.binned.edges for model in fit.mocks]))
        valid["nu"] = _span(heights)
        valid |= {
            name: _span([getattr(mock.cosmology, name) for mock in mocks]) for name in PARAMETERS
        }
    return valid


def _check_targets(fit: Any, models: list[MockModel], start: Calibration) -> list[str]:
    biased, settings = any(model.b != 1 for model in models), models[0].binned.record.settings
    alike = all(settings[name] == start.settings[name] for name in MATCHED_SETTINGS)
    if fit is None:
        fit = ["multiplicity"] * (not biased or not alike) + ["s"] * biased
    fit = [fit] if isinstance(fit, str) else fit
    if not isinstance(fit, list | tuple) or not fit:
        raise ValueError('fit must list what to calibrate, such as ["multiplicity", "s"]')
    targets = [check_choice("thing to fit", target, TARGETS) for target in fit]
    if "s" in targets and not biased:
        raise ValueError("s cannot be fitted to matter. Add mocks with b other than 1.")
    if "rsd" in targets and not any(model.prediction.distorted for model in models):
        raise ValueError("rsd cannot be fitted in real space. Add mocks in redshift space.")
    if "multiplicity" not in targets and not alike:
        raise ValueError(
            'the mocks were not cleaned as the multiplicity\'s were. Add "multiplicity" to fit.'
        )
    return targets


def calibrate(
    mocks: Sequence[Mock],
    fit: Sequence[str] | str | None = None,
    *,
    start: Calibration | None = None,
    description: str = "",
    executor: Executor | None = None,
) -> Calibration:
    """Fit the calibrated model to mocks: boxes or surveys, cleaned in any one way.

    Parameters
    ----------
    mocks : each a `Mock`. Radii are in Mpc/h, as everywhere.
    fit : any of "multiplicity", "s" and "rsd". By default s for biased tracers, and the
        multiplicity for matter or for another way of cleaning.
    start : supplies whatever is not fitted; the shipped calibration by default.
    description : kept with the calibration, as its provenance.
    executor : any `concurrent.futures` executor, for CAMB.
    """
    if not len(mocks):
        raise ValueError("a calibration needs at least one mock")
    start = start or Calibration.load()
    shape_free = fit is not None and "multiplicity" in fit
    models = mock_models(mocks, 0 if shape_free else start.valid["radius"][0], executor)
    targets, form = _check_targets(fit, models, start), start.multiplicity
    whole, size = "multiplicity" in targets, len(form.terms)
    widths = [CURVE_WIDTH if set(term) <= {"n"} else OTHER_WIDTH for term in form.terms] + [
        TRACER_WIDTH
    ] * 2
    free = np.array([whole] * size + [name in targets for name in TRACER_PARAMETERS])
    result = MockFit(
        models,
        form,
        np.array([*form.coefficients, start.s[0], start.rsd[0]]),
        np.array(widths),
        free,
    )

    changes: dict[str, Any] = {}
    if whole:
        changes["multiplicity"] = dataclasses.replace(
            form, coefficients=tuple(result.vector[:size].tolist())
        )
        changes["covariance"] = result.covariance(slice(0, size))
        changes["settings"] = {
            name: models[0].binned.record.settings[name] for name in MATCHED_SETTINGS
        }
    for place, name in enumerate(TRACER_PARAMETERS, size):
        if name in targets:
            index = int(free[:place].sum())
            variance = result.covariance(slice(index, index + 1))[0, 0] + result.scatter(index)
            changes[name] = (float(result.vector[place]), float(np.sqrt(variance)))
    residuals, checks = _residuals(result, start), result.leave_one_out()
    if not checks:
        notice(
            "the mocks are all from one simulation, so there is no leave-one-out check. Add another."
        )
    provenance = {
        "description": description,
        "voidcosmo": __version__,
        "fitted": targets,
        "mocks": len(mocks),
        "simulations": len(result.simulations),
        "voids": int(residuals["counts"].sum()),
        "started_from": start.provenance or None,
    }
    valid = start.valid | _validity(mocks, result, residuals["nu"][residuals["counts"] > 0], whole)
    return dataclasses.replace(
        start,
        **changes,
        valid=valid,
        provenance=provenance,
        leave_one_out=checks,
        _residuals=residuals,
    )
