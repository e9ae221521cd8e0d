"""The catalogue that comes with voidcosmo."""

from importlib import resources

import numpy as np

from ..catalogues.tracers import Tracers


def demo_tracers() -> Tracers:
    """399,512 simulated toy galaxies in a periodic box of 512 Mpc/h, at z = 0.5.

    The truth is omegam = 0.30, sigma8 = 0.81, b = 1.97, h = 0.6711, omegab = 0.049, ns = 0.9624.
    """
    with (resources.files("voidcosmo") / "data" / "demo_galaxies.npz").open("rb") as file:
        # Steps from each position to the next, on a grid of 2¹⁵ a side, which compress well.
        grid = np.load(file)["steps"].cumsum(axis=1, dtype=np.uint16)
    return Tracers(np.ascontiguousarray(grid.T) * np.float32(512 / 2**15), 512.0, 0.5)
