"""Expected constraints, with no data."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.quadrupole import NOISE_VARIABLES
from ..inference.runs.results import Result
from ..likelihood.prediction import Prediction, Tracers
from ..likelihood.priors import Prior, Uniform, middle
from ..likelihood.sample import Parameter, Sample
from ..likelihood.stack import Stack, quadrupole_model
from ..likelihood.stacking import expected_quadrupole, stack_variables
from ..statistics.counts import BIN_WIDTH, Binned, Counts
from ..support.checks import check_flag, check_keys, check_number
from ..support.reading import PathLike
from ..theory.cosmology import PARAMETERS, Cosmology
from ..theory.tables import CosmologyTables
from .analysis import Analysis

WIDE = {"omegam": Uniform(0.12, 0.6), "sigma8": Uniform(0.4, 1.4)}
BINS, LEAST_EXPECTED = 24, 1e-3


def _expected_stack(
    sample: Sample, prediction: Prediction, universe: CosmologyTables, tracers: Tracers
) -> Stack:
    """The model's quadrupole, with the errors that a measurement of it would have."""
    region = sample.binned.record.region
    if not region.redshift_space:
        raise ValueError("the correlation has a quadrupole only with redshift_space=True")
    model = quadrupole_model(sample.calibration)
    found = stack_variables(prediction, universe, tracers)
    scale = np.exp(model.noise_slopes @ [found[letter][0, 0] for letter in NOISE_VARIABLES])
    covariance = model.noise * scale * 1e9 / region.volume
    blank = Stack(model, np.zeros(len(covariance)), covariance, np.ones(1))
    quadrupole = expected_quadrupole(blank, prediction, universe, tracers)[0]
    return dataclasses.replace(blank, quadrupole=quadrupole)


def forecast(
    cosmology: Cosmology,
    *,
    volume: float,
    tracer_density: float,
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
) -> Result:
    """The posterior for data that equal the calibrated model's, with its error included.

    Parameters
    ----------
    cosmology : the truth.
    volume, tracer_density : in (Mpc/h)³ and (h/Mpc)³. The volume is that of a periodic box: a
        survey loses part of its own at the edges.
    redshift, threshold, redshift_space : as for `Counts`.
    b, s, calibration, matter : as for `Sample`.
    priors : on the cosmological parameters to sample; by default wide ones on omegam and sigma8.
    seed : of the sampler.
    correlation : whether the void-galaxy quadrupole is fitted too.
    truth : true values of the tracers' parameters, as {"b": 2}; by default the middle of each prior.

    Examples
    --------
    >>> result = vc.forecast(
    ...     vc.Cosmology(), volume=1e9, tracer_density=4e-4, redshift=0.5, redshift_space=True,
    ...     b=vc.Uniform(1, 4), truth={"b": 2}, correlation=True,
    ... )
    """
    separation = check_number("tracer_density", tracer_density, above=0) ** (-1 / 3)
    values = {name: getattr(cosmology, name) for name in PARAMETERS}
    if cosmology.power is not None:
        values["power"] = cosmology.power
    sampled = values | dict(WIDE if priors is None else priors)

    def blank(edges: np.ndarray) -> Counts:
        return Counts(
            edges, np.ones(len(edges) - 1), volume=volume, redshift=redshift, threshold=threshold,
            tracer_density=tracer_density, redshift_space=redshift_space,
        )  # fmt: skip

    def sample_of(counts: Binned) -> Sample:
        return Sample(counts, b, s=s, calibration=calibration, matter=matter)

    chosen = sample_of(blank(np.array([1.0, 2.0]))).calibration
    assert chosen is not None
    least = max(chosen.least_separations * separation, chosen.valid["radius"][0])
    edges = least * np.exp(BIN_WIDTH * np.arange(BINS + 1))
    counts = blank(edges[edges < 1000])
    trial = Analysis(sampled, sample_of(counts)).posterior
    check_keys(truth or {}, set(trial.names) - set(PARAMETERS), "parameter in truth")
    true = {name: values.get(name, middle(prior)) for name, prior in trial.priors.items()}
    true |= {name: check_number(name, value) for name, value in (truth or {}).items()}
    universe, point = trial.at(np.array([list(true.values())]))
    expected = trial.likelihood.expected(universe, point).counts[0]
    if not expected.sum() >= 1:
        raise ValueError(
            "not one void is expected. Use a larger volume, more tracers or a shallower threshold."
        )

    record = dataclasses.replace(counts.record, settings=counts.record.settings | chosen.settings)
    used = np.flatnonzero(expected > LEAST_EXPECTED)[-1] + 1
    sample = sample_of(Binned(counts.edges, expected, counts.counted, record).first(used))
    if check_flag("correlation", correlation):
        prediction, tracers = trial.likelihood.predictions[0], trial.likelihood.tracers(point)[0]
        sample.stack = _expected_stack(sample, prediction, universe, tracers)
    return Analysis(sampled, sample, seed=seed, truth=true).run()
