"""Cut BOSS-like surveys from the held-out boxes, and keep what `voidcosmo clean` makes of them.

    cd validation && python -m suite.cut_surveys FOLDER MASK

MASK is a HEALPix map of BOSS's southern cap, such as Revolver's DR12v5_CMASS_South_mask.fits.
A periodic cube holds the same points as a cuboid of √2 by 1/√2 by 1 sides (Carlson & White 2010).
The survey is as much of the cap as fits in that, so no part of a box is used twice.
"""

import argparse
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from suite.boxes import SURVEYED, HaloBox
from suite.galaxies import Galaxies, Haloes, Occupation
from suite.linear import Growth
from suite.simulate import halo_file
from suite.stored import SURVEYS
from voidcosmo.cli import main as voidcosmo
from voidcosmo.formats.sky.masks import read_mask
from voidcosmo.geometry.footprint import Footprint
from voidcosmo.geometry.sky import to_cartesian, to_sky
from voidcosmo.theory import background

REDSHIFT_RANGE, CENTRE_DEC = (0.44, 0.61), 14.0
# Roughly CMASS's n(z), over its peak.
PEAK_DENSITY, SHAPE = 4e-4, ([0.44, 0.47, 0.5, 0.53, 0.57, 0.61], [0.45, 0.85, 1, 0.97, 0.75, 0.48])
FIBRE, RANDOMS = 62 / 3600, 20
# Left free at each face, for the velocities to carry galaxies across it; in Mpc/h.
MARGIN = 12.0
_TILT = np.radians(CENTRE_DEC)
# The cuboid's axes on the sky: outwards, east and north.
AXES = np.array([[np.cos(_TILT), 0, np.sin(_TILT)], [0, 1, 0], [-np.sin(_TILT), 0, np.cos(_TILT)]])


def wrong_fiducial(box: HaloBox) -> float:
    return 0.25 if box.omegam > 0.3 else 0.36


def cuboid(galaxies: Galaxies, side: float, turn: int) -> tuple[NDArray, NDArray]:
    """Positions from the cuboid's centre, and velocities, along its short, long and middle sides."""
    rotation = np.array([[1, -1, 0], [1, 1, 0], [0, 0, 2**0.5]]) / 2**0.5
    short, long, middle = rotation @ np.roll(galaxies.positions, turn, axis=1).T
    step = side / 2**0.5
    wraps = np.rint(short / step)
    short, long = short - wraps * step, (long - wraps * step) % (2 * step) - step
    velocities = np.roll(galaxies.velocities, turn, axis=1) @ rotation.T
    return np.column_stack([short, long, middle - side / 2]), velocities


@dataclass(frozen=True)
class Window:
    """The part of the mask whose whole depth lies in the cuboid."""

    mask: Footprint
    box: HaloBox

    def distance(self, redshift: NDArray) -> NDArray:
        return background.radial_distance({"omegam": self.box.omegam}, redshift)

    def redshift(self, distance: NDArray) -> NDArray:
        grid = np.linspace(0.3, 0.8, 2000)
        return np.interp(distance, self.distance(grid), grid)

    @property
    def half_sides(self) -> NDArray:
        return self.box.side * np.array([2**-0.5, 2**0.5, 1]) / 2

    @property
    def centre(self) -> NDArray:
        far = self.distance(np.array(REDSHIFT_RANGE[1]))
        return np.array([far + MARGIN - self.half_sides[0], 0, 0])

    def selects(self, ra: NDArray, dec: NDArray, z: NDArray, rng: np.random.Generator) -> NDArray:
        kept = self.mask.completeness(ra, dec) > 0
        directions = to_cartesian(ra, dec, np.ones(len(ra))) @ AXES.T
        for distance in self.distance(np.array(REDSHIFT_RANGE)):
            offsets = np.abs(distance * directions - self.centre)
            kept &= (offsets <= self.half_sides - MARGIN + 1e-6).all(axis=1)
        return kept & (rng.random(len(z)) < np.interp(z, *SHAPE, left=0, right=0))


def observe(window: Window, galaxies: Galaxies, turn: int, rng: np.random.Generator) -> Table:
    """With losses to a pattern on the sky, to failed redshifts and to close pairs, and their weights."""
    positions, velocities = cuboid(galaxies, window.box.side, turn)
    positions += window.centre
    ra, dec, distance = to_sky(positions @ AXES)
    z = window.redshift(distance)
    z += (1 + z) * np.einsum("ij,ij->i", velocities, positions) / distance / background.LIGHT_SPEED
    found = 0.94 + 0.06 * np.sin(np.radians(24 * ra)) * np.cos(np.radians(31 * dec))
    kept = window.selects(ra, dec, z, rng) & (rng.random(len(z)) < found)
    table = Table({"RA": ra, "DEC": dec, "Z": z, "WEIGHT_SYSTOT": 0.94 / found})[kept]
    directions = to_cartesian(ra[kept], dec[kept], np.ones(kept.sum()))
    gaps, nearest = (column[:, 1] for column in cKDTree(directions).query(directions, 2))
    # The other half of the close pairs lie where plates overlap.
    collided = (
        (gaps < np.radians(FIBRE))
        & (nearest < np.arange(len(gaps)))
        & (rng.random(len(gaps)) < 0.5)
    )
    failed = ~collided & (rng.random(len(gaps)) < 0.015)
    for name, lost in [("WEIGHT_CP", collided), ("WEIGHT_NOZ", failed)]:
        table[name] = 1.0 + np.bincount(nearest[lost], minlength=len(gaps))
    return table[~(collided | failed)]


def randoms(window: Window, rng: np.random.Generator) -> Table:
    number = int(RANDOMS * PEAK_DENSITY * window.box.side**3)
    points = window.centre + window.half_sides * rng.uniform(-1, 1, (number, 3))
    ra, dec, distance = to_sky(points @ AXES)
    z = window.redshift(distance)
    return Table({"RA": ra, "DEC": dec, "Z": z})[window.selects(ra, dec, z, rng)]


def cut(box: HaloBox, haloes: Haloes, mask: Footprint, scratch: Path) -> None:
    """Three surveys, each along another axis and with other galaxies."""
    rng, window = np.random.default_rng(box.seed), Window(mask, box)
    randoms(window, rng).write(scratch / "randoms.fits", overwrite=True)
    for turn in range(3):
        model = Occupation(
            PEAK_DENSITY, 1.0, rng.uniform(0.1, 0.5), rng.uniform(0.05, 0.2), 1.0,
            rng.uniform(-0.3, 0.3), rng.uniform(0.7, 1.3),
        )  # fmt: skip
        galaxies, name = haloes.populate(model, rng), f"{box.name}_{turn}"
        observe(window, galaxies, turn, rng).write(scratch / f"{name}.fits")
        flags = {
            "tracers": scratch / f"{name}.fits", "randoms": scratch / "randoms.fits", "weights": "boss",
            "redshift-range": "{},{}".format(*REDSHIFT_RANGE), "fiducial": wrong_fiducial(box),
            "out": SURVEYS / f"{name}.txt", "threads": 1,
        }  # fmt: skip
        if voidcosmo(["clean", "--correlation", *(f"--{k}={v}" for k, v in flags.items())]):
            raise SystemExit(1)
        # One snapshot fills the survey, so b D(z) is the same throughout.
        rate = Growth(box.omegam).rate(1 / (1 + haloes.redshift))
        truth = {
            "z": haloes.redshift,
            "b": galaxies.b,
            "b_slope": galaxies.b * rate / (1 + haloes.redshift),
        }
        (SURVEYS / f"{name}.truth.json").write_text(json.dumps(truth) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("mask", type=Path)
    args = parser.parse_args()
    SURVEYS.mkdir(exist_ok=True)
    for box in SURVEYED:
        path = halo_file(args.folder, box, min(box.redshifts))
        if path.exists() and not (SURVEYS / f"{box.name}_2.truth.json").exists():
            with tempfile.TemporaryDirectory() as scratch:
                cut(box, Haloes(path), read_mask(args.mask), Path(scratch))


if __name__ == "__main__":
    main()
