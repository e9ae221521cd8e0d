"""From a folder of mocks to the plot of their pulls: python examples/mock_boxes.py FOLDER

The mocks are the eight corners of the demo's box. With a folder of your own, only the last three
lines are needed, or one command: voidcosmo run mocks.toml --each "mocks/*.npy"
"""

import shutil
import sys
from pathlib import Path

import numpy as np

import voidcosmo as vc

folder = Path(sys.argv[1])
if folder.exists() and any(folder.iterdir()):
    sys.exit(f"{folder} is not empty. Name a new folder, so that nothing is overwritten.")
(folder / "mocks").mkdir(parents=True)
shutil.copy(Path(__file__).with_name("mocks.toml"), folder)
galaxies = vc.demo_tracers("haloes")
corners, positions = np.divmod(galaxies.positions, galaxies.box / 2)
for number, corner in enumerate(np.ndindex(2, 2, 2)):
    np.save(folder / f"mocks/box{number}.npy", positions[(corners == corner).all(axis=1)])

fits = vc.run_mocks(folder / "mocks.toml", folder / "mocks/*.npy")
print(fits)
vc.plots.save(vc.plots.pulls(fits), f"{fits.root}.mocks.png")
