"""The statistics of a sample's mocks, from which its covariance is taken."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.calibration import MATCHED_SETTINGS
from ..calibration.multipole import MultipoleModel
from ..catalogues.record import Record
from ..catalogues.voids import Voids
from ..geometry.region import Region
from ..statistics.correlation_record import Correlation
from ..statistics.counts import Binned, BinRule, bin_voids, counts_in
from ..support.checks import Array, naming, notice
from ..support.reading import PathLike
from .multipoles import rebinned

# Counts are far from Gaussian in bins with fewer voids than this.
LEAST_GAUSSIAN_COUNT = 5
# How far a mock's volume may be from the sample's, and its density before that is remarked on.
VOLUME_SLACK, DENSITY_SLACK = 0.05, 0.2


def are_catalogues(mocks: object) -> TypeGuard[Sequence[Voids]]:
    return isinstance(mocks, Sequence) and len(mocks) > 0 and isinstance(mocks[0], Voids)


def _same_space(mock: Region, own: Region) -> bool:
    return bool(np.isclose(mock.volume, own.volume, rtol=VOLUME_SLACK))


def _records(mocks: Sequence[Voids], own: Record) -> list[Record]:
    records = []
    for number, mock in enumerate(mocks, 1):
        record = mock.record if isinstance(mock, Voids) else None
        matched = ("threshold", *MATCHED_SETTINGS)
        if not (
            record
            and _same_space(record.region, own.region)
            and all(record.settings[key] == own.settings[key] for key in matched)
        ):
            raise ValueError(
                f"{getattr(mock, 'source', None) or f'mock {number}'}: a mock must have the "
                "sample's volume, and be cleaned in the same way"
            )
        records.append(record)
    return records


def counts_of_mocks(mocks: Sequence[Voids] | ArrayLike, own: Binned) -> Array:
    """A row for each mock, in the sample's bins."""
    if not are_catalogues(mocks):
        table, bins = np.asarray(mocks, float), len(own.counts)
        if table.ndim != 2 or table.shape[1] != bins or not np.isfinite(table).all():
            raise ValueError(f"the mocks' counts need a row for each mock and {bins} columns")
        return table
    densities = [np.mean(record.region.densities) for record in _records(mocks, own.record)]
    ratio = np.median(densities) / np.mean(own.record.region.densities)
    if ratio and abs(ratio - 1) > DENSITY_SLACK:
        notice(
            f"the mocks have {ratio:.2g} times the sample's density, so their covariance is not its own."
        )
    return np.array([counts_in(mock, own) for mock in mocks])


def bin_with_mocks(
    voids: Voids, bins: ArrayLike | None, rule: BinRule, mocks: Sequence[Voids]
) -> Binned:
    """Automatic bins in which every mock is complete, and whose counts are near enough Gaussian."""
    records = _records(mocks, bin_voids(voids, bins, rule).record)
    rule = dataclasses.replace(
        rule,
        radius=max(rule.radius, *(record.settings["r_min"] for record in records)),
        largest=min(record.settings["r_max"] for record in records),
        open_bin=0,
    )
    if bins is None:
        least = max(rule.separations, *(record.least_separations for record in records))
        rule = dataclasses.replace(rule, separations=least)
    binned = bin_voids(voids, bins, rule)

    def means(trial: Binned) -> Array:
        return np.mean([counts_in(mock, trial) for mock in mocks], axis=0)

    if bins is None:
        full = np.flatnonzero(means(binned) >= LEAST_GAUSSIAN_COUNT)
        return binned.first(int(max(full, default=0)) + 1)
    # Draw the last edge in until the last bin is full enough, or half as full as it can be.
    trials, lasts = [], []
    for largest in np.geomspace(binned.edges[-1], binned.edges[0], 30)[:-1]:
        trials.append(bin_voids(voids, bins, dataclasses.replace(rule, largest=largest)))
        lasts.append(means(trials[-1])[-1])
        if lasts[-1] >= LEAST_GAUSSIAN_COUNT:
            return trials[-1]
    widest = int(np.argmax(np.array(lasts) >= max(lasts) / 2))
    notice(
        f"the mocks' last bin holds only {lasts[widest]:.2g} voids, far from Gaussian. Use fewer "
        "bins, or remove bins, which starts them at smaller voids."
    )
    return trials[widest]


def multipoles_of_mocks(
    given: Sequence[Correlation | PathLike], models: Mapping[str, MultipoleModel], own: Record
) -> dict[str, Array]:
    """For each multipole, a row for each mock."""
    if not (isinstance(given, list | tuple) and given):
        raise ValueError("mock_correlations must list a correlation for each mock")
    rows: dict[str, list[Array]] = {name: [] for name in models}
    for number, mock in enumerate(given, 1):
        is_path = isinstance(mock, str | os.PathLike)
        with naming(mock if is_path else f"mock {number}"):
            cores = cores_of(mock)
            if not (
                _same_space(cores.region, own.region)
                and cores.region.redshift_space == own.region.redshift_space
                and abs(cores.threshold - own.threshold) < 1e-6
            ):
                raise ValueError(
                    "a mock's correlation must have the sample's volume, threshold and redshift space"
                )
            for name, model in models.items():
                rows[name].append(rebinned(cores, name, model))
    return {name: np.array(table) for name, table in rows.items()}


def cores_of(correlation: Correlation | PathLike) -> Correlation:
    """The stack that a fit uses, from a correlation or its file."""
    if isinstance(correlation, str | os.PathLike):
        correlation = Correlation.load(correlation)
    if not isinstance(correlation, Correlation):
        raise ValueError("correlation must be what vc.correlate returns, or its saved file")
    return correlation.calibrated()


def check_enough(tables: Sequence[Array]) -> None:
    """Refuse mocks that cannot give the covariance of these points, each table being (mock, point)."""
    if len(numbers := dict.fromkeys(map(len, tables))) > 1:
        raise ValueError(
            "there are {} mocks and {} mock_correlations. Give one of each for every mock, in the "
            "same order.".format(*numbers)
        )
    table = np.hstack(tables)
    number, points = table.shape
    if number < points + 3:
        raise ValueError(
            f"{number} mocks are too few for the covariance of {points} bins. "
            f"Use at least {points + 3}, and preferably {10 * points}; or fewer bins."
        )
    if np.linalg.matrix_rank(table - table.mean(axis=0)) < points:
        raise ValueError(
            "the mocks' covariance is singular. Drop bins that are always empty, and mocks that repeat."
        )
