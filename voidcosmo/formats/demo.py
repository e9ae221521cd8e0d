"""The catalogues that come with voidcosmo."""

from importlib import resources

import numpy as np

from ..catalogues.tracers import Tracers
from ..support.checks import check_choice

# Each one's file, its side in Mpc/h, and whether it is in redshift space.
CATALOGUES = {
    "toy": ("demo_galaxies.npz", 512.0, False),
    "haloes": ("demo_haloes.npz", 768.0, True),
}


def demo_tracers(name: str = "toy") -> Tracers:
    """Simulated galaxies in a periodic box at z = 0.5, with positions in Mpc/h.

    Both have h = 0.6711, omegab = 0.049, ns = 0.9624 and sigma8 = 0.81.

    Parameters
    ----------
    name : {"toy", "haloes"}
        "haloes" is the demo's catalogue: 181,471 galaxies like BOSS's, in the haloes of a 768 Mpc/h
        box, in redshift space along z. The truth is omegam = 0.31 and b = 2.01.
        "toy" is 399,512 particles drawn by their density from a 512 Mpc/h box, in real space. The
        truth is omegam = 0.30 and b = 1.97.

    Examples
    --------
    >>> galaxies = vc.demo_tracers("haloes")
    """
    file_name, side, distorted = CATALOGUES[check_choice("demo catalogue", name, CATALOGUES)]
    with (resources.files("voidcosmo") / "data" / file_name).open("rb") as file:
        # Steps from each position to the next, on a grid of 2¹⁵ a side, which compress well.
        grid = np.load(file)["steps"].cumsum(axis=1, dtype=np.uint16)
    positions = np.ascontiguousarray(grid.T) * np.float32(side / 2**15)
    return Tracers(positions, side, 0.5, redshift_space=distorted)
