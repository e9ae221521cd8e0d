"""Each adapter on a survey with its correlation: far from flat ΛCDM, and as it was released."""

import json
import runpy

import hosts
import numpy as np
import pytest
from helpers import COSMOLOGY_TOML, DATA, FIXED, ROOT
from hosts import COSMOLOGY, VOIDS, Block

import voidcosmo as vc
from voidcosmo.adapters import cosmosis_module
from voidcosmo.adapters.spectra import rows_for

RELEASED = DATA / "released"
TABLE = "voidcosmo.adapters.cobaya.SigmaTable"
FLAT = {"omegam": 0.3, "sigma8": 0.81, "mnu": 0.1, "w": -1.0, "wa": 0.0, "omegak": 0.0, **FIXED}
CURVED = FLAT | {"w": -0.6, "wa": -0.7, "omegak": 0.15}


def survey_file(folder, more=""):
    (folder / "survey.toml").write_text(
        f"{COSMOLOGY_TOML}[[sample]]\ncleaned = '{RELEASED / 'survey.txt'}'\n"
        "correlation = true\n"
        f"b = {{ min = 1, max = 4 }}\nb_slope = {{ min = -1, max = 1 }}\n{more}"
    )
    return folder / "survey.toml"


def in_cosmosis(path, block, galaxies):
    block |= {("void_parameters", name): value for name, value in galaxies.items()}
    assert cosmosis_module.execute(block, hosts.cosmosis_state(path)) == 0
    return block["likelihoods", "voids_like"]


def in_cobaya(path, theory, params, galaxies):
    cobaya = pytest.importorskip("cobaya")
    info = {"likelihood": {VOIDS: {"analysis": str(path)}}, "theory": theory, "params": params}
    return cobaya.get_model(info).loglike(galaxies, return_derived=False)


@pytest.fixture(scope="module")
def curved(tmp_path_factory):
    """The file, its galaxies' parameters, and our own ln L."""
    path = survey_file(tmp_path_factory.mktemp("curved"))
    (sample,) = vc.Analysis.from_file(path).samples
    assert set(sample.statistics) == {"counts", *sample.calibration.multipoles} > {"counts"}
    analysis = vc.Analysis(CURVED, sample)
    medians = analysis.prior_transform([0.5] * len(analysis.names))
    galaxies = dict(zip(analysis.names, medians.tolist(), strict=True)) | {"b": 1.7}
    ours = analysis.log_likelihood(list(galaxies.values()))
    assert abs(ours - vc.Analysis(FLAT, sample).log_likelihood(list(galaxies.values()))) > 1
    return path, galaxies, ours


def test_cosmosis_with_dark_energy_and_curvature(curved):
    path, galaxies, ours = curved
    names = {"omegam": "omega_m", "sigma8": "sigma_8", "h": "h0", "omegab": "omega_b"}
    names |= {"ns": "n_s", "omegak": "omega_k"}
    block = Block({(COSMOLOGY, names.get(name, name)): value for name, value in CURVED.items()})
    execute = runpy.run_path(str(ROOT / "likelihoods/cosmosis/linear_power.py"))["execute"]
    assert execute(Block(block | {(COSMOLOGY, "wa"): 0.7})) != 0 == execute(block)
    assert in_cosmosis(path, block, galaxies) == pytest.approx(ours, abs=0.05)


@pytest.mark.parametrize(
    "theory", [{TABLE: None}, {"camb": {"extra_args": {"dark_energy_model": "ppf"}}}]
)
def test_cobaya_with_dark_energy_and_curvature(theory, curved):
    path, galaxies, ours = curved
    h = FIXED["h"]
    params = {name: CURVED[name] for name in ("sigma8", "ns", "mnu", "w", "wa")}
    params |= {"H0": 100 * h, "ombh2": 0.049 * h**2, "omch2": 0.251 * h**2 - 0.1 / 93.14}
    params["omk"] = CURVED["omegak"]
    assert in_cobaya(path, theory, params, galaxies) == pytest.approx(ours, abs=0.05)


# The made-up universe, and the point, for which the first of the released ln L is stored.
K, H = np.geomspace(1e-4, 50, 400), 0.7
GALAXIES = {"b": 2.0, "b_slope": 0.0, "s": 0.7, "rsd": 0.22}


def power(z):
    return 2e6 * K / (1 + (K / 0.03) ** 1.45) ** 2 / (1 + z[:, None]) ** 1.6


def hubble(z):
    return 100 * H * np.sqrt(0.3 * (1 + np.atleast_1d(z)) ** 3 + 0.7)


def distance(z):
    return 3000 * z / (1 + 0.27 * z) / H


@pytest.fixture
def released(tmp_path):
    path = survey_file(tmp_path, 'calibration = "haloes-1"\n')
    stored = json.loads((RELEASED / "results.json").read_text())["survey, haloes-1, quadrupole"]
    redshifts = np.array(vc.read_voids(RELEASED / "survey.txt").record.region.redshifts)
    return path, rows_for(redshifts), stored[0]


def test_cosmosis_gives_the_released_likelihood(released):
    path, z, stored = released
    block = Block({(COSMOLOGY, "h0"): H, (COSMOLOGY, "omega_m"): 0.3})
    block.put_grid("matter_power_lin", "z", z, "k_h", K, "p_k", power(z))
    block.put_grid("distances", "z", z, "h", hubble(z) / 299792.458, "d_m", distance(z))
    assert in_cosmosis(path, block, GALAXIES) == pytest.approx(stored, rel=1e-9)
    # This spectrum's σ falls as (1 + z)^-0.8, whatever its Ω_m.
    derived = block["void_parameters", "fsigma8"] / block["void_parameters", "bsigma8"]
    assert derived == pytest.approx(0.8 / 2.0, rel=1e-6)


def test_cobaya_gives_the_released_likelihood(released):
    path, rows, stored = released

    class MadeUp(pytest.importorskip("cobaya.theory").Theory):
        def get_can_support_params(self):
            return ["omegam"]

        def get_Pk_grid(self, var_pair, nonlinear):
            return K * H, rows, power(rows) / H**3

        def get_Hubble(self, z):
            return hubble(z)

        def get_angular_diameter_distance(self, z):
            return distance(z) / (1 + z)

    found = in_cobaya(path, {"made_up": MadeUp}, {"omegam": 0.3}, GALAXIES)
    assert found == pytest.approx(stored, rel=1e-9)
