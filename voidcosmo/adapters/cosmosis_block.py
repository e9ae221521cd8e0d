"""The cosmology in a CosmoSIS data block, checked against itself."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ..support.checks import Array, naming
from ..theory.background import HUBBLE_DISTANCE
from ..theory.boltzmann import NEUTRINO_MASS
from ..theory.tables import CosmologyTables
from .spectra import SAME_REDSHIFT, Neutrinos, Spectra, at_redshifts

COSMOLOGY, COLD, TOTAL = "cosmological_parameters", "cdm_baryon_power_lin", "matter_power_lin"
# How far a spectrum's σ_8 may be from the block's. It allows for the standard library's coarsest
# grid of k, the 100 points of its CLASS module.
SIGMA8_TOLERANCE = 0.003
# Below this share of the matter, neutrinos change σ by less than our table's own error.
LEAST_NEUTRINOS = 1e-4


class Block(Protocol):
    """What is used of CosmoSIS's `DataBlock`. A key is a section and a name."""

    def __contains__(self, key: tuple[str, str]) -> bool: ...
    def __getitem__(self, key: tuple[str, str]) -> Any: ...
    def __setitem__(self, key: tuple[str, str], value: float | str | Array) -> None: ...
    def put_grid(self, section: str, *names_and_values: str | Array) -> None: ...
    def has_section(self, section: str) -> bool: ...
    def get_grid(self, section: str, x: str, y: str, z: str) -> tuple[Array, Array, Array]: ...


def read_universe(
    block: Block, redshifts: Array, warn: Callable[[str], None]
) -> CosmologyTables | None:
    """The block's cosmology at `redshifts`; None where the Boltzmann code gave no spectrum."""
    spectra = {name: _read(block, name) for name in (TOTAL, COLD) if block.has_section(name)}
    if not spectra:
        raise ValueError(
            f"the block holds neither {COLD} nor {TOTAL}. Put camb before this module, with "
            "mode = power or all."
        )
    if not all(found.is_physical for found in spectra.values()):
        return None
    neutrinos = _neutrinos(block)
    _check_sigma8(block, spectra, neutrinos, warn)
    history = _cold_power(spectra, neutrinos, warn)
    with naming(" and ".join(spectra)):
        cold = history.at(redshifts)
    if (rate := history.growth_rate(redshifts)) is None:
        warn(
            "The spectra are at too few redshifts to give the growth rate, so it is taken as "
            "omega_m(z)^0.55, which can be 2% off. Raise nz."
        )

    # CosmoSIS gives H/c in 1/Mpc, and distances in Mpc.
    h, grid = block[COSMOLOGY, "h0"], block["distances", "z"]
    with naming("distances"):
        expansion = at_redshifts(redshifts, grid, block["distances", "h"]) * HUBBLE_DISTANCE / h
        distance = at_redshifts(redshifts, grid, block["distances", "d_m"]) * h
    return CosmologyTables.from_power(
        redshifts, cold.k, cold.power, expansion, distance, neutrinos.omegam, rate
    )


def _read(block: Block, section: str) -> Spectra:
    spectra = Spectra(*block.get_grid(section, "z", "k_h", "p_k"))
    if spectra.k[0] > 0.02 or spectra.k[-1] < 0.999:
        raise ValueError(
            f"{section} has k from {spectra.k[0]:.3g} to {spectra.k[-1]:.3g} h/Mpc, and the voids "
            "need at least 0.02 to 1. Set kmax = 10."
        )
    return spectra


def optional(block: Block, name: str, default: Any, section: str = COSMOLOGY) -> Any:
    """The block's own getters with a default would write it there, for later modules to find."""
    if (section, name) not in block:
        return default
    return block[section, name]


def _neutrinos(block: Block) -> Neutrinos:
    omegam, h = block[COSMOLOGY, "omega_m"], block[COSMOLOGY, "h0"]
    physical = optional(block, "omnuh2", optional(block, "mnu", 0.0) / NEUTRINO_MASS)
    density = optional(block, "omega_nu", physical / h**2)
    species = optional(block, "num_nu_massive", optional(block, "num_massive_neutrinos", 1))
    return Neutrinos(omegam, density / omegam, density * h**2 * NEUTRINO_MASS / max(species, 1))


def _check_sigma8(
    block: Block, spectra: dict[str, Spectra], neutrinos: Neutrinos, warn: Callable[[str], None]
) -> None:
    """Stop unless the spectrum has the σ_8 that the chain will show."""
    section = TOTAL if TOTAL in spectra else COLD
    if spectra[section].redshifts.min() > SAME_REDSHIFT:
        warn(f"{section} does not reach z = 0, so it is not checked against sigma_8. Set zmin = 0.")
        return
    today, tolerance = spectra[section].at(np.zeros(1)), SIGMA8_TOLERANCE
    if section == COLD:
        today = today.times(1 / neutrinos.cold_over_total(today))
        tolerance += 0.2 * neutrinos.fraction
    found = today.sigma8()[0]
    for name in ("sigma_8", "sigma8_input", "sigma_8_input"):
        if abs(found / (stated := optional(block, name, found)) - 1) > tolerance:
            raise ValueError(
                f"{section} has a sigma_8 of {found:.4f}, but {COSMOLOGY} has {name} = "
                f"{stated:.4f}. Put this module after any that rescales the spectrum, such as "
                "sigma8_rescale; or give camb sigma_8 in place of A_s."
            )


def _cold_power(
    spectra: dict[str, Spectra], neutrinos: Neutrinos, warn: Callable[[str], None]
) -> Spectra:
    """The power of CDM and baryons, with the amplitude of all matter's."""
    if TOTAL not in spectra:
        return spectra[COLD]
    estimate = spectra[TOTAL].times(neutrinos.cold_over_total(spectra[TOTAL]))
    if COLD not in spectra:
        if neutrinos.fraction > LEAST_NEUTRINOS:
            warn(
                f"The neutrinos have mass, and the block has no {COLD}. It is estimated from "
                f"{TOTAL}, which leaves sigma(R) wrong by up to 0.1% for 0.3 eV. For the exact "
                "one, give camb power_spectra = delta_tot delta_nonu, or class "
                "save_cdm_baryon_power_lin = T."
            )
        return estimate

    # sigma8_rescale scales only the total. On the largest scales neutrinos cluster like the rest,
    # so there the two spectra show what factor was missed.
    cold = spectra[COLD]
    largest = max(cold.k[0], estimate.k[0])
    lowest = np.array([max(cold.redshifts.min(), estimate.redshifts.min())])
    return cold.times(estimate.at(lowest).at_scale(largest) / cold.at(lowest).at_scale(largest))
