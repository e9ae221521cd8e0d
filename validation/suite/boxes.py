"""The halo boxes behind the default calibration and its checks."""

from dataclasses import dataclass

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


FITTED = [
    HaloBox("fit768_0", 0.22, 0.842, 6000, 768, (0.5, 0.9, 1.5)),
    HaloBox("fit768_1", 0.34, 0.68, 6001, 768, (0.4, 0.8, 1.2)),
    HaloBox("fit768_2", 0.42, 0.788, 6002, 768, (0.55, 1.0)),
    HaloBox("fit768_3", 0.26, 0.734, 6003, 768, (0.45, 0.75)),
    HaloBox("fit768_4", 0.30, 0.95, 6004, 768, (0.6, 1.1, 2.0)),
    HaloBox("fit768_5", 0.38, 0.896, 6005, 768, (0.3, 0.7, 1.4)),
    HaloBox("fit480_0", 0.32, 0.85, 6100, 480, (0.2, 0.6, 1.2, 2.0), 320),
    HaloBox("fit480_1", 0.396, 0.712, 6101, 480, (0.45, 1.0, 1.7), 320),
    HaloBox("fit384_0", 0.224, 0.858, 6200, 384, (0.1, 0.5, 1.0, 1.6)),
    HaloBox("fit320_0", 0.288, 0.70, 6201, 320, (0.3, 0.8, 1.3), 320),
    HaloBox("fit320_1", 0.352, 0.945, 6202, 320, (0.0, 0.4, 0.9, 1.5), 320),
    HaloBox("fit320_2", 0.416, 0.80, 6203, 320, (0.2, 0.85, 1.4, 2.0), 320),
    HaloBox("fit224_0", 0.36, 0.79, 6300, 224, (0.0, 0.35, 0.9, 1.4), 320),
    HaloBox("fit224_1", 0.256, 0.901, 6301, 224, (0.15, 0.8, 1.2), 320),
]
DEMO = HaloBox("held768_0", 0.31, 0.81, 7000, 768, (0.5, 0.9))
HELD_OUT = [
    DEMO,
    HaloBox("held768_1", 0.347, 0.72, 7001, 768, (0.55, 0.8)),
    HaloBox("held768_2", 0.25, 0.851, 7002, 768, (0.5, 1.1)),
    HaloBox("held768_3", 0.39, 0.91, 7003, 768, (0.55, 1.0)),
    HaloBox("held320_0", 0.25, 0.79, 7200, 320, (0.15, 0.5, 1.0), 320),
    HaloBox("held320_1", 0.32, 0.74, 7201, 320, (0.3, 0.9, 1.4), 320),
    HaloBox("held320_2", 0.38, 0.88, 7202, 320, (0.2, 0.6, 1.2), 320),
    HaloBox("held224_0", 0.29, 0.86, 7300, 224, (0.1, 0.85, 1.3), 320),
]
SURVEYED = [box for box in HELD_OUT if box.side == 768]
BOXES = {box.name: box for box in FITTED + HELD_OUT}
