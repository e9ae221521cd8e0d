"""Whether each sample, and the posterior, lie where the calibration holds."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...calibration.calibration import MATCHED_SETTINGS, Calibration
from ...likelihood.likelihood import Likelihood
from ...likelihood.priors import middle
from ...likelihood.sample import Sample
from ...likelihood.stacking import stack_variables
from ...support.checks import Array
from ...theory.cosmology import PARAMETERS
from ..sampling.posterior import Posterior
from .findings import MAIN, Finding, subject_of

# Galaxies avoid voids more than their bias says. Below this b, no slope of F makes up for it.
NEAR_MATTER = 1.3
RECALIBRATE = "Calibrate on your own mocks with voidcosmo calibrate"


def _outside(values: Array, ends: Sequence[float], slack: float = 0.0) -> Array:
    return (values < ends[0] - slack - 1e-9) | (values > ends[1] + slack + 1e-9)


def _data_range(sample: Sample, calibration: Calibration, weights: Array) -> Iterator[str]:
    record, valid = sample.binned.record, calibration.valid
    for name in MATCHED_SETTINGS:
        if record.settings[name] != calibration.settings[name]:
            yield f"{name} is {record.settings[name]!r}, not {calibration.settings[name]!r}"
    quantities = {
        "threshold": (np.full(len(weights), record.threshold), 0.01),
        "redshift": (np.array(record.region.redshifts), 0.1),
        "density": (np.array(record.region.densities), 0.0),
    }
    for name, (values, slack) in quantities.items():
        ends = np.array(valid[name]) * ((1 / 1.25, 1.25) if name == "density" else 1)
        if weights[beyond := _outside(values, ends, slack)].sum() > 0.1 * weights.sum():
            yield (
                f"the {name} is {np.median(values[beyond]):.3g}, outside "
                f"{valid[name][0]:.3g} to {valid[name][1]:.3g}"
            )
    separations = max(calibration.least_separations, record.least_separations)
    least = max(valid["radius"][0], separations * record.region.separations.min())
    if sample.edges[0] < 0.95 * least:
        yield f"the bins start at {sample.edges[0]:.3g} Mpc/h, below {least:.3g}"
    tuned = sample.relation or calibration.provenance.get("fitted") not in (None, ["multiplicity"])
    b = middle(sample.parameters["b"])
    if calibration.offset == 1 and b < NEAR_MATTER and not (sample.matter or tuned):
        yield f"it treats galaxies with b = {b:.3g} almost as matter, which puts sigma8 too high"


def _posterior_range(posterior: Posterior, number: int, points: Array) -> Iterator[str]:
    likelihood, values = posterior.likelihood, posterior.values(points)
    sample, prediction = likelihood.samples[number], likelihood.predictions[number]
    if (calibration := sample.calibration) is None:
        return
    for name in PARAMETERS:
        share = _outside(values[name], calibration.valid[name]).mean()
        # The main parameters' tails often pass the range, and that does no harm.
        if share > (0.84 if name in MAIN else 0.25):
            low, high = calibration.valid[name]
            where = (
                f"{share:.0%} of the posterior of {name}"
                if name in posterior.names
                else f"{name} = {values[name][0]:g}"
            )
            yield f"{where} is outside {low:.3g} to {high:.3g}"
    universe, centre = posterior.at(np.median(points, axis=0)[None])
    tracers = likelihood.tracers(centre)[number]
    if _outside(tracers["b"], calibration.valid["b"], 0.2).any():
        yield "b is {:.3g}, outside {:.3g} to {:.3g}".format(
            tracers["b"][0], *calibration.valid["b"]
        )
    scale = prediction.scale(universe, tracers)
    heights = calibration.multiplicity.variables(scale)["n"]
    by_bin = np.median(heights.reshape(prediction.weights.shape), axis=(0, 2))
    beyond = sample.counts[_outside(by_bin, calibration.valid["nu"], 0.1)]
    if beyond.sum() > 0.1 * sample.counts.sum() + 3:
        yield "many voids have a height nu outside {:.2g} to {:.2g}".format(
            *calibration.valid["nu"]
        )
    if stack := sample.stack:
        found = stack_variables(prediction, universe, tracers)
        for letter, meaning in [("Q", "Kaiser ratio"), ("c", "clustering over shot noise, in ln,")]:
            value, (low, high) = found[letter][0] @ stack.shares, stack.model.valid[letter]
            if _outside(value, (low, high), 0.05):
                yield f"the correlation's {meaning} is {value:.2g}, outside {low:.2g} to {high:.2g}"


def _findings(likelihood: Likelihood, number: int, more: Iterable[str]) -> Iterator[Finding]:
    sample, subject = likelihood.samples[number], subject_of(likelihood.labels, number)
    if sample.calibration is None:
        yield (
            "uncalibrated",
            f"{subject} is fitted with the {sample.model} model, which is not calibrated. On "
            "simulations, textbook models miss sigma8 by many times their error, even when the "
            'fit looks good. Use model = "calibrated" for any constraint that you will quote.',
        )
        return
    shares = (likelihood.predictions[number].weights.sum(axis=2) * sample.counts).sum(axis=1)
    if reasons := [*_data_range(sample, sample.calibration, shares), *more]:
        yield (
            "outside-calibration",
            f"{subject} is outside its calibration: {'; '.join(reasons)}. The result may be "
            f"biased. {RECALIBRATE}, or keep within these limits.",
        )


def calibration_findings_without_chain(likelihood: Likelihood) -> Iterator[Finding]:
    """Those that the samples show by themselves, whatever the cosmology."""
    for number in range(len(likelihood.samples)):
        yield from _findings(likelihood, number, ())


def calibration_findings(posterior: Posterior, points: Array) -> Iterator[Finding]:
    """All of them, given equally weighted points of the posterior."""
    for number in range(len(posterior.samples)):
        yield from _findings(
            posterior.likelihood, number, _posterior_range(posterior, number, points)
        )
