"""Cut mock surveys whose galaxies evolve, and keep what `voidcosmo clean` makes of them.

A box fills one bin of redshift, each part of it from the nearest snapshot. A near box and a far one of
the same cosmology make a survey from z = 0.4 to 1.1. No part of a box is seen twice.
"""

import contextlib
import io
import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy import units
from astropy.io import fits
from astropy.table import Table
from astropy_healpix import HEALPix
from numpy.typing import NDArray
from scipy import integrate
from scipy.spatial import cKDTree

from suite.boxes import FAR, NEAR, SHARED, Box
from suite.galaxies import Galaxies, Haloes
from suite.linear import Growth
from suite.plans import STANDARD
from suite.simulate import snapshot_file
from suite.store import SURVEYS
from voidcosmo.cli import main as voidcosmo

REDSHIFT_BINS = {NEAR: (0.4, 0.75), FAR: (0.75, 1.1)}
# The share of the galaxies that is targeted, roughly as for DESI's luminous red galaxies.
TARGETED = ([0.3, 0.45, 0.6, 0.8, 0.95, 1.2], [0.7, 0.9, 1.0, 0.95, 0.7, 0.35])
FIBRE, RANDOMS, HOLES = np.radians(62 / 3600), 12, 40
LIGHT_SPEED = 299_792.458
PIXELS = HEALPix(512)
REDSHIFTS = np.linspace(0, 1.4, 2801)


@dataclass(frozen=True)
class Variant:
    """The tracers, the box's axis that points away from the observer, and how the selection is given."""

    kind: str
    turn: int
    randoms: bool
    redshift_error: float = 0.0


VARIANTS = (
    Variant("plain", 0, True),
    Variant("rich", 1, False, 200.0),
    Variant("matter", 2, False),
)


def fiducial_omegam(box: Box) -> float:
    """Always ΛCDM. Where the truth is too, Ω_m is 0.05 off."""
    return 0.36 if box.cosmology == SHARED else 0.31


class Window:
    """The widest square about RA = Dec = 0 that the box fills, less some holes."""

    def __init__(self, box: Box) -> None:
        self.side, self.redshift_range = box.side, REDSHIFT_BINS[box.redshifts]
        slowness = LIGHT_SPEED / 100 / Growth(box.cosmology).hubble(1 / (1 + REDSHIFTS))
        self.distances = integrate.cumulative_trapezoid(slowness, REDSHIFTS, initial=0)
        self.near, self.far = np.interp(self.redshift_range, REDSHIFTS, self.distances)
        self.half_width = np.degrees(np.arcsin(box.side / 2 / self.far))

        pixels = PIXELS.cone_search_lonlat(0 * units.deg, 0 * units.deg, 20 * units.deg)
        ra, dec = (angle.degree for angle in PIXELS.healpix_to_lonlat(pixels))
        ra, rng = (ra + 180) % 360 - 180, np.random.default_rng(box.seed)
        seen = np.maximum(np.abs(ra), np.abs(dec)) < self.half_width - 0.1
        for radius in rng.uniform(0.1, 0.4, HOLES):
            x, y = rng.uniform(-self.half_width, self.half_width, 2)
            seen &= np.hypot(ra - x, dec - y) > radius
        self.mask = np.zeros(PIXELS.npix, "f4")
        self.mask[pixels[seen]] = 1

    def sees(self, ra: NDArray, dec: NDArray) -> NDArray:
        return self.mask[PIXELS.lonlat_to_healpix(ra * units.deg, dec * units.deg)] > 0

    def write_mask(self, path: Path) -> None:
        table = fits.table_to_hdu(Table({"MASK": self.mask}))
        table.header.update(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=PIXELS.nside)
        table.writeto(path, overwrite=True)

    def place(self, galaxies: Galaxies, turn: int) -> tuple[NDArray, NDArray, NDArray]:
        """Directions, true redshifts and radial velocities. The box repeats just past the bin's ends."""
        points = np.roll(galaxies.positions, turn, axis=1) + np.array([0, -1, -1]) * self.side / 2
        points = np.concatenate([points + (n * self.side, 0, 0) for n in range(1, 4)])
        distance = np.linalg.norm(points, axis=1)
        rows = np.flatnonzero((distance > self.near - 40) & (distance < self.far + 40))
        directions = points[rows] / distance[rows, None]
        velocities = np.roll(galaxies.velocities, turn, axis=1)[rows % len(galaxies.velocities)]
        redshifts = np.interp(distance[rows], self.distances, REDSHIFTS)
        return directions, redshifts, np.einsum("ij,ij->i", velocities, directions)


def light_cone(
    window: Window, snapshots: dict[float, Galaxies], variant: Variant, rng: np.random.Generator
) -> Table:
    times, parts = np.array(list(snapshots)), []
    for number, galaxies in enumerate(snapshots.values()):
        directions, z, speeds = window.place(galaxies, variant.turn)
        speeds += rng.normal(0, variant.redshift_error, len(z))
        own = np.digitize(z, (times[1:] + times[:-1]) / 2) == number
        parts.append(np.column_stack([directions, z + (1 + z) * speeds / LIGHT_SPEED])[own])
    x, y, height, z = np.concatenate(parts).T
    ra, dec = np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arcsin(height))
    kept = window.sees(ra, dec) & (rng.random(len(z)) < np.interp(z, *TARGETED))
    kept &= (z > window.redshift_range[0]) & (z < window.redshift_range[1])
    return Table({"RA": ra, "DEC": dec, "Z": z})[kept]


def with_losses(table: Table, rng: np.random.Generator) -> Table:
    """Galaxies are lost to a pattern on the sky, close pairs and failed redshifts, with BOSS's weights."""
    ra, dec = np.radians(table["RA"]), np.radians(table["DEC"])
    found = 0.94 + 0.06 * np.sin(24 * ra) * np.cos(31 * dec)
    table["WEIGHT_SYSTOT"] = 0.94 / found
    kept = rng.random(len(table)) < found
    table, ra, dec = table[kept], ra[kept], dec[kept]
    directions = np.column_stack([np.cos(ra) * np.cos(dec), np.sin(ra) * np.cos(dec), np.sin(dec)])
    gaps, nearest = (column[:, 1] for column in cKDTree(directions).query(directions, 2))
    # The other half of the close pairs lie where plates overlap.
    collided = (gaps < FIBRE) & (nearest < np.arange(len(gaps))) & (rng.random(len(gaps)) < 0.5)
    failed = ~collided & (rng.random(len(gaps)) < 0.015)
    for name, lost in [("WEIGHT_CP", collided), ("WEIGHT_NOZ", failed)]:
        table[name] = 1.0 + np.bincount(nearest[lost], minlength=len(gaps))
    return table[~(collided | failed)]


def randoms(window: Window, galaxies: Table, rng: np.random.Generator) -> Table:
    """With the galaxies' own redshifts, shuffled, as surveys make them."""
    number, half = RANDOMS * len(galaxies), np.radians(window.half_width)
    ra = np.degrees(rng.uniform(-half, half, number)) % 360
    dec = np.degrees(np.arcsin(np.sin(half) * rng.uniform(-1, 1, number)))
    return Table({"RA": ra, "DEC": dec, "Z": rng.choice(galaxies["Z"], number)})[
        window.sees(ra, dec)
    ]


def _snapshots(
    box: Box, folder: Path, kind: str, rng: np.random.Generator
) -> dict[float, Galaxies]:
    found = {}
    for z in box.redshifts:
        saved = np.load(snapshot_file(folder, box, z))
        if kind == "matter":
            found[z] = Galaxies(saved["particles"], saved["particle_velocities"], 1.0)
        else:
            found[z] = Haloes(box, z, saved).populate(STANDARD[kind], rng)
    return found


def _cut(box: Box, folder: Path, window: Window, variant: Variant, scratch: Path) -> None:
    rng, name = np.random.default_rng([box.seed, variant.turn]), f"{box.name}_{variant.kind}"
    snapshots = _snapshots(box, folder, variant.kind, rng)
    table = light_cone(window, snapshots, variant, rng)
    flags = [
        "--tracers",
        f"{name}.fits",
        "--out",
        SURVEYS.resolve() / f"{name}.txt",
        "--threads",
        1,
    ]
    flags += ["--redshift-range", "{},{}".format(*window.redshift_range)]
    flags += ["--fiducial", fiducial_omegam(box)]
    if variant.kind != "matter":
        table = with_losses(table, rng)
        flags += ["--weights", "boss", "--correlation"]
    table.write(scratch / f"{name}.fits")
    if variant.randoms:
        randoms(window, table, rng).write(scratch / "randoms.fits")
        flags += ["--randoms", "randoms.fits"]
    else:
        window.write_mask(scratch / "mask.fits")
        flags += ["--mask", "mask.fits", "--nz", "galaxies"]
    with contextlib.chdir(scratch), contextlib.redirect_stdout(io.StringIO()):
        if voidcosmo(["clean", *map(str, flags)]):
            raise SystemExit(1)
    truth = {
        "redshifts": box.redshifts,
        "b": [round(galaxies.b, 4) for galaxies in snapshots.values()],
        "redshift_error": variant.redshift_error,
    }
    (SURVEYS / f"{name}.truth.json").write_text(json.dumps(truth) + "\n")


def cut_surveys(box: Box, folder: Path) -> None:
    SURVEYS.mkdir(exist_ok=True)
    window = Window(box)
    # Only the near bin has enough voids of matter to be worth its cost.
    for variant in VARIANTS if box.redshifts == NEAR else VARIANTS[:-1]:
        with tempfile.TemporaryDirectory() as scratch:
            _cut(box, folder, window, variant, Path(scratch))
