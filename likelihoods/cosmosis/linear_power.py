"""Linear power and distances from CAMB, so that the pipeline runs without the standard library."""

import camb
import numpy as np

from voidcosmo.adapters.cosmosis_block import COSMOLOGY, Block, optional

REDSHIFTS = np.linspace(0, 3, 31)
SPECTRA = {"matter_power_lin": "delta_tot", "cdm_baryon_power_lin": "delta_nonu"}


def execute(block: Block) -> int:
    omegam, sigma8, h, omegab, ns = (
        block[COSMOLOGY, name] for name in ("omega_m", "sigma_8", "h0", "omega_b", "n_s")
    )
    mnu, omegak, wa = (optional(block, name, 0.0) for name in ("mnu", "omega_k", "wa"))
    w = optional(block, "w", -1.0)
    if w + wa >= 0 or (cold := (omegam - omegab) * h**2 - mnu / 93.14) <= 0:
        return 1
    settings = camb.set_params(
        H0=100 * h,
        ombh2=omegab * h**2,
        omch2=cold,
        mnu=mnu,
        ns=ns,
        omk=omegak,
        w=w,
        wa=wa,
        dark_energy_model="ppf",
        redshifts=REDSHIFTS[::-1].tolist(),
        kmax=6 * h,
        WantCls=False,
    )
    results = camb.get_results(settings)
    scale = (sigma8 / results.get_sigma8_0()) ** 2
    for section, species in SPECTRA.items():
        k, z, power = results.get_linear_matter_power_spectrum(species, species)
        block.put_grid(section, "z", z, "k_h", k, "p_k", scale * power)
    block["distances", "z"] = REDSHIFTS
    block["distances", "h"] = results.h_of_z(REDSHIFTS)
    block["distances", "d_m"] = (1 + REDSHIFTS) * results.angular_diameter_distance(REDSHIFTS)
    return 0
