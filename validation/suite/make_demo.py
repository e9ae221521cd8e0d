"""Write the demo's galaxies: cd validation && python -m suite.make_demo FOLDER"""

import sys
from pathlib import Path

import numpy as np

from suite.boxes import DEMO
from suite.galaxies import Haloes, Occupation
from suite.measure import observe
from suite.simulate import halo_file

OUTPUT = Path(__file__).parents[2] / "voidcosmo" / "data" / "demo_haloes.npz"


def main() -> None:
    haloes = Haloes(halo_file(Path(sys.argv[1]), DEMO, 0.5))
    galaxies = haloes.populate(Occupation(4e-4), np.random.default_rng(0))
    grid = (observe(haloes, galaxies, axis=2).positions * (2**15 / DEMO.side)).astype(
        np.uint16
    ) % 2**15
    grid = grid[np.lexsort((grid[:, 2], grid[:, 1] >> 8, grid[:, 0] >> 8))].T
    np.savez_compressed(OUTPUT, steps=np.diff(grid, axis=1, prepend=np.uint16(0)))
    print(f"{grid.shape[1]:,} galaxies with b = {galaxies.b:.3f}")


if __name__ == "__main__":
    main()
