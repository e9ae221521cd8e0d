"""Make a mock survey in DESI's file layout: python examples/mock_survey.py FOLDER

The galaxies are the demo's, with omegam = 0.31 and sigma8 = 0.81. Each cap is one half of their box,
seen along its line of sight from z = 0. It needs the fits extra. See docs/fit-a-survey.md.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.cosmology import FlatLambdaCDM
from astropy.table import Table

import voidcosmo as vc

CAPS = {"NGC": SkyCoord(190, 30, unit="deg"), "SGC": SkyCoord(5, -5, unit="deg")}
NEAREST, FARTHEST = 0.43, 0.58
HALF_WIDTH = 14.0  # Of a cap, in degrees: any wider, and the box would repeat.
RANDOM_FILES = 4
REDSHIFTS = np.linspace(0, 1, 2001)
DISTANCES = FlatLambdaCDM(H0=100, Om0=0.31).comoving_distance(REDSHIFTS).value  # Mpc/h

rng = np.random.default_rng(1)


def in_footprint(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """A square about the cap's centre, in degrees, with a hole for a bright star."""
    square = (np.abs(east) < HALF_WIDTH) & (np.abs(north) < HALF_WIDTH)
    return square & (np.hypot(east - 5, north + 3) > 0.6)


def catalogue(
    cap: str, east: np.ndarray, north: np.ndarray, redshift: np.ndarray, weight: np.ndarray
) -> Table:
    sky = SkyCoord(east * units.deg, north * units.deg, frame=CAPS[cap].skyoffset_frame()).icrs
    columns = {"RA": sky.ra.deg, "DEC": sky.dec.deg, "Z": redshift, "WEIGHT": weight}
    return Table(columns | {"WEIGHT_FKP": np.full(len(weight), 0.2)})


def galaxies(cap: str, box: vc.Tracers, shift: float) -> Table:
    """The box wraps, so it can be slid along its line of sight to lie at the survey's distance."""
    x, y = (box.positions[:, :2] - box.box / 2).T
    depth = 1000 + (box.positions[:, 2] + shift) % box.box
    distance = np.sqrt(x**2 + y**2 + depth**2)
    east, north = np.degrees(np.arctan2(x, depth)), np.degrees(np.arcsin(y / distance))
    redshift = np.interp(distance, DISTANCES, REDSHIFTS)
    # Distant galaxies are fainter, and worse imaging loses some in the east. WEIGHT undoes the latter.
    bright_enough = np.interp(redshift, [0.5, FARTHEST], [1, 0.8])
    detected = np.interp(east, [-HALF_WIDTH, HALF_WIDTH], [1, 0.85])
    kept = in_footprint(east, north) & (redshift > NEAREST) & (redshift < FARTHEST)
    kept &= rng.random(len(box)) < bright_enough * detected
    return catalogue(cap, east[kept], north[kept], redshift[kept], 1 / detected[kept])


def randoms(cap: str, data: Table) -> Table:
    """Uniform on the sky, with redshifts drawn from the galaxies', as surveys make theirs."""
    east, height = rng.uniform(-1, 1, (2, 2 * len(data)))
    east, north = HALF_WIDTH * east, np.degrees(np.arcsin(height * np.sin(np.radians(HALF_WIDTH))))
    kept = in_footprint(east, north)
    return catalogue(
        cap, east[kept], north[kept], rng.choice(data["Z"], kept.sum()), np.ones(kept.sum())
    )


folder = Path(sys.argv[1])
if folder.exists() and any(folder.iterdir()):
    sys.exit(f"{folder} is not empty. Name a new folder, so that nothing is overwritten.")
folder.mkdir(parents=True, exist_ok=True)
box = vc.demo_tracers("haloes")
for cap, shift in zip(CAPS, (0, box.box / 2), strict=True):
    data = galaxies(cap, box, shift)
    data.write(folder / f"LRG_{cap}_clustering.dat.fits")
    for number in range(RANDOM_FILES):
        randoms(cap, data).write(folder / f"LRG_{cap}_{number}_clustering.ran.fits")
    print(f"{cap}: {len(data):,} galaxies")

shutil.copy(Path(__file__).with_name("survey.toml"), folder)
