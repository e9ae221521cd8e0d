"""The halo boxes behind the default calibration and its checks."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

FIXED = {"h": 0.6711, "omegab": 0.049, "ns": 0.9624}


@dataclass(frozen=True)
class HaloBox:
    """One simulation of `particles`³ particles; `side` is in Mpc/h."""

    name: str
    omegam: float
    sigma8: float
    seed: int
    side: float
    redshifts: tuple[float, ...]
    particles: int = 384


# Each size has two sets of redshifts, which its boxes take in turn.
_REDSHIFTS = {
    768: [(0.5, 0.9, 1.5), (0.4, 0.7, 1.1, 2.0)],
    576: [(0.2, 0.6, 1.2), (0.45, 1.0, 1.8)],
    384: [(0.1, 0.5, 1.0, 1.6), (0.3, 0.8, 1.3, 2.0)],
    256: [(0.0, 0.35, 0.9, 1.4), (0.15, 0.8, 1.2)],
}


def _boxes(prefix: str, side: int, number: int, seed: int, margin: float) -> list[HaloBox]:
    """Boxes of one size, spread over Ω_m and σ_8, less a `margin` at each end of the range."""
    order = qmc.LatinHypercube(2, scramble=False, optimization="random-cd", seed=seed).random(
        number
    )
    unit = (order - order.min()) / np.ptp(order) * (1 - 2 * margin) + margin
    cosmologies = np.round(qmc.scale(unit, (0.22, 0.68), (0.42, 0.95)), 3).tolist()
    return [
        HaloBox(f"{prefix}{side}_{n}", omegam, sigma8, seed + n, side, _REDSHIFTS[side][n % 2])
        for n, (omegam, sigma8) in enumerate(cosmologies)
    ]


FITTED = [
    *_boxes("fit", 768, 6, 6000, 0.0),
    *_boxes("fit", 576, 3, 6100, 0.12),
    *_boxes("fit", 384, 4, 6200, 0.02),
    *_boxes("fit", 256, 3, 6300, 0.18),
]
DEMO = HaloBox("demo", 0.31, 0.81, 7900, 768, (0.5, 0.9))
HELD_OUT = [
    DEMO,
    *_boxes("held", 768, 4, 7000, 0.1),
    *_boxes("held", 384, 3, 7200, 0.15),
    *_boxes("held", 256, 2, 7300, 0.3),
]
BOXES = {box.name: box for box in FITTED + HELD_OUT}
