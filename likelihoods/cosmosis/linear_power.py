"""Linear power and distances from CAMB, so that the pipeline runs without the standard library."""

from typing import Any

import camb
import numpy as np

REDSHIFTS = np.linspace(0, 2, 17)


def execute(block: Any) -> int:
    omegam, sigma8, h, omegab, ns = (
        block["cosmological_parameters", name]
        for name in ("omega_m", "sigma_8", "h0", "omega_b", "n_s")
    )
    results = camb.get_results(camb.set_params(
        H0=100 * h, ombh2=omegab * h**2, omch2=(omegam - omegab) * h**2, ns=ns, mnu=0,
        redshifts=REDSHIFTS[::-1].tolist(), kmax=10 * h, WantCls=False,
    ))  # fmt: skip
    k, z, power = results.get_linear_matter_power_spectrum()
    block.put_grid(
        "matter_power_lin", "z", z, "k_h", k, "p_k", power * (sigma8 / results.get_sigma8_0()) ** 2
    )
    block["distances", "z"] = REDSHIFTS
    block["distances", "h"] = results.h_of_z(REDSHIFTS)
    block["distances", "d_m"] = results.comoving_radial_distance(REDSHIFTS)
    return 0
