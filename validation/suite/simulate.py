"""Simulate the halo boxes, and save their haloes as FOLDER/NAME_zZ.npz.

    cd validation && python -m haloes.simulate FOLDER [NAME ...]

A box needs one core and 6 GB. Boxes that are done are skipped. The force is found with mkl_fft if it
is installed, which is faster.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from haloes.boxes import BOXES, HaloBox
from haloes.fastpm import evolve, paint_density
from haloes.groups import find_groups
from haloes.linear import Growth, linear_power, ranked_masses

COARSE_CELLS = 128  # a side, for the saved matter density


def halo_file(folder: Path, box: HaloBox, redshift: float) -> Path:
    return folder / f"{box.name}_z{redshift:g}.npz"


def simulate(box: HaloBox, folder: Path) -> None:
    """Masses are matched by rank to a mass function, since a mesh loses small haloes."""
    began, side = time.process_time(), float(box.side)
    power, growth = linear_power(box.omegam, box.sigma8), Growth(box.omegam)
    for redshift, positions, momenta in evolve(box, power, growth):
        a = 1 / (1 + redshift)
        count, centre, motion = find_groups(positions, momenta, side)
        rank = np.argsort(-count - np.random.default_rng(box.seed).random(len(count)))
        mass = ranked_masses((np.arange(len(rank)) + 0.5) / side**3, power, growth, a)
        matter = paint_density(positions, np.empty((COARSE_CELLS,) * 3), side)
        partial = folder / f"{box.name}.partial.npz"
        np.savez(
            partial, positions=centre[rank].astype("f4"), particles=count[rank],
            velocities=(100 * motion[rank] / a).astype("f4"), mass=mass.astype("f4"),
            matter=matter.astype("f4"), side=side, redshift=redshift, omegam=box.omegam,
        )  # fmt: skip
        partial.replace(halo_file(folder, box, redshift))
        spent = time.process_time() - began
        print(f"{box.name}, z = {redshift:g}: {len(rank):,} haloes after {spent:.0f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(BOXES), help="default: the whole suite")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for box in (BOXES[name] for name in args.names):
        if not halo_file(args.folder, box, min(box.redshifts)).exists():
            simulate(box, args.folder)


if __name__ == "__main__":
    main()
