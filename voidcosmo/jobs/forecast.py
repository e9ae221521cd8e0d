"""Expected constraints, with no data."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..calibration.calibration import Calibration
from ..inference.results import Result
from ..likelihood.priors import Uniform, middle
from ..likelihood.sample import Sample
from ..statistics.counts import BIN_WIDTH, LEAST_SEPARATIONS, Binned, Counts
from ..support.checks import check_number
from ..theory.cosmology import PARAMETERS, Cosmology
from .analysis import Analysis


def forecast(
    cosmology: Cosmology,
    *,
    volume: float,
    tracer_density: float,
    b: Any = 1.0,
    redshift: float = 0.0,
    threshold: float = -0.7,
    redshift_space: bool = False,
    priors: Mapping[str, Any] | None = None,
    s: Any = None,
    calibration: Calibration | None = None,
    seed: int = 0,
) -> Result:
    """The posterior for counts that equal the calibrated model's, with its error included.

    Parameters
    ----------
    cosmology : the truth.
    volume, tracer_density : in (Mpc/h)³ and (h/Mpc)³.
    b, s, calibration : as for `Sample`. The truth is the middle of each prior.
    priors : on the cosmological parameters to sample; by default wide ones on omegam and sigma8.
    """
    priors = (
        {"omegam": Uniform(0.12, 0.6), "sigma8": Uniform(0.4, 1.4)} if priors is None else priors
    )
    calibration = calibration or Calibration.load()
    separation = check_number("tracer_density", tracer_density, above=0) ** (-1 / 3)
    edges = max(LEAST_SEPARATIONS * separation, calibration.valid["radius"][0]) * np.exp(
        BIN_WIDTH * np.arange(25)
    )
    edges = edges[edges < 1000]
    blank = Counts(
        edges, np.ones(len(edges) - 1), volume=volume, redshift=redshift, threshold=threshold,
        tracer_density=tracer_density, redshift_space=redshift_space,
    )  # fmt: skip
    record = dataclasses.replace(
        blank.record, settings=blank.record.settings | calibration.settings
    )
    values = {name: getattr(cosmology, name) for name in PARAMETERS}
    if cosmology.power is not None:
        values["power"] = cosmology.power

    def analysis(counts: Binned, truth: dict[str, float]) -> Analysis:
        sample = Sample(counts, b, s=s, calibration=calibration)
        return Analysis(values | dict(priors), sample, seed=seed, truth=truth)

    trial = analysis(blank, {})
    truth = {name: values.get(name, middle(prior)) for name, prior in trial.priors.items()}
    expected = trial.expected(np.array([list(truth.values())]))[0].counts[0]
    if not expected.sum() >= 1:
        raise ValueError(
            "not one void is expected. Use a larger volume, more tracers or a shallower threshold."
        )
    used = np.flatnonzero(expected > 1e-3)[-1] + 1
    return analysis(
        Binned(edges[: used + 1], expected[:used], blank.counted[:, :used], record), truth
    ).run()
