"""Run a box, and save the haloes and a random part of the particles at each output."""

from pathlib import Path

import numpy as np

from suite.boxes import Box
from suite.fastpm import evolve
from suite.force import paint_density
from suite.groups import find_groups
from suite.linear import Growth, linear_power, ranked_masses

COARSE_CELLS = 128  # a side, for the saved matter density
# Particles are kept up to this number and this density, in (h/Mpc)³.
MOST_PARTICLES, DENSEST = {True: 2**21, False: 2**22}, 0.032


def snapshot_file(folder: Path, box: Box, redshift: float) -> Path:
    return folder / f"{box.name}_z{redshift:g}.npz"


def simulate(box: Box, folder: Path) -> None:
    """Masses are matched by rank to a mass function, since a mesh loses small haloes."""
    side, rng, growth = float(box.side), np.random.default_rng(box.seed), Growth(box.cosmology)
    power = linear_power(box, growth)
    kept = min(MOST_PARTICLES[box.haloes], DENSEST * side**3)
    rows = np.flatnonzero(rng.random(box.particles**3, "f4") < kept / box.particles**3)
    order = rng.permutation(len(rows))
    for redshift, positions, momenta in evolve(box, power, growth):
        a = 1 / (1 + redshift)
        saved = {
            "particles": positions[rows][order],
            "particle_velocities": 100 / a * momenta[rows][order],
        }
        if box.haloes:
            count, centre, motion = find_groups(positions, momenta, side)
            rank = np.argsort(-count - rng.random(len(count)))
            saved["positions"], saved["velocities"] = centre[rank], 100 * motion[rank] / a
            saved["mass"] = ranked_masses((np.arange(len(rank)) + 0.5) / side**3, power, growth, a)
            coarse = np.empty((COARSE_CELLS,) * 3, "f4")
            # Few enough that single precision loses none of a cell's sum.
            saved["matter"] = paint_density(np.ascontiguousarray(positions[::5]), coarse, side)
        partial = folder / f"{box.name}.partial.npz"
        np.savez(partial, **{name: values.astype("f4") for name, values in saved.items()})
        partial.replace(snapshot_file(folder, box, redshift))
