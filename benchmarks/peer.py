"""The cleaner against pysif 0.4.1, the fastest peer: python benchmarks/peer.py TRACERS [TRACERS ...]

Both go from positions in memory to the voids above two mean separations, on two threads. pysif is
under the GPL, and is no dependency: install it to run this.
"""

import argparse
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


def ours(positions: NDArray, side: float) -> NDArray:
    tracers = vc.Tracers(positions, side)
    return vc.clean(tracers, threshold=THRESHOLD, threads=THREADS, progress=False).radii


def theirs(positions: NDArray, side: float) -> NDArray:
    """As its documentation advises, with a grid of one cell for each mean separation."""
    number = len(positions)
    ladder = np.exp(np.arange(np.log(2 * side / np.cbrt(number)), np.log(LARGEST), LADDER_STEP))
    field = pysif.field_from_numpy(*np.ascontiguousarray(positions.T))
    grid = pysif.Grid(
        fft.next_fast_len(pysif.finders.grid_cells_from_size(number, side, 1.0)), side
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
    for path in parser.parse_args().tracers:
        tracers, seconds = shuffled(path), {}
        separation = tracers.box / np.cbrt(len(tracers))
        print(f"{path.name}: {len(tracers):,} tracers")
        for name, find in {"voidcosmo": ours, "pysif": theirs}.items():
            runs = [timed(lambda: find(tracers.positions, tracers.box)) for _ in range(REPEATS)]  # noqa: B023
            seconds[name], radii = min(runs, key=lambda run: run[0])
            counts = np.histogram(radii / separation, SIZES)[0]
            print(
                f"    {name}: {seconds[name]:.2f} s; voids of 2-3, 3-4 and more separations: {counts}"
            )
        print(f"    {seconds['pysif'] / seconds['voidcosmo']:.1f} times as fast")


if __name__ == "__main__":
    main()
