"""The committed measurements of the boxes, as the package's own records."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

import voidcosmo as vc
from suite.boxes import Box

STORE = Path(__file__).parents[1] / "measurements"
SURVEYS = STORE / "surveys"
# Of the stored histograms, in mean separations, and of the stacks' shells, in void radii.
EDGES = 2 * np.exp(0.1 * np.arange(31))
SHELLS = np.linspace(0, 3, 13)
SPARE_BINS = 5
# In Mpc/h. Smaller voids of matter feel the force's resolution.
MATTER_RADIUS = 9.5


@dataclass(frozen=True, eq=False)
class Measured:
    """One sample of one box. `occupation` lists the fields of `Occupation` after its density.

    `findings` are the kinds that the audit raised, or None if they were not recorded.
    """

    box: Box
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
    redshift_error: float = 0.0
    findings: list[str] | None = None

    @property
    def density(self) -> float:
        return self.tracers / self.box.side**3

    @property
    def is_matter(self) -> bool:
        return self.kind == "matter"

    def binned(self) -> vc.Counts:
        """From two mean separations; for matter, from three and from MATTER_RADIUS."""
        counts = np.pad(self.counts, (0, SPARE_BINS - 1))[: len(EDGES) - 1]
        edges = EDGES[: len(counts) + 1] * self.density ** (-1 / 3)
        first = max(4, np.searchsorted(edges, MATTER_RADIUS)) if self.is_matter else 0
        first = min(first, len(counts) - 1)
        return vc.Counts(
            edges[first:], counts[first:], volume=self.box.side**3,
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
            axis="z" if self.axis is None else "xyz"[self.axis],
            region=self.binned().record.region,
        )

    def mock(self) -> vc.Mock:
        return vc.Mock(
            self.binned(), true_cosmology(self.box), self.b, self.box.name, matter=self.is_matter,
            correlation=self.correlation(),
        redshift_error=self.redshift_error,
        )  # fmt: skip


def true_cosmology(box: Box) -> vc.Cosmology:
    return vc.Cosmology(**box.cosmology)


def measured(boxes: Iterable[Box]) -> Iterator[Measured]:
    for box in filter(is_measured, boxes):
        with np.load(STORE / f"{box.name}.npz") as file:
            arrays = dict(file)
        for line in (STORE / f"{box.name}.jsonl").read_text().splitlines():
            row = json.loads(line)
            if row["stack"] is not None:
                row["stack"] = {name: values[row["stack"]] for name, values in arrays.items()}
            yield Measured(box, **row)


def is_measured(box: Box) -> bool:
    return (STORE / f"{box.name}.jsonl").exists()


def save(box: Box, rows: list[tuple[dict, vc.Correlation | None]]) -> None:
    """Each row's stack, if it has one, is that row of the arrays in NAME.npz."""
    stacked = [correlation for _, correlation in rows if correlation]
    volumes = np.diff(stacked[0].edges ** 3)
    merge = block_diag(*(pair / pair.sum() for pair in volumes.reshape(len(SHELLS) - 1, -1)))
    both, upper = block_diag(merge, merge), np.triu_indices(2 * len(merge))
    STORE.mkdir(exist_ok=True)
    np.savez_compressed(
        STORE / f"{box.name}.npz",
        monopole=np.array([merge @ c.monopole for c in stacked], "f4"),
        quadrupole=np.array([merge @ c.quadrupole for c in stacked], "f4"),
        covariance=np.array([(both @ c.covariance @ both.T)[upper] for c in stacked], "f4"),
        cores=np.array([c.voids for c in stacked]),
        regions=np.array([c.regions for c in stacked]),
        mean_radius=np.array([c.mean_radius for c in stacked], "f4"),
    )
    lines = [
        json.dumps(row | {"stack": stacked.index(c) if c else None}, separators=(",", ":"))
        for row, c in rows
    ]
    # This file marks the box as done, so it appears whole or not at all.
    partial = STORE / f"{box.name}.partial"
    partial.write_text("\n".join(lines) + "\n")
    partial.replace(STORE / f"{box.name}.jsonl")
