"""The void likelihood as a CosmoSIS module (Zuntz et al. 2015)."""

from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from ..likelihood.likelihood import Likelihood
from ..theory.background import HUBBLE_DISTANCE
from ..theory.universe import Universe
from .host import likelihood_of, nuisance_priors

OPTIONS, PARAMETERS = "module_options", "void_parameters"


def setup(options: Any) -> Likelihood:
    """Read the analysis file that the option `analysis` names."""
    return likelihood_of(options[OPTIONS, "analysis"])


def _at(redshifts: Any, grid: Any, values: Any) -> Any:
    if redshifts.min() < grid.min() - 1e-9 or redshifts.max() > grid.max() + 1e-9:
        raise ValueError(
            f"the voids need z = {redshifts.min():g} to {redshifts.max():g}. Widen zmin and zmax."
        )
    order = np.argsort(grid)
    return CubicSpline(grid[order], values[order])(redshifts) if len(grid) > 1 else values


def execute(block: Any, likelihood: Likelihood) -> int:
    """Write ln L to likelihoods/voids_like, from the block's linear power and distances."""
    z, h = likelihood.redshifts, block["cosmological_parameters", "h0"]
    section = (
        "cdm_baryon_power_lin" if block.has_section("cdm_baryon_power_lin") else "matter_power_lin"
    )
    grid, k, power = block.get_grid(section, "z", "k_h", "p_k")
    # CosmoSIS gives H/c in 1/Mpc, and distances in Mpc.
    hubble, distance = (
        _at(z, block["distances", "z"], block["distances", name]) for name in ("h", "d_m")
    )
    universe = Universe.from_power(
        z, k, np.exp(_at(z, grid, np.log(power))), hubble * HUBBLE_DISTANCE / h, distance * h,
        block["cosmological_parameters", "omega_m"],
    )  # fmt: skip
    sampled = {name: block[PARAMETERS, name] for name in nuisance_priors(likelihood)}
    block["likelihoods", "voids_like"] = likelihood.at_point(universe, sampled)
    return 0
