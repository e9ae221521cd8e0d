"""The CosmoSIS module gives our ln L from the blocks that the standard library leaves, or stops."""

import configparser
import logging

import hosts
import numpy as np
import pytest
from helpers import ROOT
from hosts import COSMOLOGY, Block
from scipy.interpolate import CubicSpline

from voidcosmo.adapters import cosmosis_module
from voidcosmo.adapters.cosmosis_block import COLD, TOTAL, read_universe
from voidcosmo.adapters.spectra import at_redshifts

MASSLESS, MASSIVE = (0.3, 0.81, 2.0, 0.0), (0.3, 0.81, 2.0, 0.3)
Z = np.array([0.23, 0.71])


def without(block, section):
    return Block({key: value for key, value in block.items() if key[0] != section})


def universe_of(block, redshifts=Z):
    said = []
    return read_universe(block, redshifts, said.append), said


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("point", [MASSLESS, (0.3, 0.87, 1.9, 0.0), MASSIVE])
def test_it_agrees_after_sigma8_rescale(point, real, survey_file):
    make = pytest.importorskip("cosmosis.datablock").DataBlock if real else Block
    assert abs(hosts.cosmosis_difference(survey_file, point, make)) < 0.1


def test_without_the_cold_spectrum_neutrinos_are_allowed_for_and_mentioned():
    block = hosts.rescaled_block(MASSIVE, {})
    exact, silence = universe_of(block)
    estimate, said = universe_of(without(block, COLD))
    assert not silence and "power_spectra = delta_tot delta_nonu" in said[0]
    assert np.abs(estimate.tables - exact.tables)[0, :, 0, 50:95].max() < 1e-3
    # Ignoring them would be far worse.
    ignored, said = universe_of(Block(without(block, COLD) | {(COSMOLOGY, "mnu"): 0.0}))
    assert not said and np.abs(ignored.tables - exact.tables)[0, :, 0, 50:95].max() > 0.015


@pytest.mark.parametrize("point", [MASSLESS, MASSIVE])
def test_a_lone_cold_spectrum_is_held_to_sigma8(point):
    block = without(hosts.rescaled_block(point, {}), TOTAL)
    with pytest.raises(ValueError, match="cdm_baryon_power_lin has a sigma_8 of 0.70"):
        universe_of(block)
    block[COLD, "p_k"] = block[COLD, "p_k"] * (point[1] / 0.7) ** 2
    expected = universe_of(hosts.rescaled_block(point, {}))[0]
    np.testing.assert_allclose(universe_of(block)[0].tables, expected.tables, atol=2e-4)


@pytest.mark.parametrize("name", ["sigma_8", "sigma8_input", "sigma_8_input"])
def test_a_sigma8_that_the_spectrum_does_not_have_stops_the_run(name):
    block = Block(hosts.rescaled_block(MASSLESS, {}) | {(COSMOLOGY, name): 0.82})
    with pytest.raises(ValueError, match=f"sigma_8 of 0.81.* {name} = 0.82"):
        universe_of(block)


def test_the_coarse_grid_of_the_class_module_passes():
    block, k = hosts.rescaled_block(MASSIVE, {}), np.geomspace(1e-4 / 0.6711, 10, 100)
    fine = universe_of(block)[0]
    for section in (TOTAL, COLD):
        spline = CubicSpline(np.log(block[section, "k_h"]), np.log(block[section, "p_k"]), axis=1)
        block.put_grid(section, "k_h", k, "p_k", np.exp(spline(np.log(k))))
    assert np.abs(universe_of(block)[0].tables - fine.tables)[0, :, 0, 50:95].max() < 5e-4


def test_a_block_that_lacks_what_is_needed_says_what():
    block = hosts.rescaled_block(MASSLESS, {})
    with pytest.raises(ValueError, match="Put camb before"):
        universe_of(without(without(block, COLD), TOTAL))
    with pytest.raises(ValueError, match="matter_power_lin.*Widen zmin and zmax"):
        universe_of(block, np.array([3.5]))
    with pytest.raises(ValueError, match="Set kmax"):
        universe_of(Block(block | {(COLD, "k_h"): block[COLD, "k_h"] / 10}))


def test_rows_are_interpolated_unless_they_are_too_few():
    grid = np.array([1.3, 0.9, 0.55, 0.25, 0.0])
    np.testing.assert_allclose(at_redshifts(Z, grid, 1 / (1 + grid)), 1 / (1 + Z), rtol=1e-4)
    assert at_redshifts(np.array([0.5]), np.array([0.50001]), np.array([7.0])) == [7.0]
    for sparse in (grid[::2], 5 * grid):
        with pytest.raises(ValueError, match="Raise nz"):
            at_redshifts(Z, sparse, sparse)


def test_a_failed_spectrum_has_no_likelihood(box_file):
    state = hosts.cosmosis_state(box_file())
    block = hosts.rescaled_block(MASSLESS, dict.fromkeys(state.voids.priors, 1.0))
    block[COLD, "p_k"] = block[COLD, "p_k"] * np.nan
    assert cosmosis_module.execute(block, state) != 0


def test_warnings_are_logged_at_the_start_and_only_once(box_file, caplog):
    path = box_file('model = "vdn"\ns = 0.8\n')
    with caplog.at_level(logging.INFO):
        state = hosts.cosmosis_state(path)
    assert "[uncalibrated]" in caplog.text and f"voidcosmo check {path} ROOT" in caplog.text
    block = hosts.rescaled_block(MASSLESS, {"b": 2.0, "s": 0.7})
    assert cosmosis_module.execute(block, state) == cosmosis_module.execute(block, state) == 0
    assert caplog.text.count("s in [void_parameters] has no effect") == 1
    with pytest.raises(ValueError, match=r"needs b. Add each to \[void_parameters\]"):
        cosmosis_module.execute(hosts.rescaled_block(MASSLESS, {}), state)


def test_two_modules_need_a_suffix(box_file):
    first, second = box_file('model = "vdn"'), box_file('model = "vdn"')
    block = hosts.rescaled_block(MASSLESS, {"b": 2.0, "b_south": 1.2})
    cosmosis_module.execute(block, hosts.cosmosis_state(first))
    with pytest.raises(ValueError, match="both write voids_like.*suffix"):
        cosmosis_module.execute(block, hosts.cosmosis_state(second))
    cosmosis_module.execute(block, hosts.cosmosis_state(second, suffix="south"))
    assert block["likelihoods", "voids_south_like"] != block["likelihoods", "voids_like"]
    derived = [block["void_parameters", name] for name in ("bsigma8", "bsigma8_south")]
    # The growth factor at z = 0.5 is 0.773.
    np.testing.assert_allclose(derived, np.array([2.0, 1.2]) * 0.81 * 0.773, rtol=2e-3)


def test_the_values_are_those_that_the_standard_library_needs():
    values = configparser.ConfigParser()
    values.read(ROOT / "likelihoods/cosmosis/values.ini")
    assert {"tau", "n_s", "sigma_8", "omega_m", "omega_b", "h0", "mnu"} <= set(values[COSMOLOGY])


def test_the_pipelines_in_cosmosis(tmp_path, monkeypatch, caplog):
    runtime = pytest.importorskip("cosmosis.runtime")
    monkeypatch.chdir(ROOT)
    expected, tracers = hosts.ours(hosts.EXAMPLE, (0.3, 0.81, 2.01, 0.0))
    values = (ROOT / "likelihoods/cosmosis/values.ini").read_text()
    (tmp_path / "values.ini").write_text(values[: values.index("\n[void_parameters]")])
    ini = "likelihoods/cosmosis/pipeline.ini"

    # A parameter that the values lack is added, with the analysis file's prior.
    pipeline = runtime.LikelihoodPipeline(ini, values=str(tmp_path / "values.ini"), priors=[])
    assert [p.name for p in pipeline.varied_params] == ["omega_m", "sigma_8", *tracers]
    assert pipeline.varied_params[2].prior.sigma == 0.04
    results = pipeline.run_results(pipeline.start_vector())
    assert results.like == pytest.approx(expected, abs=0.1) and np.isfinite(results.extra).all()

    runtime.LikelihoodPipeline(ini)
    assert "flat prior" not in caplog.text
    runtime.LikelihoodPipeline(ini, priors=[])
    assert "b has a flat prior" in caplog.text

    monkeypatch.setenv("CSL_DIR", "library")
    standard = runtime.Inifile("likelihoods/cosmosis/standard_library.ini")
    assert standard.get("pipeline", "modules") == "consistency camb voids"
    assert standard.get("camb", "file") == "library/boltzmann/camb/camb_interface.py"
    assert standard.get("voids", "analysis") == "examples/analysis.toml"
