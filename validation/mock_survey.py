"""Cutting a survey from a box: a holed footprint across RA = 0, a falling n(z), and velocities."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

import voidcosmo as vc
from voidcosmo.geometry.footprint import Footprint, Rings
from voidcosmo.geometry.sky import to_sky
from voidcosmo.theory import background

HALF_WIDTH, REDSHIFT_RANGE = 9.0, (0.41, 0.59)
# The far end keeps this share of the tracers.
FALL = 0.35


@functools.cache
def footprint(holes: bool = True) -> Footprint:
    """A square of 18 degrees, with 60 holes of radius 0.15-0.45 degrees and one of 1.2."""
    rings, rng = Rings(0.1), np.random.default_rng(7)
    pixels = np.arange(*rings.starts[[800, 1000]])
    ra, dec, _ = rings.cells(pixels)
    ra = (ra + 180) % 360 - 180
    square = np.maximum(np.abs(ra), np.abs(dec)) < HALF_WIDTH
    pixels, ra, dec = pixels[square], ra[square], dec[square]
    values = np.zeros(rings.starts[-1])
    values[pixels] = 1
    for radius in [1.2, *rng.uniform(0.15, 0.45, 60)] * holes:
        x, y = rng.uniform(-HALF_WIDTH, HALF_WIDTH, 2)
        values[pixels[np.hypot(ra - x, dec - y) < radius]] = 0
    return Footprint(rings, values)


def selected(ra: NDArray, dec: NDArray, z: NDArray, rng: np.random.Generator) -> vc.SkyTracers:
    low, high = REDSHIFT_RANGE
    kept = (z >= low) & (z <= high) & (rng.random(len(z)) < FALL ** ((z - low) / (high - low)))
    kept &= footprint().completeness(ra, dec) > 0
    return vc.SkyTracers(ra[kept], dec[kept], z[kept])


def observe(
    snapshots: Sequence[tuple[float, NDArray, NDArray]],
    side: float,
    omegam: float,
    rng: np.random.Generator,
) -> vc.SkyTracers:
    """Each snapshot (redshift, positions, velocities) fills the shell nearest to its redshift."""
    grid = np.linspace(0, 1, 2000)
    distances = background.radial_distance({"omegam": omegam}, grid)
    corner = np.array([np.interp(REDSHIFT_RANGE[0], grid, distances) - 45, -side / 2, -side / 2])
    times = np.array([snapshot[0] for snapshot in snapshots])
    parts = []
    for number, (_, positions, velocities) in enumerate(snapshots):
        # The box repeats once along the line of sight, to reach the far end.
        repeated = positions[:, 0] < 60
        points = np.concatenate([positions, positions[repeated] + (side, 0, 0)]) + corner
        ra, dec, distance = to_sky(points)
        z = np.interp(distance, distances, grid)
        speed = (
            np.einsum("ij,ij->i", np.concatenate([velocities, velocities[repeated]]), points)
            / distance
        )
        own = np.digitize(z, (times[1:] + times[:-1]) / 2) == number
        parts.append(np.array([ra, dec, z + (1 + z) * speed / background.LIGHT_SPEED])[:, own])
    return selected(*np.concatenate(parts, axis=1), rng)


def unclustered(density: float, omegam: float, rng: np.random.Generator) -> vc.SkyTracers:
    """Random points through the same selection. `density` is that at the near end."""
    grid = np.linspace(*REDSHIFT_RANGE, 500)
    cubes = background.radial_distance({"omegam": omegam}, grid) ** 3
    half = np.radians(HALF_WIDTH + 0.2)
    number = rng.poisson(density * 4 * half * np.sin(half) * np.ptp(cubes) / 3)
    ra = np.degrees(rng.uniform(-half, half, number)) % 360
    dec = np.degrees(np.arcsin(rng.uniform(-np.sin(half), np.sin(half), number)))
    return selected(ra, dec, np.interp(rng.uniform(*cubes[[0, -1]], number), cubes, grid), rng)
