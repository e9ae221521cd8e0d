"""Samples whose data equal the model's, for forecasts."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..statistics.counts import Binned
from ..theory.tables import CosmologyTables
from .counts import CountsStatistic
from .forward import Shells
from .likelihood import Likelihood, Values
from .multipoles import MultipoleData, model_covariance
from .options import MULTIPOLE_STATISTICS, check_statistics, choose_statistics
from .sample import Sample

# Bins are kept up to the last that expects this many voids.
LEAST_EXPECTED = 1e-3


def _counts(sample: Sample, shells: Shells) -> Binned:
    binned = sample.binned
    expected = CountsStatistic(binned, sample.forward.choice).expected(shells).values[0]
    if not expected.sum() >= 1:
        raise ValueError(
            "not one void is expected. Use a larger volume, more tracers or a shallower threshold."
        )
    settings = binned.record.settings | (sample.calibration.settings if sample.calibration else {})
    record = dataclasses.replace(binned.record, settings=settings)
    used = np.flatnonzero(expected > LEAST_EXPECTED)[-1] + 1
    noiseless = Binned(binned.edges, expected, binned.counted, record)
    opened = noiseless.opened(sample.calibration.open_bin if sample.calibration else 0)
    return opened if opened.open_ended else noiseless.first(used)


def _multipoles(sample: Sample, shells: Shells, names: Sequence[str]) -> MultipoleData | None:
    """With the errors that a measurement would have. The cores fill each shell's usable volume."""
    if not (names and (calibration := sample.calibration)):
        return None
    models = {name: calibration.multipoles[name] for name in names}
    volumes = sample.binned.record.region.usable_volume(shells.core_radii).diagonal()
    blank = MultipoleData(
        {name: np.zeros(len(model.noise)) for name, model in models.items()},
        model_covariance(models, shells, volumes),
        volumes / volumes.sum(),
        sample.binned.record.region,
    )
    parts = {name: MULTIPOLE_STATISTICS[name](blank, calibration) for name in names}
    values = {name: part.expected(shells).values[0] for name, part in parts.items()}
    return dataclasses.replace(blank, values=values)


def asimov_samples(
    likelihood: Likelihood,
    tables: CosmologyTables,
    values: Values,
    correlation: bool | Sequence[bool] = False,
    statistics: Sequence[Sequence[str] | None] | None = None,
) -> list[Sample]:
    """The likelihood's samples, with the model at the first point in place of their data.

    `correlation` and `statistics` mean what they do for a `Sample`, with an entry for each.
    """
    samples, count = [], len(likelihood.samples)
    each = zip(
        likelihood.labels, likelihood.samples, np.broadcast_to(correlation, count),
        statistics or [None] * count, strict=True,
    )  # fmt: skip
    for label, sample, correlated, asked in each:
        forward, shells = sample.forward, likelihood.shells(label, tables, values)
        asked = check_statistics(asked, forward.choice)
        names = choose_statistics(
            forward.choice, asked, bool(correlated or asked), forward.redshift_space
        )
        multipoles = _multipoles(sample, shells, [name for name in names if name != "counts"])
        samples.append(sample.with_data(_counts(sample, shells), multipoles, "counts" in names))
    return samples
