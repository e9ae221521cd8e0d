"""The counts of a sample's mocks, from which its covariance is taken."""

from collections.abc import Sequence
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.calibration import MATCHED_SETTINGS
from ..catalogues.record import Record
from ..catalogues.voids import Voids
from ..statistics.counts import Binned, BinRule, bin_voids
from ..support.checks import Array, naming


def are_catalogues(mocks: object) -> TypeGuard[Sequence[Voids]]:
    return isinstance(mocks, Sequence) and len(mocks) > 0 and isinstance(mocks[0], Voids)


def _alike(mock: Record | None, own: Record) -> bool:
    return (
        mock is not None
        and bool(np.isclose(mock.region.volume, own.region.volume, rtol=0.05))
        and all(mock.settings[k] == own.settings[k] for k in ("threshold", *MATCHED_SETTINGS))
    )


def counts_of_mocks(mocks: Sequence[Voids] | ArrayLike, own: Binned, rule: BinRule) -> Array:
    """A row for each mock, in the sample's bins."""
    bins = len(own.counts)
    if not are_catalogues(mocks):
        table = np.asarray(mocks, float)
        if table.ndim != 2 or table.shape[1] != bins:
            raise ValueError(f"the mocks' counts need a row for each mock and {bins} columns")
        return table
    rows = []
    for mock in mocks:
        with naming(mock.source):
            if not _alike(mock.record, own.record):
                raise ValueError(
                    "a mock must have the sample's volume, and be cleaned in the same way"
                )
        counts = bin_voids(mock, own.edges, rule).counts
        rows.append(np.pad(counts, (0, bins - len(counts))))
    return np.array(rows)
