"""Size functions against CosmoBolognaLib, CAMB and closed forms."""

import camb
import numpy as np
import pytest
from helpers import DATA, FIXED
from scipy.integrate import quad
from scipy.special import erf

import voidcosmo as vc
from voidcosmo.theory import background, camb_runs, emulator, growth, variance
from voidcosmo.theory.boltzmann import camb_tables
from voidcosmo.theory.models.scale import Scale
from voidcosmo.theory.models.two_barriers import multiplicity

POWER = np.loadtxt(DATA / "cbl_power_z0.csv", delimiter=",", skiprows=1).T
CBL = vc.Cosmology(0.2711, 0.809, 0.703, 0.0451, 0.96, power=POWER)
RADII = np.geomspace(2, 25, 9)


@pytest.mark.parametrize(
    "row", np.genfromtxt(DATA / "cbl_size_function.csv", delimiter=",", names=True, dtype=None)
)
def test_size_functions_match_cbl(row):
    # CBL's growth factor at z = 1 is 0.2% below the exact one, so it is taken from the table.
    cosmology = vc.Cosmology(0.2711, 0.809 * row["growth_factor"], 0.703, 0.0451, 0.96, power=POWER)
    ours = vc.size_function(
        row["R"], cosmology, 0, str(row["model"]), -0.795, approximate=True, delta_c=1.69
    )
    assert ours == pytest.approx(row["dn_dlnR"], rel=2e-3)
    assert CBL.sigma(row["R_L"], row["z"]) == pytest.approx(row["sigma_RL_z"], rel=2.5e-3)


def test_vdn_matches_a_direct_camb_calculation():
    h, z, mnu = 0.7, 0.7, 0.1
    results = camb.get_results(camb.set_params(
        H0=100 * h, ombh2=0.05 * h**2, omch2=0.25 * h**2 - mnu / 93.14, ns=0.96, mnu=mnu, w=-0.9,
        redshifts=[z, 0], kmax=20, WantCls=False,
    ))  # fmt: skip
    lagrangian = RADII * (1 - 0.7 / 1.5) ** (1 / 3)
    low, sigma, high = (
        results.get_sigmaR(lagrangian * step, var1="delta_nonu", var2="delta_nonu")[0]
        * 0.8
        / results.get_sigma8_0()
        for step in (1 / 1.05, 1, 1.05)
    )
    depth = 1.594 * ((1 - 0.7 / 1.5) ** (-1 / 1.594) - 1)
    j, x = np.arange(1, 400)[:, None], sigma / (depth + 1.686)
    f = 2 * (
        j
        * np.pi
        * x**2
        * np.sin(j * np.pi * depth / (depth + 1.686))
        * np.exp(-((j * np.pi * x) ** 2) / 2)
    ).sum(axis=0)
    direct = f * np.log(low / high) / np.log(1.05**2) / (4 / 3 * np.pi * RADII**3)
    cosmology = vc.Cosmology(0.3, 0.8, h, 0.05, 0.96, mnu, w=-0.9)
    assert (depth / sigma).max() < 4
    np.testing.assert_allclose(vc.size_function(RADII, cosmology, z, b=1.5), direct, rtol=0.01)
    parameters = vars(cosmology) | {"omegak": 0.0}
    assert background.transverse_distance(parameters, z) == pytest.approx(
        results.comoving_radial_distance(z) * h, rel=3e-4
    )


def test_curved_distances_and_growth_match_camb():
    parameters = {
        "omegam": 0.3,
        "h": 0.7,
        "omegab": 0.05,
        "ns": 0.96,
        "mnu": 0,
        "w": -1.1,
        "wa": 0.3,
        "omegak": 0.08,
    }
    results = camb.get_background(
        camb.set_params(
            H0=70,
            ombh2=0.0245,
            omch2=0.1225,
            mnu=0,
            omk=0.08,
            w=-1.1,
            wa=0.3,
            dark_energy_model="ppf",
        )
    )
    assert background.transverse_distance(parameters, 1.0) == pytest.approx(
        1.4 * results.angular_diameter_distance(1.0), rel=3e-4
    )
    early, today = camb_tables(parameters, [1.0, 0.0])[:, variance.LN_SIGMA, 70]
    assert growth.growth_factor(parameters, 1.0) == pytest.approx(np.exp(early - today), rel=1e-3)


@pytest.mark.parametrize("depth", [0.3, 1.8, 2.7, 6.0])
def test_the_multiplicity_integrates_to_the_gamblers_ruin(depth):
    def f(ln_sigma):
        return multiplicity(Scale(1, 1, np.exp([ln_sigma]), 1, 1, 0, -depth, 0))[0]

    assert quad(f, -5, 5, limit=200)[0] == pytest.approx(1.686 / (1.686 + depth), rel=1e-7)


def test_bernardeau_relation():
    contrasts = np.linspace(-0.95, 0.5, 9)
    np.testing.assert_allclose(vc.nonlinear_contrast(vc.linear_contrast(contrasts)), contrasts)
    assert vc.linear_contrast(-0.795) == pytest.approx(-2.71385724)


def test_bias_divides_the_threshold():
    matter = vc.size_function(RADII, CBL, threshold=-0.7 / (0.854 * 2 + 0.42))
    np.testing.assert_allclose(
        vc.size_function(RADII, CBL, b=2, bias_relation=(0.854, 0.42)), matter
    )
    np.testing.assert_allclose(
        vc.size_function(RADII, CBL, bias_relation=(0.854, 0.42)), vc.size_function(RADII, CBL)
    )
    with pytest.raises(ValueError, match="emptier than empty"):
        vc.size_function(RADII, CBL, b=0.6)


def test_delta_c_rises_to_its_matter_dominated_value():
    ratios = [
        vc.size_function(0.3, CBL, z, delta_c="evolving")
        / vc.size_function(0.3, CBL, z, delta_c=1.6865)
        for z in (0, 9)
    ]
    assert ratios[0] < 0.995 and ratios[1] == pytest.approx(1, abs=1e-3)


def test_press_schechter_fills_the_volume_of_its_closed_form():
    radii = np.geomspace(1, 200, 2000)
    density = vc.size_function(radii, CBL, model="press-schechter-volume")
    nu = -vc.linear_contrast(-0.7) / CBL.sigma(0.3 ** (1 / 3))
    assert np.trapezoid(density * 4 / 3 * np.pi * radii**3, np.log(radii)) == pytest.approx(
        1 - erf(nu / 2**0.5), rel=1e-3
    )
    by_number = vc.size_function(RADII, CBL, model="sheth-tormen-number")
    np.testing.assert_allclose(
        0.3 * by_number, vc.size_function(RADII, CBL, model="sheth-tormen-volume")
    )


def test_moving_barrier_matches_a_direct_integration():
    ln_k = np.linspace(np.log(1e-4), np.log(100), 40_000)
    weight = np.exp(np.interp(ln_k, *np.log(POWER)) + 3 * ln_k) / (2 * np.pi**2)
    radius, depth = 10 * 0.3 ** (1 / 3), -vc.linear_contrast(-0.7)
    x = np.exp(ln_k) * radius * np.array([[0.999], [1], [1.001]])
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    low, s, high = np.trapezoid(weight * window**2, ln_k)
    gamma = s * np.trapezoid(weight * ((window[2] - window[0]) / (high - low)) ** 2, ln_k) - 0.25
    barriers = (0.517 * depth - 0.089) * (
        1 + ((0.098 * depth + 0.103) / np.sqrt([low, s, high])) ** 0.87
    )
    delta = barriers[1] / (2 * s) - (barriers[2] - barriers[0]) / (high - low)
    f = (
        np.exp(-(barriers[1] ** 2) / (2 * s))
        / np.sqrt(2 * np.pi * s)
        * (
            np.sqrt(gamma / (2 * np.pi * s)) * np.exp(-s * delta**2 / (2 * gamma))
            + delta / 2 * (1 + erf(delta * np.sqrt(s / (2 * gamma))))
        )
    )
    direct = f * (low - high) / 0.002 / (4 / 3 * np.pi * radius**3)
    assert vc.size_function(10, CBL, model="moving-barrier") == pytest.approx(direct, rel=5e-3)


def test_a_user_can_add_a_model():
    vc.register_model(
        "flat", vc.mass_function_model(lambda sigma, barrier: 0.1 + 0 * sigma), "a test"
    )
    assert vc.list_models()["flat"] == "a test"
    slope = -CBL.sigma_slope(RADII * 0.3 ** (1 / 3))
    np.testing.assert_allclose(
        vc.size_function(RADII, CBL, model="flat"), 0.1 * slope / (4 / 3 * np.pi * RADII**3)
    )
    with pytest.raises(ValueError, match="already"):
        vc.register_model("vdn", print)


def miss(table, **free):
    """The table's largest error in ln σ at one point."""
    point = table.fixed | free
    found = table({name: np.array([value]) for name, value in point.items()})[0]
    return camb_runs.largest_miss(found, camb_tables(point, [0.5]))


def test_interpolated_sigma_matches_camb():
    table = emulator.Emulator(vc.Cosmology(0.3, **FIXED), {"omegam": (0.15, 0.55)}, [0.5])
    assert miss(table, omegam=0.47) < 1e-4
    assert miss(table, omegam=0.15) <= table.error * 1.001 < 2.5e-4


def test_dark_energy_and_curvature_take_few_runs_and_the_error_holds_at_the_corners():
    flat = emulator.Emulator(vc.Cosmology(0.3, **FIXED), {"omegam": (0.15, 0.55)}, [0.5])
    ranges = {"omegam": (0.15, 0.55), "w": (-1.5, -0.5), "wa": (-1, 0.5), "omegak": (-0.1, 0.1)}
    table = emulator.Emulator(vc.Cosmology(0.3, **FIXED), ranges, [0.5])
    assert table.runs <= 2 * flat.runs and table.error < 6e-4
    # Growth alone is 0.2% off at the first, where w + wa = -1/3.
    assert miss(table, omegam=0.16, w=-0.5, wa=0.166, omegak=-0.1) < table.error
    assert miss(table, omegam=0.55, w=-1.5, wa=-1.0, omegak=0.1) < table.error


def test_the_cache_is_reused_keyed_on_every_input_and_mended(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setenv("VOIDCOSMO_CACHE", str(tmp_path))
    monkeypatch.setattr(
        camb_runs,
        "camb_tables",
        lambda point, z, ppf: calls.append(1) or np.full((1, 3, 128), point["h"]),
    )

    def runs(redshift=0.5, **changes):
        before = len(calls)
        table = emulator.Emulator(cosmology := vc.Cosmology(**changes), {}, [redshift])
        assert (table({"omegam": [cosmology.omegam]}) == cosmology.h).all()
        return len(calls) - before

    assert [runs(), runs(), runs(sigma8=0.7), runs(redshift=1)] == [1, 0, 0, 1]
    changes = {
        "omegam": 0.3,
        "h": 0.7,
        "omegab": 0.04,
        "ns": 1,
        "mnu": 0.1,
        "w": -0.9,
        "wa": 0.1,
        "omegak": 0.01,
    }
    assert all(runs(**{name: value}) == 1 for name, value in changes.items())
    for damage in (
        lambda raw: raw[:200],
        lambda raw: raw[:900] + b"\1\2\3" + raw[903:],
        lambda raw: b"",
    ):
        for path in tmp_path.iterdir():
            path.write_bytes(damage(path.read_bytes()))
        assert [runs(), runs()] == [1, 0]


def test_omegam_below_omegab_is_refused():
    with pytest.raises(ValueError, match="not above omegab"):
        vc.Cosmology(omegam=0.04, omegab=0.05)
