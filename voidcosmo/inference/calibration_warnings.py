"""Whether each sample, and the posterior, lie where the calibration holds."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..calibration.calibration import MATCHED_SETTINGS, Calibration
from ..likelihood.sample import Sample
from ..statistics.counts import LEAST_SEPARATIONS
from ..support.checks import Array
from ..theory.cosmology import PARAMETERS
from ..theory.universe import Universe
from .findings import MAIN, Finding
from .posterior import Posterior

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
    least = max(valid["radius"][0], LEAST_SEPARATIONS * record.region.separations.min())
    if sample.edges[0] < 0.95 * least:
        yield f"the bins start at {sample.edges[0]:.3g} Mpc/h, below {least:.3g}"


def calibration_findings(posterior: Posterior, points: Array) -> Iterator[Finding]:
    likelihood, values = posterior.likelihood, posterior.values(points)
    centre = posterior.values(np.median(points, axis=0)[None])
    universe = Universe.interpolated(posterior.emulator(), centre)
    for n, (sample, prediction) in enumerate(
        zip(likelihood.samples, likelihood.predictions, strict=True)
    ):
        subject = f"Sample {likelihood.labels[n]}" if len(likelihood.samples) > 1 else "The sample"
        if (calibration := sample.calibration) is None:
            yield (
                "uncalibrated",
                (
                    f"{subject} is fitted with the {sample.model} model, which is not calibrated. On "
                    "simulations, textbook models miss sigma8 by many times their error, even when the "
                    'fit looks good. Use model = "calibrated" for any constraint that you will quote.'
                ),
            )
            continue
        shares = (prediction.weights.sum(axis=2) * sample.counts).sum(axis=1)
        reasons = list(_data_range(sample, calibration, shares))
        for name in PARAMETERS:
            # The main parameters' tails often pass the range, and that does no harm.
            if (share := _outside(values[name], calibration.valid[name]).mean()) > (
                0.84 if name in MAIN else 0.25
            ):
                low, high = calibration.valid[name]
                where = (
                    f"{share:.0%} of the posterior of {name}"
                    if name in posterior.names
                    else f"{name} = {values[name][0]:g}"
                )
                reasons.append(f"{where} is outside {low:.3g} to {high:.3g}")
        tracers = likelihood.tracers(n, centre)
        if _outside(tracers["b"], calibration.valid["b"], 0.2).any():
            reasons.append(
                "b is {:.3g}, outside {:.3g} to {:.3g}".format(
                    tracers["b"][0], *calibration.valid["b"]
                )
            )
        heights = calibration.multiplicity.variables(
            prediction.scale(universe, tracers, True, 2)[0]
        )["n"]
        by_bin = np.median(heights.reshape(prediction.weights.shape), axis=(0, 2))
        if (
            sample.counts[_outside(by_bin, calibration.valid["nu"], 0.1)].sum()
            > 0.1 * sample.counts.sum() + 3
        ):
            reasons.append(
                "many voids have a height nu outside {:.2g} to {:.2g}".format(
                    *calibration.valid["nu"]
                )
            )
        if reasons:
            yield (
                "outside-calibration",
                (
                    f"{subject} is outside its calibration: {'; '.join(reasons)}. The result may be "
                    f"biased. {RECALIBRATE}, or keep within these limits."
                ),
            )
