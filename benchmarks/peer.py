"""The cleaner against pysif 0.4.1, the fastest peer: python benchmarks/peer.py TRACERS [TRACERS ...]

Both go from positions in memory to the voids above two mean separations, on two threads. pysif is
under the GPL, and is no dependency: install it to run this.
"""

import argparse
import functools
from pathlib import Path

import numpy as np
import pysif
from common import shuffled, timed
from numpy.typing import NDArray
from scipy import fft

import voidcosmo as vc

THRESHOLD, THREADS, REPEATS = -0.7, 2, 3
# In mean separations: the limits of the voids that are counted; and pysif's largest trial radius.
SIZES, LARGEST = np.array([2, 3, 4, np.inf]), 60.0
LADDER_STEP = 0.1  # in ln R
# Of pysif's grid, in a mean separation: the least that its documentation allows, and finer ones.
CELLS = (1, 2, 3)


def ours(positions: NDArray, side: float) -> NDArray:
    tracers = vc.Tracers(positions, side)
    return vc.clean(tracers, threshold=THRESHOLD, threads=THREADS, progress=False).radii


def theirs(positions: NDArray, side: float, cells: int) -> NDArray:
    number = len(positions)
    ladder = np.exp(np.arange(np.log(2 * side / np.cbrt(number)), np.log(LARGEST), LADDER_STEP))
    field = pysif.field_from_numpy(*np.ascontiguousarray(positions.T))
    grid = pysif.Grid(
        fft.next_fast_len(pysif.finders.grid_cells_from_size(number, side, 1 / cells)), side
    )
    grid.assign_cic(field)
    grid.to_density_contrast()
    mesh = pysif.ChainMesh(pysif.finders.suggest_mesh_cells(number, side, LARGEST), side, field)
    found = pysif.finders.exodus_raw(
        grid, mesh, ladder.astype(pysif.real), THRESHOLD, consume_grid=True, checkpoint=False
    )
    return np.array(found.radii)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracers", type=Path, nargs="+")
    pysif.system_init(threads=THREADS, log_level=4)
    finders = {"voidcosmo": ours}
    finders |= {f"pysif, {n} cells": functools.partial(theirs, cells=n) for n in CELLS}
    print("The voids are of 2-3, 3-4 and more mean separations.")
    for path in parser.parse_args().tracers:
        tracers, first = shuffled(path), None
        separation = tracers.box / np.cbrt(len(tracers))
        print(f"{path.name}: {len(tracers):,} tracers")
        for name, find in finders.items():
            work = functools.partial(find, tracers.positions, tracers.box)
            seconds, radii = min((timed(work) for _ in range(REPEATS)), key=lambda run: run[0])
            first, counts = first or seconds, np.histogram(radii / separation, SIZES)[0]
            print(f"    {name}: {seconds:.2f} s, {seconds / first:.1f} times ours; voids {counts}")


if __name__ == "__main__":
    main()
