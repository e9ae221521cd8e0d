"""The committed measurements of halo galaxies, as the package's own records."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import voidcosmo as vc
from haloes.boxes import FIXED, HaloBox

COUNTS = Path(__file__).parents[1] / "counts" / "haloes"
SURVEYS = COUNTS / "surveys"
# Of the stored histograms, in mean separations, and of the stacks' shells, in void radii.
EDGES = 2 * np.exp(0.1 * np.arange(31))
SHELLS = np.linspace(0, 3, 13)
SPARE_BINS = 5


@dataclass(frozen=True, eq=False)
class Measured:
    """One sample of one box. `occupation` lists the fields of `Occupation` after its density."""

    box: HaloBox
    z: float
    kind: str
    tracers: int
    b: float
    occupation: list[float] | None
    threshold: float
    axis: int | None
    stretch: float
    counts: list[int]
    stack: dict | None

    @property
    def density(self) -> float:
        return self.tracers / self.box.side**3

    def binned(self) -> vc.Counts:
        counts = np.pad(self.counts, (0, SPARE_BINS - 1))[: len(EDGES) - 1]
        return vc.Counts(
            EDGES[: len(counts) + 1] * self.density ** (-1 / 3), counts, volume=self.box.side**3,
            redshift=self.z, threshold=self.threshold, tracer_density=self.density,
            redshift_space=self.axis is not None,
        )  # fmt: skip

    def correlation(self) -> vc.Correlation | None:
        if self.stack is None:
            return None
        upper = np.zeros((2 * len(SHELLS) - 2,) * 2)
        upper[np.triu_indices(len(upper))] = self.stack["covariance"]
        return vc.Correlation(
            edges=SHELLS,
            monopole=self.stack["monopole"].astype(float),
            quadrupole=self.stack["quadrupole"].astype(float),
            covariance=upper + np.triu(upper, 1).T,
            regions=int(self.stack["regions"]),
            shell_voids=(int(self.stack["cores"]),),
            mean_radius=float(self.stack["mean_radius"]),
            threshold=self.threshold,
            cores=True,
            axis="xyz"[self.axis],
            region=self.binned().record.region,
        )

    def mock(self) -> vc.Mock:
        return vc.Mock(
            self.binned(), true_cosmology(self.box), self.b, self.box.name, matter=False,
            correlation=self.correlation(),
        )  # fmt: skip


def true_cosmology(box: HaloBox) -> vc.Cosmology:
    return vc.Cosmology(box.omegam, box.sigma8, **FIXED)


def measured(boxes: Iterable[HaloBox]) -> Iterator[Measured]:
    for box in boxes:
        with np.load(COUNTS / f"{box.name}.npz") as file:
            arrays = dict(file)
        for line in (COUNTS / f"{box.name}.jsonl").read_text().splitlines():
            row = json.loads(line)
            if row["stack"] is not None:
                row["stack"] = {name: values[row["stack"]] for name, values in arrays.items()}
            yield Measured(box, **row)
