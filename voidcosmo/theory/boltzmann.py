"""Linear power from CAMB (Lewis, Challinor & Lasenby 2000)."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..support.checks import Array
from . import variance

# The neutrino mass in eV that gives Ω_ν h² = 1.
NEUTRINO_MASS = 93.14
# In h/Mpc. With the power law beyond it, σ(1 Mpc/h) is within 0.002% of that for twice as far.
K_MAX = 6.0


def cold_dark_matter(parameters: Mapping[str, Array] | Mapping[str, float]) -> Array:
    """Ω_c h², which CAMB accepts even when it is negative."""
    p = parameters
    return np.asarray((p["omegam"] - p["omegab"]) * p["h"] ** 2 - p["mnu"] / NEUTRINO_MASS)


def camb_tables(
    parameters: Mapping[str, float], redshifts: Sequence[float], ppf: bool = False
) -> Array:
    """Variance tables (redshift, 3, radii) of CDM and baryons, for a total-matter σ_8 of 1.

    A constant w is a fluid, unless `ppf` asks for the model that a varying one always has. That
    is twice as fast, and its σ differs by under 0.01% at w = -0.5.
    """
    import camb

    p, ascending = parameters, np.unique([0.0, *redshifts])
    try:
        settings = camb.set_params(
            H0=100 * p["h"], ombh2=p["omegab"] * p["h"] ** 2, omch2=float(cold_dark_matter(p)),
            ns=p["ns"], mnu=p["mnu"], omk=p["omegak"], w=p["w"], wa=p["wa"],
            dark_energy_model="ppf" if ppf or p["wa"] else "fluid",
            redshifts=ascending[::-1].tolist(), kmax=K_MAX * p["h"], WantCls=False,
        )  # fmt: skip
        results = camb.get_results(settings)
    except (camb.CAMBError, ValueError) as error:
        raise ValueError(f"CAMB cannot compute {dict(p)}: {error}. Narrow the priors.") from None
    k, _, total = results.get_linear_matter_power_spectrum("delta_tot", "delta_tot")
    cold = results.get_linear_matter_power_spectrum("delta_nonu", "delta_nonu")[2]
    sigma8 = variance.integrate(variance.resample(k, total[0]))[1]
    power = variance.resample(k, cold[np.searchsorted(ascending, redshifts)]) / sigma8**2
    return variance.integrate(power)[0]
