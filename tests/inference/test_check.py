"""voidcosmo check, with and without other samplers' chains."""

import numpy as np
import pytest
from helpers import COSMOLOGY_TOML, made_up_counts

import voidcosmo as vc
from voidcosmo.inference.runs.any_chain import read_any_chain
from voidcosmo.inference.runs.resuming import likelihood_fingerprint

COBAYA = """
params:
  omegam: {prior: {min: 0.15, max: 0.55}}
  sigma8: {prior: {min: %s, max: 1.2}}
  H0: {value: 67.11}
  ns: {value: 0.9624}
  b_LRG: {prior: {min: 1.75, max: 2.25}}
likelihood: {voids: null}
sampler: {mcmc: {}}
"""
COSMOSIS = """\
#cosmological_parameters--omega_m\tcosmological_parameters--sigma_8_input\tvoid_parameters--b\tlog_weight
## START_OF_VALUES_INI
## [cosmological_parameters]
## omega_m = 0.15 0.3 0.55
## h0 = 0.6711
## omega_b = 0.049
## END_OF_VALUES_INI"""


def write_analysis(folder, more="threshold = -0.7"):
    counts = made_up_counts(b=2.0, density=0.003, volume=1e9)
    (path := folder / "box.toml").write_text(
        f"{COSMOLOGY_TOML}[[sample]]\ncounts = {counts.counts.tolist()}\nedges = {counts.edges.tolist()}\n"
        "volume = 1e9\nredshift = 0.5\ntracer_density = 0.003\nb = { mean = 2, sd = 0.05 }\ns = 1\n"
        + more
    )
    return path


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path = write_analysis(tmp_path_factory.mktemp("check"))
    result = vc.Analysis.from_file(path).run()
    return path, np.random.default_rng(0).permutation(result.samples.samples[:, :3])[:3000]


def write_cobaya(root, points, least=0.5, names="omegam sigma8 b_LRG"):
    rows = np.c_[np.ones(len(points)), np.zeros(len(points)), points, np.zeros((len(points), 4))]
    header = f"weight minuslogpost {names} minuslogprior minuslogprior__0 chi2 chi2__voids"
    np.savetxt(f"{root}.1.txt", rows, header=header)
    root.with_suffix(".updated.yaml").write_text(COBAYA % least)
    return root


def test_without_a_chain_nothing_is_sampled_or_written(tmp_path, cli):
    printed = cli("check", write_analysis(tmp_path, 'model = "vdn"'))
    assert "real space" in printed and "Sampled: b, 2 +/- 0.05" in printed
    assert "warning [uncalibrated]" in printed and "warning [assumed]" in printed
    assert [path.name for path in tmp_path.iterdir()] == ["box.toml"]


def test_sound_chains_have_no_warnings(run, tmp_path, cli):
    path, points = run
    np.savetxt(
        tmp_path / "sis.txt", np.c_[points, points[:, 0] * 1e-3], header=COSMOSIS, comments=""
    )
    for root in (
        path.parent / "chains/box",
        write_cobaya(tmp_path / "cob", points),
        tmp_path / "sis.txt",
    ):
        printed = cli("check", path, root)
        assert "No warnings." in printed
        assert float(printed.split("sigma8 = ")[1].split()[0]) == pytest.approx(
            points[:, 1].mean(), abs=0.005
        )


def test_the_samplers_own_prior_and_faults_are_found(run, tmp_path, cli):
    path, points = run
    least = round(np.median(points[:, 1]), 3)
    assert "[prior-edge]" in cli(
        "check", path, write_cobaya(tmp_path / "c", points[points[:, 1] > least], least)
    )
    assert "[poor-fit]" in cli("check", path, write_cobaya(tmp_path / "c", points * [1, 0.75, 1]))
    drifting = points[points[:, 0].argsort()]
    assert "[not-converged]" in cli("check", path, write_cobaya(tmp_path / "c", drifting))


def test_a_chain_of_something_else_is_refused(run, tmp_path, cli):
    path, points = run
    for header, error in [
        ("omegam sigma8 c", "all of b"),
        ("omegam As b", "not hold sigma8"),
        ("b", "name each"),
    ]:
        np.savetxt(tmp_path / "table.txt", points, header=header)
        cli("check", path, tmp_path / "table.txt", fails=error)
    np.savetxt(tmp_path / "table.txt", points[:, [0, 1, 2, 2]], header="omegam sigma8 b_N b_S")
    cli("check", path, tmp_path / "table.txt", fails="--suffix")
    assert "No warnings." in cli("check", path, tmp_path / "table.txt", "--suffix", "S")
    cli("check", path, tmp_path / "absent", fails="no chains there")


def test_physical_densities_become_our_parameters(tmp_path):
    np.savetxt(tmp_path / "t.txt", [[50, 0.0125, 0.0625]], header="H0 omega_b omega_cdm")
    found = read_any_chain(tmp_path / "t.txt", 0).cosmology()
    assert {k: x[0] for k, x in found.items()} == pytest.approx(
        {"h": 0.5, "omegab": 0.05, "omegam": 0.3}
    )


def test_a_likelihoods_fingerprint_follows_its_samples_alone(tmp_path):
    def fingerprint(more):
        return likelihood_fingerprint(
            vc.Analysis.from_file(write_analysis(tmp_path, more)).posterior.likelihood
        )

    assert fingerprint("") == fingerprint("# A remark.\n[sampler]\nsteps = 9")
    assert len({fingerprint(more) for more in ("", "threshold = -0.6", 'model = "vdn"')}) == 3
