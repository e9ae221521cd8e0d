"""Expected constraints, with no data."""

import inspect
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..calibration.calibration import Calibration
from ..inference.runs.results import Result
from ..inference.sampling.posterior import Term
from ..likelihood.asimov import asimov_samples
from ..likelihood.priors import Prior, Uniform, middle
from ..likelihood.sample import Parameter, Sample
from ..statistics.counts import BIN_WIDTH, Counts
from ..support.checks import check_flag, check_keys, check_number
from ..support.reading import PathLike
from ..theory.cosmology import PARAMETERS, Cosmology, rename_w0
from .analysis import Analysis
from .forecast_file import read_forecast
from .options import Options
from .planned_samples import expected_samples

WIDE = {"omegam": Uniform(0.12, 0.6), "sigma8": Uniform(0.4, 1.4)}
BINS = 24


def _for_box(
    sampled: Mapping[str, object],
    true: dict[str, float],
    where: Mapping[str, Any],
    options: Mapping[str, Any],
    correlation: bool,
    statistics: Sequence[str] | None,
) -> tuple[Sample, dict[str, float]]:
    """The expected sample in a periodic box, and the true value of each sampled parameter."""
    separation = check_number("tracer_density", where["tracer_density"], above=0) ** (-1 / 3)

    def blank(edges: np.ndarray) -> Sample:
        return Sample(Counts(edges, np.ones(len(edges) - 1), **where), **options)

    chosen = blank(np.array([1.0, 2.0])).calibration
    assert chosen is not None
    if correlation and not where["redshift_space"] and set(chosen.multipoles) == {"quadrupole"}:
        raise ValueError("the correlation has a quadrupole only with redshift_space=True")
    least = max(chosen.least_separations * separation, chosen.valid["radius"][0])
    edges = least * np.exp(BIN_WIDTH * np.arange(BINS + 1))
    trial = Analysis(sampled, blank(edges[edges < 1000])).posterior
    check_keys(
        set(true) - set(PARAMETERS), set(trial.names) - set(PARAMETERS), "parameter in truth"
    )
    true = {name: true.get(name, middle(prior)) for name, prior in trial.priors.items()}
    tables, point = trial.at(np.array([list(true.values())]))
    return asimov_samples(trial.likelihood, tables, point, correlation, [statistics])[0], true


def forecast(
    cosmology: Cosmology | PathLike,
    *,
    volume: float | None = None,
    tracer_density: float | None = None,
    b: Parameter = 1.0,
    redshift: float = 0.0,
    threshold: float = -0.7,
    redshift_space: bool = False,
    priors: Mapping[str, float | Prior] | None = None,
    s: Parameter | None = None,
    calibration: Calibration | PathLike | None = None,
    seed: int = 0,
    matter: bool | None = None,
    correlation: bool = False,
    truth: Mapping[str, float] | None = None,
    statistics: Sequence[str] | None = None,
    redshift_error: float = 0.0,
    samples: Sequence[Mapping[str, object]] | None = None,
    terms: Sequence[Term] = (),
    output: PathLike | None = None,
    steps: int | None = None,
) -> Result:
    """The posterior for data that equal the calibrated model's, with its error included.

    Give a forecast's file alone; or the true cosmology, with a survey's `samples` or a box's
    `volume`.

    Parameters
    ----------
    cosmology : the truth, or the file that `voidcosmo forecast` takes.
    samples : for a survey, a mapping for each sample, with the keys of that file: `area` in square
        degrees, `redshift_range`, `tracer_density` (a number, or n(z) as a table or a pair of
        arrays), `b`, and any of `Sample`'s. Where two overlap in redshift, only the earlier counts,
        unless each names its own `patch` of sky.
    volume, tracer_density : for a periodic box, in (Mpc/h)³ and (h/Mpc)³. It has no edges and no
        evolution, so its errors are smaller than a survey's.
    redshift, threshold, redshift_space : for a box, as for `Counts`.
    b, s, calibration, matter, statistics, redshift_error : for a box, as for `Sample`.
    correlation : for a box, whether the void-galaxy correlation is fitted too.
    priors : on the cosmological parameters to sample; by default wide ones on omegam and sigma8.
    truth : true values of the tracers' parameters, as {"b": 2}; by default the middle of each prior.
    terms, output, seed, steps : as for `Analysis`.

    Examples
    --------
    >>> galaxies = {
    ...     "area": 5000, "redshift_range": (0.4, 0.6), "tracer_density": 4e-4,
    ...     "b": vc.Uniform(1, 4), "correlation": True,
    ... }
    >>> result = vc.forecast(vc.Cosmology(), samples=[galaxies], truth={"b": 2})
    """
    where = {
        "volume": volume, "tracer_density": tracer_density, "redshift": redshift,
        "threshold": threshold, "redshift_space": redshift_space,
    }  # fmt: skip
    options = {
        "b": b, "s": s, "calibration": calibration, "matter": matter,
        "redshift_error": redshift_error,
    }  # fmt: skip
    of_box = where | options | {"correlation": correlation, "statistics": statistics}
    if not isinstance(cosmology, Cosmology):
        others = {
            "priors": priors, "seed": seed, "truth": truth, "samples": samples, "terms": terms,
            "output": output, "steps": steps,
        }  # fmt: skip
        if not isinstance(cosmology, str | os.PathLike):
            raise ValueError("a forecast needs the true vc.Cosmology, or the path of its file")
        _refuse(of_box | others, "with a file")
        return read_forecast(cosmology).run()

    values = {name: getattr(cosmology, name) for name in PARAMETERS}
    sampled = values | rename_w0(WIDE if priors is None else priors)
    if cosmology.power is not None:
        sampled["power"] = cosmology.power
    true = {name: check_number(name, value) for name, value in rename_w0(truth or {}).items()}
    if given := sorted(set(true) & set(PARAMETERS)):
        raise ValueError(f"unknown parameter in truth {given[0]!r}: give it in the Cosmology.")
    if samples is not None:
        _refuse(of_box, "beside samples")
        tables = [samples] if isinstance(samples, Mapping) else samples
        if not all(isinstance(table, Mapping) for table in tables):
            raise ValueError("each of a forecast's samples is a mapping, with area and the rest")
        expected, true, _ = expected_samples(sampled, list(map(Options, tables)), values | true)
    elif volume is None or tracer_density is None:
        raise ValueError(
            "a forecast needs samples for a survey, or a box's volume and tracer_density"
        )
    else:
        check_flag("correlation", correlation)
        sample, true = _for_box(sampled, values | true, where, options, correlation, statistics)
        expected = [sample]
    return Analysis(
        sampled, expected, terms=terms, output=output, seed=seed, steps=steps, truth=true
    ).run()


def _refuse(arguments: Mapping[str, object], reason: str) -> None:
    """Those that are not at their defaults."""
    defaults = inspect.signature(forecast).parameters
    given = {name: x for name, x in arguments.items() if x != defaults[name].default}
    Options(given).refuse(given, reason)
