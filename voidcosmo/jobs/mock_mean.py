"""The mean of one sample's mocks, added up one at a time so that none need be held."""

import dataclasses
from typing import Any

import numpy as np

from ..catalogues.voids import Voids
from ..likelihood.sample import Sample
from ..statistics.correlation_record import Correlation
from ..statistics.counts import Binned, counts_in
from ..support.checks import Array
from .cleaning_job import Measured


def _counts(voids: Voids | Binned, bins: Binned) -> Array:
    if isinstance(voids, Voids):
        return counts_in(voids, bins)
    if voids.edges.shape != bins.edges.shape or not np.allclose(voids.edges, bins.edges):
        raise ValueError("their tables of counts have different bins")
    return voids.counts


def _measurements(correlation: Correlation) -> dict[str, Array]:
    """The fields that differ from mock to mock."""
    fields = vars(correlation.calibrated())
    arrays = {
        name: x for name, x in fields.items() if isinstance(x, np.ndarray) and name != "edges"
    }
    return arrays | {name: np.array(fields[name]) for name in ("mean_radius", "shell_voids")}


class MockMean:
    """The mean takes its bins and its geometry from the `pattern`, which is one of the mocks."""

    def __init__(self, pattern: Sample) -> None:
        self._binned, self._correlation = pattern.binned, pattern.correlation
        self._number = 0
        self._sums: dict[str, Array] = {}

    def add(self, data: Measured) -> None:
        region, own = data.voids.record.region, self._binned.record.region
        alike = np.isclose(region.volume, own.volume, rtol=0.01)
        if not (alike and np.allclose(region.redshifts, own.redshifts or 0, atol=0.01)):
            raise ValueError("they differ in volume or redshift")
        if not np.allclose(region.densities, own.densities, rtol=0.2):
            raise ValueError("their densities differ by over 20%")
        terms = {
            "counts": _counts(data.voids, self._binned),
            "densities": np.array(region.densities),
        }
        if data.correlation is not None:
            terms |= _measurements(data.correlation)
        self._sums = {name: self._sums.get(name, 0) + term for name, term in terms.items()}
        self._number += 1

    def measured(self) -> Measured[Binned]:
        """With the covariance of one mock's correlation, and not of their mean."""
        means: dict[str, Any] = {name: total / self._number for name, total in self._sums.items()}
        own = self._binned
        region = dataclasses.replace(own.record.region, densities=tuple(means.pop("densities")))
        record = dataclasses.replace(own.record, region=region, findings=())
        binned = Binned(own.edges, means.pop("counts"), own.counted, record, own.open_ended)
        if self._correlation is None:
            return Measured(binned)
        means["shell_voids"] = tuple(np.rint(means["shell_voids"]).astype(int).tolist())
        means["mean_radius"] = float(means["mean_radius"])
        cores = self._correlation.calibrated()
        region = dataclasses.replace(cores.region, densities=region.densities)
        return Measured(binned, dataclasses.replace(cores, **means, region=region, catalogue=None))
