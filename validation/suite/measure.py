"""Fill the halo boxes with galaxies, and keep their void counts and stacks in validation/counts/haloes/.

    cd validation && python -m haloes.measure FOLDER [NAME ...]

Boxes that are not yet simulated, or already measured, are skipped.
"""

import argparse
import dataclasses
import json
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

import voidcosmo as vc
from haloes.boxes import BOXES, HaloBox
from haloes.galaxies import Galaxies, Haloes
from haloes.plans import HALOTOOLS, Plan, plans
from haloes.simulate import halo_file
from haloes.stored import COUNTS, EDGES, SHELLS
from voidcosmo.likelihood.stack import merging
from voidcosmo.statistics.correlation import clean_and_correlate


def fill(haloes: Haloes, plan: Plan, rng: np.random.Generator) -> Galaxies:
    if plan.kind in HALOTOOLS:
        from haloes import halotools_galaxies

        return halotools_galaxies.populate(haloes, plan.kind, plan.occupation.density, rng)
    if plan.kind == "haloes":
        return haloes.heaviest(plan.occupation.density)
    return haloes.populate(plan.occupation, rng)


def observe(
    haloes: Haloes, galaxies: Galaxies, axis: int | None, stretch: float = 0.0
) -> vc.Tracers:
    """In redshift space along `axis`, and longer along it by `stretch` in ln, at the same volume."""
    positions = galaxies.positions.astype("f4")
    tracers = vc.Tracers(positions, haloes.side, haloes.redshift, velocities=galaxies.velocities)
    if axis is None:
        return tracers
    tracers = vc.to_redshift_space(tracers, haloes.omegam, axis)
    if not stretch:
        return tracers
    factors = np.exp(stretch * ((np.arange(3) == axis) - 1 / 3))
    return vc.Tracers(
        (tracers.positions * factors).astype("f4"), haloes.side * factors, haloes.redshift,
        redshift_space="xyz"[axis],
    )  # fmt: skip


def measure(tracers: vc.Tracers, plan: Plan) -> tuple[dict, vc.Correlation | None]:
    if plan.axis is None:
        voids = vc.clean(tracers, threshold=plan.threshold, threads=1, progress=False)
        correlation = None
    else:
        voids, correlation = clean_and_correlate(tracers, plan.threshold, threads=1)
    counts = np.histogram(voids.radii / voids.record.region.separations[0], EDGES)[0]
    return {"counts": np.trim_zeros(counts, "b").tolist()}, correlation


def samples(box: HaloBox, folder: Path) -> Iterator[tuple[dict, vc.Correlation | None]]:
    for redshift in box.redshifts:
        haloes = Haloes(halo_file(folder, box, redshift))
        rng = np.random.default_rng(zlib.crc32(f"{box.name} {redshift}".encode()))
        for plan in plans(box, haloes, rng):
            galaxies = fill(haloes, plan, rng)
            own = plan.kind not in ("haloes", *HALOTOOLS)
            occupation = np.round(dataclasses.astuple(plan.occupation)[1:], 3).tolist()
            row = {
                "z": redshift, "kind": plan.kind, "tracers": len(galaxies.positions),
                "b": round(galaxies.b, 4), "occupation": occupation if own else None,
                "threshold": plan.threshold, "axis": plan.axis,
            }  # fmt: skip
            for stretch in dict.fromkeys([0.0, plan.stretch]):
                counts, correlation = measure(observe(haloes, galaxies, plan.axis, stretch), plan)
                yield row | {"stretch": stretch} | counts, correlation


def save(name: str, measured: list[tuple[dict, vc.Correlation | None]]) -> None:
    """Each row's stack, if it has one, is that row of the arrays in NAME.npz."""
    stacked = [correlation for _, correlation in measured if correlation]
    merge = merging(stacked[0].edges, SHELLS)
    both, upper = block_diag(merge, merge), np.triu_indices(2 * len(merge))
    arrays: dict[str, NDArray] = {
        "monopole": np.array([merge @ c.monopole for c in stacked], "f4"),
        "quadrupole": np.array([merge @ c.quadrupole for c in stacked], "f4"),
        "covariance": np.array([(both @ c.covariance @ both.T)[upper] for c in stacked], "f4"),
        "cores": np.array([c.voids for c in stacked]),
        "regions": np.array([c.regions for c in stacked]),
        "mean_radius": np.array([c.mean_radius for c in stacked], "f4"),
    }
    np.savez_compressed(COUNTS / f"{name}.npz", **arrays)
    rows = [row | {"stack": stacked.index(c) if c else None} for row, c in measured]
    lines = [json.dumps(row, separators=(",", ":")) for row in rows]
    (COUNTS / f"{name}.jsonl").write_text("\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(BOXES), help="default: the whole suite")
    args = parser.parse_args()
    COUNTS.mkdir(exist_ok=True)
    for box in (BOXES[name] for name in args.names):
        simulated = halo_file(args.folder, box, min(box.redshifts)).exists()
        if simulated and not (COUNTS / f"{box.name}.jsonl").exists():
            save(box.name, list(samples(box, args.folder)))
            print(f"{box.name} measured", flush=True)


if __name__ == "__main__":
    main()
