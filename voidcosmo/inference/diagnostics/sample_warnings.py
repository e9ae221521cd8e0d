"""The warnings that need no chain: what the samples show by themselves."""

import itertools
from collections.abc import Iterator

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...likelihood.sample import Sample
from ...statistics.counts import Counts
from ...statistics.sharing import share_volume
from .calibration_warnings import calibration_findings_without_chain
from .findings import Finding, subject_of

# A stack with fewer has errors that are far from Gaussian, or poorly known. Fewer regions will do
# where the calibration supplies the covariance's shape.
FEWEST_CORES, FEWEST_REGIONS = 100, {False: 32, True: 16}


def same_volume(a: Sample, b: Sample) -> bool:
    """Binned counts have no positions, so they are known to share a volume only if they are equal."""
    equal = np.array_equal(a.counts, b.counts) and np.array_equal(a.edges, b.edges)
    return bool(equal and a.counts.sum() > 30) or share_volume(a.voids, b.voids)


def _of_one(sample: Sample, subject: str) -> Iterator[Finding]:
    record = sample.binned.record
    assumed = sample.binned.assumed if isinstance(sample.binned, Counts) else ()
    if {"threshold", "redshift_space"} <= set(assumed):
        yield (
            "assumed",
            f"{subject} is a table of counts that gives neither threshold nor redshift_space, so a "
            f"threshold of {record.threshold:g} and real space were assumed. A wrong one moves sigma8 "
            "by many times its error, even when the fit looks good. State both.",
        )
    for mismatch in record.findings:
        yield "selection", f"{subject}: {mismatch.message}"
    cores = sample.correlation.calibrated() if sample.correlation and sample.multipoles else None
    if cores and not set(sample.mocked) - {"counts"}:
        models = sample.calibration.multipoles.values() if sample.calibration else ()
        steadied = all(model.prior_regions for model in models)
        if cores.voids < FEWEST_CORES or cores.regions < FEWEST_REGIONS[steadied]:
            yield (
                "noisy-covariance",
                f"{subject} has a correlation of only {cores.voids:,} cores in {cores.regions} "
                "jackknife regions, so its errors may be too small. Use a shallower threshold or a "
                'larger volume, give mock_correlations, or fit statistics = ["counts"].',
            )
    if record.repeated:
        yield (
            "duplicates",
            f"{subject} was cleaned from tracers of which {record.repeated:.0%} repeat other rows. That "
            "falsifies their density and shot noise, and so sigma8. Remove them: was a file read twice?",
        )
    if dropped := record.refilled:
        yield (
            "dropped-voids",
            f"{subject} lost {dropped:,} void{'s' * (dropped > 1)} to r_max = "
            f"{record.settings['r_max']:.4g} Mpc/h before overlaps were removed. Smaller voids took "
            "their places, which raises sigma8. Clean the tracers again, without r_max.",
        )


def data_findings(likelihood: Likelihood) -> Iterator[Finding]:
    """Those that have nothing to do with the calibration."""
    for number, sample in enumerate(likelihood.samples):
        yield from _of_one(sample, subject_of(likelihood.labels, number))
    named = zip(likelihood.labels, likelihood.samples, strict=True)
    for (first, a), (second, b) in itertools.combinations(named, 2):
        if same_volume(a, b):
            yield (
                "shared-volume",
                f"Samples {first} and {second} share a volume, but are counted as independent, so "
                "the errors are too small. Keep one of them, or split the volume between them.",
            )


def findings_without_chain(likelihood: Likelihood) -> list[Finding]:
    """They hold for any sampler and any cosmology."""
    return [*calibration_findings_without_chain(likelihood), *data_findings(likelihood)]
