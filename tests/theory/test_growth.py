"""The growth rate, ours and that from a host's spectra, against CAMB and a closed form."""

import camb
import numpy as np
import pytest
from scipy.integrate import quad

import voidcosmo as vc
from voidcosmo.adapters.spectra import Spectra, rows_for
from voidcosmo.theory import growth
from voidcosmo.theory.tables import CosmologyTables

Z = np.array([0.0, 0.5, 1.6])


def test_lambda_matches_heaths_integral():
    def unnormalised(a):
        def expansion(a):
            return np.sqrt(0.3 / a**3 + 0.1 / a**2 + 0.6)

        return expansion(a) * quad(lambda x: (x * expansion(x)) ** -3, 0, a)[0]

    factor = np.vectorize(unnormalised)
    a, parameters = 1 / (1 + Z), {"omegam": 0.3, "omegak": 0.1}
    np.testing.assert_allclose(growth.growth_factor(parameters, Z), factor(a) / factor(1), 2e-5)
    rate = np.log(factor(a * 1.001) / factor(a / 1.001)) / np.log(1.001**2)
    np.testing.assert_allclose(growth.growth_rate(parameters, Z), rate, 2e-5)


@pytest.mark.parametrize(
    "more",
    [
        {"w": -0.5, "wa": 0.0, "omegak": 0.0, "mnu": 0.0},
        {"w": -0.42, "wa": -1.75, "omegak": 0.05, "mnu": 0.6},
    ],
)
def test_the_rate_is_that_of_cambs_cold_sigma8(more):
    """CAMB's own f σ_8 comes from the velocities, and so owes nothing to a difference in time."""
    h, rows = 0.68, rows_for(Z)
    results = camb.get_results(camb.set_params(
        H0=100 * h, ombh2=0.049 * h**2, omch2=0.261 * h**2 - more["mnu"] / 93.14, mnu=more["mnu"],
        w=more["w"], wa=more["wa"], omk=more["omegak"], dark_energy_model="ppf",
        redshifts=rows[::-1].tolist(), kmax=2, WantCls=False,
    ))  # fmt: skip
    k, z, power = results.get_linear_matter_power_spectrum("delta_nonu", "delta_nonu")
    cold = results.get_sigmaR(8.0, var1="delta_nonu", var2="delta_nonu")
    with_velocity = results.get_sigmaR(8.0, var1="delta_nonu", var2="v_newtonian_cdm")
    exact = ((with_velocity / cold) ** 2)[::-1][np.searchsorted(rows, Z)]
    ours = growth.growth_rate({"omegam": 0.31, "h": h, **more}, Z)
    np.testing.assert_allclose(ours, exact, rtol=3e-3)
    np.testing.assert_allclose(Spectra(z, k, power).growth_rate(Z), exact, rtol=3e-3)
    assert Spectra(z[:2], k, power[:2]).growth_rate(Z[:1]) is None


def test_the_tables_of_one_cosmology_grow_at_their_own_rate():
    k = np.geomspace(1e-4, 50, 400)
    cosmology = vc.Cosmology(w=-0.6, power=(k, 2e6 * k / (1 + (k / 0.03) ** 1.45) ** 2))
    tables = CosmologyTables.of(cosmology, [1.5 / 1.01 - 1, 0.5, 1.5 * 1.01 - 1])
    late, _, early = tables.sigma(np.arange(3), 8.0)[0]
    assert tables.growth_rate[0, 1] == pytest.approx(np.log(late / early) / np.log(1.01**2), 1e-3)
