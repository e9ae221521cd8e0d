"""Whether each sample, and the posterior, lie where the calibration holds."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from ...calibration.calibration import MATCHED_SETTINGS, Calibration
from ...calibration.multipole import RANGED
from ...likelihood.counts import Quadrature, variables_of
from ...likelihood.forward import Shells
from ...likelihood.likelihood import Likelihood
from ...likelihood.priors import middle
from ...likelihood.sample import Sample
from ...support.checks import Array
from ...theory.cosmology import PARAMETERS
from ..sampling.posterior import Posterior
from .findings import MAIN, Finding, subject_of

# Galaxies avoid voids more than their bias says. Below this b, no slope of F makes up for it.
NEAR_MATTER = 1.3
# The multiplicity's variables that have a range: what a warning calls each, and the slack allowed.
OF_COUNTS = {"nu": ("a height nu", 0.1), "shot_share": ("a share of shot noise", 0.0)}
RECALIBRATE = "Calibrate on your own mocks with voidcosmo calibrate"


def _outside(values: Array, ends: Sequence[float], slack: float = 0.0) -> Array:
    return (values < ends[0] - slack - 1e-9) | (values > ends[1] + slack + 1e-9)


def _data_range(sample: Sample, calibration: Calibration, weights: Array) -> Iterator[str]:
    record, valid = sample.binned.record, calibration.valid
    with_counts = "counts" in sample.statistics
    for name in MATCHED_SETTINGS if with_counts else ():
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
    if "redshift_error" in valid and sample.redshift_error > valid["redshift_error"][1]:
        yield f"redshift_error is above {valid['redshift_error'][1]:.3g} km/s"
    separations = max(calibration.least_separations, record.least_separations)
    least = max(valid["radius"][0], separations * record.region.separations.min())
    if with_counts and sample.edges[0] < 0.95 * least:
        yield f"the bins start at {sample.edges[0]:.3g} Mpc/h, below {least:.3g}"
    tuned = sample.relation or calibration.provenance.get("fitted") not in (None, ["multiplicity"])
    b = middle(sample.parameters["b"])
    if calibration.offset == 1 and b < NEAR_MATTER and not (sample.matter or tuned):
        yield f"it treats galaxies with b = {b:.3g} almost as matter, which puts sigma8 too high"


def _counts_range(sample: Sample, calibration: Calibration, shells: Shells) -> Iterator[str]:
    variables = variables_of(calibration, shells, Quadrature.of(sample.binned, calibration))
    for name, (meaning, slack) in OF_COUNTS.items():
        if ends := calibration.valid.get(name):
            beyond = _outside(np.median(variables[name], axis=(0, 2)), ends, slack)
            if sample.counts[beyond].sum() > 0.1 * sample.counts.sum() + 3:
                yield f"many voids have {meaning} outside {ends[0]:.2g} to {ends[1]:.2g}"


def _posterior_range(posterior: Posterior, number: int, points: Array) -> Iterator[str]:
    likelihood, values = posterior.likelihood, posterior.values(points)
    sample = likelihood.samples[number]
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
    tables, centre = posterior.at(np.median(points, axis=0)[None])
    b = centre[likelihood.roles[number]["b"]]
    if _outside(b, calibration.valid["b"], 0.2).any():
        yield "b is {:.3g}, outside {:.3g} to {:.3g}".format(b[0], *calibration.valid["b"])
    shells = likelihood.shells(likelihood.labels[number], tables, centre)
    if "counts" in sample.statistics:
        yield from _counts_range(sample, calibration, shells)
    if sample.multipoles:
        for name, (variable, meaning) in product(sample.multipoles.values, RANGED.items()):
            value = shells.variables[variable][0] @ sample.multipoles.shares
            low, high = calibration.multipoles[name].valid[variable]
            if _outside(value, (low, high), 0.05):
                yield f"the {name}'s {meaning} is {value:.2g}, outside {low:.2g} to {high:.2g}"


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
    shares = Quadrature.of(sample.binned, sample.calibration).weights.sum(axis=2) @ sample.counts
    if sample.multipoles and "counts" not in sample.statistics:
        shares = sample.multipoles.shares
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
