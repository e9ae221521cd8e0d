"""The simulations behind the default calibration and its checks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.stats import qmc

COUNTS = Path(__file__).parent / "counts"
# Edges of the stored histograms, in mean tracer separations.
FINE_EDGES = 3 * np.exp(0.05 * np.arange(-4, 61))
FITTED_REDSHIFTS = (0.0, 0.5, 1.0, 1.5)
# The three around z = 0.5 are the shells of the mock surveys.
HELD_OUT_REDSHIFTS = (0.0, 0.42, 0.5, 0.58, 1.0)


@dataclass(frozen=True)
class Run:
    """One simulation of 256³ particles; `side` is in Mpc/h."""

    name: str
    omegam: float
    sigma8: float
    seed: int
    side: float = 512.0
    redshifts: tuple[float, ...] = FITTED_REDSHIFTS
    h: float = 0.6711
    omegab: float = 0.049
    ns: float = 0.9624
    w: float = -1.0

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that the fits do not sample."""
        return {"h": self.h, "omegab": self.omegab, "ns": self.ns, "w": self.w}


def _spread(number: int, seed: int, low: tuple[float, float], high: tuple[float, float]) -> list:
    unit = qmc.LatinHypercube(2, optimization="random-cd", seed=seed).random(number)
    return np.round(qmc.scale(unit, low, high), 3).tolist()


_CORNERS = [(0.22, 0.68), (0.42, 0.95), (0.22, 0.95), (0.42, 0.68)]
CALIBRATION = [
    Run("B", 0.3175, 0.834, 21),
    Run("C", 0.26, 0.73, 22),
    Run("D", 0.38, 0.90, 23),
    *(
        Run(f"cal{n:02d}", omegam, sigma8, 1000 + n)
        for n, (omegam, sigma8) in enumerate(_CORNERS + _spread(17, 1, (0.22, 0.68), (0.42, 0.95)))
    ),
]
RESOLUTION = [
    *(
        Run(f"fine{n}", omegam, sigma8, 2000 + n, 256.0)
        for n, (omegam, sigma8) in enumerate(_spread(6, 2, (0.24, 0.70), (0.40, 0.92)))
    ),
    *(
        Run(f"coarse{n}", omegam, sigma8, 3000 + n, 1024.0)
        for n, (omegam, sigma8) in enumerate(_spread(3, 3, (0.24, 0.70), (0.40, 0.92)))
    ),
]
HELD_OUT = [
    Run(f"test{n:02d}", omegam, sigma8, 4000 + n, redshifts=HELD_OUT_REDSHIFTS)
    for n, (omegam, sigma8) in enumerate(_spread(16, 4, (0.23, 0.69), (0.41, 0.94))[:14])
]
# Held out too. They show how far the calibration carries in the parameters that it never varied.
OTHER_SHAPES = [
    Run("shape0", 0.31, 0.81, 5000, redshifts=(0.0, 0.5), h=0.62, omegab=0.056, ns=0.92, w=-0.8),
    Run("shape1", 0.31, 0.81, 5001, redshifts=(0.0, 0.5), h=0.75, omegab=0.040, ns=1.0, w=-1.2),
]
DEMO = Run("H", 0.30, 0.81, 34, redshifts=(0.0, 0.5))
RUNS = {run.name: run for run in [DEMO, *CALIBRATION, *RESOLUTION, *HELD_OUT, *OTHER_SHAPES]}
