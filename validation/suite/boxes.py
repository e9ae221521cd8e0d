"""The simulations behind the default calibration and its checks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import qmc

Parameters = dict[str, float]
PLANCK = {"h": 0.6711, "omegab": 0.049, "ns": 0.9624, "w": -1.0, "wa": 0.0, "mnu": 0.0}
RANGES = {
    "omegam": (0.2, 0.45), "sigma8": (0.65, 1.0), "h": (0.6, 0.76), "omegab": (0.04, 0.058),
    "ns": (0.92, 1.01), "w": (-1.4, -0.4), "wa": (-2.0, 0.6), "mnu": (0.0, 0.6),
}  # fmt: skip
# Above this w + wa, dark energy is not negligible when a simulation starts.
EARLY_DARK_ENERGY = -0.55


@dataclass(frozen=True, eq=False)
class Box:
    """One simulation of `particles`³ particles; `side` is in Mpc/h.

    `use` is "fit", "held" (out), or "noise". Only the first have fixed amplitudes, which suit a mean
    and would spoil a covariance or a pull.
    """

    use: str
    name: str
    cosmology: Parameters
    seed: int
    side: float
    redshifts: tuple[float, ...]
    particles: int = 384
    haloes: bool = True

    @property
    def fixed_amplitudes(self) -> bool:
        return self.use == "fit"


def flat(omegam: float, sigma8: float, **others: float) -> Parameters:
    return {"omegam": omegam, "sigma8": sigma8} | PLANCK | others


def spread(number: int, seed: int, margin: float = 0.0) -> list[Parameters]:
    """A Latin hypercube over RANGES, which reaches their ends less a `margin` of each."""
    cube = qmc.LatinHypercube(len(RANGES), scramble=False, optimization="random-cd", seed=seed)
    unit = (cube.random(number) * number - 0.5) / (number - 1)
    values = qmc.scale(margin + (1 - 2 * margin) * unit.clip(0, 1), *np.array([*RANGES.values()]).T)
    points = [dict(zip(RANGES, row.round(3).tolist(), strict=True)) for row in values]
    return [p | {"wa": min(p["wa"], round(EARLY_DARK_ENERGY - p["w"], 3))} for p in points]


def series(
    use: str,
    side: int,
    seed: int,
    cosmologies: list[Parameters],
    outputs: list[tuple],
    **options: int,
) -> Iterator[Box]:
    """Boxes of one size, which take the sets of output redshifts in turn."""
    for n, cosmology in enumerate(cosmologies):
        name = f"{use}{side}_{n:02d}"
        yield Box(use, name, cosmology, seed + n, side, outputs[n % len(outputs)], **options)


_LARGE = [
    (0.5, 0.85),
    (0.4, 0.7),
    (0.6, 1.1),
    (0.8, 1.5),
    (0.25, 0.55),
    (0.5, 1.0),
    (0.75, 1.25),
    (0.9, 2.0),
]
_LIGHT = [(0.3, 0.85, 1.3), (0.5, 1.0, 1.6), (0.15, 0.9, 1.45), (0.8, 1.2, 2.0)]
_DENSE = [(0.0, 0.35, 1.0), (0.15, 0.85, 1.4), (0.05, 0.3, 1.2)]
_MATTER = [(0.0, 0.5, 1.0), (0.0, 0.25, 1.5)]
# A mock survey lays a box of each of these end to end.
NEAR, FAR = (0.46, 0.58, 0.7), (0.83, 1.02)
SHARED = flat(0.31, 0.81)
# Like DESI's best fit with the CMB and supernovae; and with heavy neutrinos.
THAWING = flat(0.32, 0.80, w=-0.7, wa=-1.0)
HEAVY = flat(0.33, 0.75, mnu=0.4)

FITTED = [
    *series("fit", 768, 8000, spread(24, 1), _LARGE),
    *series("fit", 400, 8100, spread(5, 2), _LIGHT, particles=320),
    *series("fit", 288, 8200, spread(5, 3), _DENSE, particles=320),
    *series("fit", 512, 8300, spread(8, 4), _MATTER, particles=256, haloes=False),
]
_HELD = [*[SHARED] * 12, THAWING, THAWING, HEAVY, HEAVY, *spread(8, 5, 0.1)]
_HELD_DENSE = [*spread(4, 7, 0.15), *spread(6, 10, 0.15)]
_DENSE_BOXES = [*series("held", 288, 9200, _HELD_DENSE, [(0.1, 0.35, 1.1)], particles=320)]
_HELD_MATTER = [*spread(6, 8, 0.1), *spread(6, 9, 0.1)]
_MATTER_BOXES = [*series("held", 512, 9300, _HELD_MATTER, _MATTER[:1], particles=256, haloes=False)]
HELD_OUT = [
    *series("held", 768, 9000, _HELD, [NEAR, FAR]),
    *series("held", 400, 9100, spread(4, 6, 0.15), [(0.3, 0.9, 1.3)], particles=320),
    *_DENSE_BOXES[4:],
    *_MATTER_BOXES[6:],
]
# In pairs that share a cosmology.
SURVEYED = HELD_OUT[:16]
# Gaussian boxes, from which only the noise is taken. Their measurements, and the demo's galaxies, come
# from runs that began at a = 0.1 and took steps of 0.055.
NOISE = [
    Box("noise", "noise768_00", flat(0.22, 0.842), 6000, 768, (0.5, 0.9, 1.5)),
    Box("noise", "noise768_01", flat(0.34, 0.68), 6001, 768, (0.4, 0.8, 1.2)),
    Box("noise", "noise768_02", flat(0.42, 0.788), 6002, 768, (0.55, 1.0)),
    Box("noise", "noise768_03", flat(0.26, 0.734), 6003, 768, (0.45, 0.75)),
    Box("noise", "noise768_04", flat(0.3, 0.95), 6004, 768, (0.6, 1.1, 2.0)),
    Box("noise", "noise768_05", flat(0.38, 0.896), 6005, 768, (0.3, 0.7, 1.4)),
    Box("noise", "noise768_06", flat(0.347, 0.72), 7001, 768, (0.55, 0.8)),
    Box("noise", "noise768_07", flat(0.25, 0.851), 7002, 768, (0.5, 1.1)),
    Box("noise", "noise768_08", flat(0.39, 0.91), 7003, 768, (0.55, 1.0)),
    Box("noise", "noise480_00", flat(0.32, 0.85), 6100, 480, (0.2, 0.6, 1.2, 2.0), 320),
    Box("noise", "noise480_01", flat(0.396, 0.712), 6101, 480, (0.45, 1.0, 1.7), 320),
    Box("noise", "noise384_00", flat(0.224, 0.858), 6200, 384, (0.1, 0.5, 1.0, 1.6)),
    Box("noise", "noise320_00", flat(0.288, 0.7), 6201, 320, (0.3, 0.8, 1.3), 320),
    Box("noise", "noise320_01", flat(0.352, 0.945), 6202, 320, (0.0, 0.4, 0.9, 1.5), 320),
    Box("noise", "noise320_02", flat(0.416, 0.8), 6203, 320, (0.2, 0.85, 1.4, 2.0), 320),
    Box("noise", "noise320_03", flat(0.25, 0.79), 7200, 320, (0.15, 0.5, 1.0), 320),
    Box("noise", "noise320_04", flat(0.32, 0.74), 7201, 320, (0.3, 0.9, 1.4), 320),
    Box("noise", "noise320_05", flat(0.38, 0.88), 7202, 320, (0.2, 0.6, 1.2), 320),
    Box("noise", "noise224_00", flat(0.36, 0.79), 6300, 224, (0.0, 0.35, 0.9, 1.4), 320),
    Box("noise", "noise224_01", flat(0.256, 0.901), 6301, 224, (0.15, 0.8, 1.2), 320),
    Box("noise", "noise224_02", flat(0.29, 0.86), 7300, 224, (0.1, 0.85, 1.3), 320),
]
# These showed that dense tracers need a larger inflation, so they are no test of it, and help to measure it.
NOISE += [replace(box, use="noise") for box in _DENSE_BOXES[:4] + _MATTER_BOXES[:6]]
DEMO = Box("held", "demo", flat(0.31, 0.81), 7000, 768, (0.5, 0.9))
BOXES = {box.name: box for box in FITTED + HELD_OUT + NOISE}
