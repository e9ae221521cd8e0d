"""Expected constraints, with no data."""

from collections.abc import Mapping

import numpy as np

from ..calibration.calibration import Calibration
from ..inference.runs.results import Result
from ..likelihood.asimov import asimov_samples
from ..likelihood.priors import Prior, Uniform, middle
from ..likelihood.sample import Parameter, Sample
from ..statistics.counts import BIN_WIDTH, Binned, Counts
from ..support.checks import check_flag, check_keys, check_number
from ..support.reading import PathLike
from ..theory.cosmology import PARAMETERS, Cosmology
from .analysis import Analysis

WIDE = {"omegam": Uniform(0.12, 0.6), "sigma8": Uniform(0.4, 1.4)}
BINS = 24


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
    if check_flag("correlation", correlation) and not redshift_space:
        raise ValueError("the correlation has a quadrupole only with redshift_space=True")
    (sample,) = asimov_samples(trial.likelihood, universe, point, correlation)
    return Analysis(sampled, sample, seed=seed, truth=true).run()
