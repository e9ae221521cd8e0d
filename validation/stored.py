"""The committed counts, as the package's own `Counts` and `Mock`s."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from suite import COUNTS, FINE_EDGES, Run

import voidcosmo as vc

# Stored bins are half as wide as the package's.
MERGE = 2
LEAST_SEPARATIONS, SPARE_BINS = 3.0, 5


@dataclass(frozen=True)
class Measured:
    """One cleaned sample of one box."""

    run: Run
    z: float
    kind: str
    tracers: int
    b: float
    threshold: float
    redshift_space: bool
    counts: list[int]

    @property
    def density(self) -> float:
        return self.tracers / self.run.side**3

    def binned(self, least_radius: float = 0.0) -> vc.Counts | None:
        """In the package's default bins; None if no void is large enough."""
        edges = FINE_EDGES * self.density ** (-1 / 3)
        first = np.flatnonzero((FINE_EDGES > 0.999 * LEAST_SEPARATIONS) & (edges > least_radius))[0]
        if len(self.counts) <= first:
            return None
        bins = (len(self.counts) - 1 - first) // MERGE + SPARE_BINS
        bins = min(bins, (len(edges) - 1 - first) // MERGE)
        fine = np.pad(self.counts, (0, SPARE_BINS * MERGE))[first : first + MERGE * bins]
        return vc.Counts(
            edges[first::MERGE][: bins + 1], fine.reshape(bins, MERGE).sum(axis=1),
            volume=self.run.side**3, redshift=self.z, threshold=self.threshold,
            tracer_density=self.density, redshift_space=self.redshift_space,
        )  # fmt: skip


def measured(runs: Iterable[Run], **wanted: object) -> Iterator[Measured]:
    """The samples of these boxes whose fields have the wanted values."""
    for run in runs:
        for line in (COUNTS / f"{run.name}.jsonl").read_text().splitlines():
            row = json.loads(line)
            if all(row[key] == value for key, value in wanted.items()):
                yield Measured(run, **row)


def true_cosmology(run: Run) -> vc.Cosmology:
    return vc.Cosmology(run.omegam, run.sigma8, **run.fixed)


def mocks(samples: Iterable[Measured], least_radius: float = 0.0) -> list[vc.Mock]:
    pairs = ((sample, sample.binned(least_radius)) for sample in samples)
    return [
        vc.Mock(counts, true_cosmology(s.run), s.b, s.run.name) for s, counts in pairs if counts
    ]
