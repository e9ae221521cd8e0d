"""Run the suite's particle-mesh simulations and keep samples of matter and toy galaxies.

    python validation/simulate.py FOLDER [NAME ...]

PySCo (Breton 2025) makes the initial conditions and steps the particles. Finished boxes are
skipped, and several copies of this command can share one folder.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import camb
import numpy as np
from numpy.typing import NDArray
from pm_force import Force
from scipy import ndimage
from suite import RUNS, Run

SIDE = 256
MATTER, GALAXIES = 2**22, 800_000
STEPS = 2**16


def linear_power(run: Run) -> NDArray[np.float64]:
    """Columns k in h/Mpc and P in (Mpc/h)³ at z = 0."""
    results = camb.get_results(camb.set_params(
        H0=100 * run.h, ombh2=run.omegab * run.h**2, omch2=(run.omegam - run.omegab) * run.h**2,
        ns=run.ns, w=run.w, mnu=0, redshifts=[0], kmax=15, WantCls=False,
    ))  # fmt: skip
    k, _, power = results.get_matter_power_spectrum(1e-4, 20, 4000)
    return np.c_[k, power[0] * (run.sigma8 / results.get_sigma8_0()) ** 2]


def draw(positions: NDArray, velocities: NDArray, rng: np.random.Generator) -> dict:
    """Matter and galaxies in random order, so that any leading rows are a fair dilution.

    A galaxy is a particle, drawn with a weight that cuts off below twice the mean density.
    """
    index = (positions * SIDE).astype(np.int32) % SIDE
    cells = (index[:, 0] * SIDE + index[:, 1]) * SIDE + index[:, 2]
    matter = np.bincount(cells, minlength=SIDE**3).astype(np.float32).reshape((SIDE,) * 3)
    rho = ndimage.gaussian_filter(matter, 0.6, mode="wrap").ravel()[cells]
    weight = rho**0.15 / (1 + (2 / rho) ** 3)
    chosen = rng.random(len(weight)) < weight * (GALAXIES / weight.sum(dtype=np.float64))

    sample = {}
    for kind, rows in [
        ("matter", rng.choice(len(positions), MATTER, replace=False)),
        ("galaxies", rng.permutation(np.flatnonzero(chosen))),
    ]:
        sample[kind] = (np.rint(positions[rows] * STEPS).astype(np.int32) % STEPS).astype(np.uint16)
        sample[f"{kind}_velocities"] = np.rint(velocities[rows]).astype(np.int16)
    return sample


def simulate(run: Run, folder: Path, fast_force: bool = True) -> None:
    """Write FOLDER/NAME_zZ.npz at each redshift, the lowest last."""
    import pysco

    rng, force = np.random.default_rng(run.seed), Force(SIDE)
    redshifts = sorted(run.redshifts, reverse=True)

    def accelerate(positions: NDArray, param: Any, *_: Any) -> tuple[NDArray, None, None]:
        return force(positions, 1.5 * param["aexp"] * param["Om_m"]), None, None

    def keep(positions: NDArray, velocities: NDArray, param: Any) -> None:
        z = redshifts[param["i_snap"] - 1]
        sample = draw(positions, velocities * np.float32(100 * run.side * (1 + z)), rng)
        np.savez(folder / f"{run.name}.part.npz", **sample)
        (folder / f"{run.name}.part.npz").replace(folder / f"{run.name}_z{z:g}.npz")

    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        stack.enter_context(mock.patch("iostream.write_snapshot_particles", keep))
        stack.enter_context(mock.patch("iostream.write_snapshot_particles_hdf5", lambda *_: None))
        if fast_force:
            stack.enter_context(mock.patch("solver.pm", accelerate))
        np.savetxt(f"{scratch}/pk.txt", linear_power(run))
        pysco.run({
            "nthreads": 1, "theory": "newton", "verbose": 0, "base": scratch,
            "H0": 100 * run.h, "Om_m": run.omegam, "T_cmb": 2.726, "N_eff": 3.044,
            "w0": run.w, "wa": 0.0, "boxlen": run.side, "ncoarse": 8, "npart": SIDE**3,
            "z_start": 39, "seed": run.seed, "position_ICS": "center", "fixed_ICS": False,
            "paired_ICS": False, "dealiased_ICS": False, "initial_conditions": "2LPT",
            "power_spectrum_file": f"{scratch}/pk.txt", "z_out": str(redshifts),
            "output_snapshot_format": "HDF5", "save_power_spectrum": "no",
            "integrator": "leapfrog", "n_reorder": 25, "mass_scheme": "TSC",
            "Courant_factor": 2.0, "max_aexp_stepping": 10, "linear_newton_solver": "fft",
            "gradient_stencil_order": 5, "Npre": 2, "Npost": 1, "epsrel": 1e-2,
        })  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(RUNS), help="default: the whole suite")
    parser.add_argument("--pysco-force", action="store_true", help="use PySCo's own, slower force")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for name in args.names:
        claim = args.folder / f"{name}.running"
        if (args.folder / f"{name}_z0.npz").exists() or claim.exists():
            continue
        claim.touch()
        try:
            simulate(RUNS[name], args.folder, not args.pysco_force)
        finally:
            claim.unlink()
        print(f"{name} finished", flush=True)


if __name__ == "__main__":
    main()
