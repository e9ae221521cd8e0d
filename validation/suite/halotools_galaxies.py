"""Galaxies from occupation models that others wrote: halotools (Hearin et al. 2017)."""

import numpy as np
from halotools.empirical_models import PrebuiltHodModelFactory
from halotools.sim_manager import UserSuppliedHaloCatalog
from scipy import optimize, special

from suite.galaxies import Galaxies, Haloes

# How closely concentration follows the surroundings. It gives hearin15 its assembly bias.
CORRELATION = 0.4


def _catalogue(haloes: Haloes, rng: np.random.Generator) -> UserSuppliedHaloCatalog:
    number = len(haloes.mass)
    surroundings = special.ndtri(np.clip(haloes.environment, 1e-3, 1 - 1e-3))
    deviation = CORRELATION * surroundings + (1 - CORRELATION**2) ** 0.5 * rng.normal(size=number)
    columns = {
        "halo_id": np.arange(number), "halo_hostid": np.arange(number),
        "halo_upid": np.full(number, -1), "halo_mvir": haloes.mass, "halo_rvir": haloes.radii,
        "halo_nfw_conc": np.clip(6 * np.exp(0.3 * deviation), 2.1, 19),
    }  # fmt: skip
    for axis, name in enumerate("xyz"):
        columns[f"halo_{name}"] = haloes.positions[:, axis].astype(float) % haloes.side
        columns[f"halo_v{name}"] = haloes.velocities[:, axis].astype(float)
    return UserSuppliedHaloCatalog(
        redshift=haloes.redshift, Lbox=haloes.side, particle_mass=1.0, **columns
    )


def populate(haloes: Haloes, name: str, density: float, rng: np.random.Generator) -> Galaxies:
    """Galaxies above the stellar mass that gives this density; `name` is a prebuilt model's."""
    options = {"redshift": haloes.redshift, "concentration_bins": np.arange(2.0, 21.0, 2.0)}
    number, edges = np.histogram(np.log10(haloes.mass), 200)
    mass = 10 ** ((edges[1:] + edges[:-1]) / 2)

    def excess(threshold: float) -> float:
        plain = PrebuiltHodModelFactory("leauthaud11", threshold=threshold, **options)
        mean = plain.mean_occupation_centrals(prim_haloprop=mass)
        mean = mean + plain.mean_occupation_satellites(prim_haloprop=mass)
        return np.log(number @ mean / haloes.side**3 / density)

    threshold = optimize.brentq(excess, 9.5, 11.7, xtol=0.01)
    model = PrebuiltHodModelFactory(name, threshold=threshold, **options)
    model.populate_mock(_catalogue(haloes, rng), Num_ptcl_requirement=0, seed=rng.integers(2**31))
    table = model.mock.galaxy_table
    return Galaxies(
        np.column_stack([table[axis] for axis in "xyz"]) % haloes.side,
        np.column_stack([table[f"v{axis}"] for axis in "xyz"]),
        float(haloes.bias[np.asarray(table["halo_id"])].mean()),
    )
