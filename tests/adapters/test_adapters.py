"""Other codes' power spectra and samplers give our likelihood and posterior."""

import runpy

import pytest
from helpers import COSMOLOGY_TOML, ROOT

import voidcosmo as vc
from voidcosmo.adapters import cosmosis_module

EXAMPLE = ROOT / "examples/analysis.toml"
POINTS = [(0.3, 0.81, 1.97), (0.4, 0.95, 2.02), (0.25, 0.8, 1.9)]


@pytest.fixture
def survey_file(tmp_path):
    """Several redshifts and a fiducial cosmology, so that the host's distances count too."""
    import surveys
    from suite import HELD_OUT

    vc.write_voids(
        tmp_path / "voids.txt", surveys.sample_of(HELD_OUT[0], "galaxies", "all corrections").voids
    )
    text = (
        COSMOLOGY_TOML
        + '[[sample]]\ncleaned = "voids.txt"\nb = { mean = 2, sd = 0.1 }\ns = 0.8\nrsd = 0.2\n'
    )
    (tmp_path / "survey.toml").write_text(text)
    return tmp_path / "survey.toml"


def cobaya_info(name):
    return pytest.importorskip("cobaya.yaml").yaml_load_file(
        str(ROOT / "likelihoods/cobaya" / name)
    )


@pytest.mark.parametrize("name", ["voids.yaml", "joint.yaml"])
def test_cobaya_agrees(name, survey_file):
    info, path = cobaya_info(name), EXAMPLE if name == "voids.yaml" else survey_file
    info["likelihood"]["voidcosmo.adapters.cobaya.VoidCounts"]["analysis"] = str(path)
    model, ours = pytest.importorskip("cobaya").get_model(info), vc.Analysis.from_file(path)
    assert list(model.parameterization.sampled_params()) == ours.names
    assert model.prior.pdf[2].std() == pytest.approx(ours.priors["b"].sd, rel=1e-3)
    for point in POINTS:
        assert model.loglike(point, return_derived=False) == pytest.approx(
            ours.log_likelihood(point), abs=0.1
        )


def test_cobayas_chains_can_be_plotted(tmp_path, cli):
    info = {
        "likelihood": {
            "toy": lambda omegam, sigma8: -200 * ((omegam - 0.3) ** 2 + (sigma8 - 0.8) ** 2)
        },
        "params": {
            n: {"prior": {"min": 0, "max": 1.2}, "ref": 0.5, "proposal": 0.05}
            for n in ("omegam", "sigma8")
        },
        "sampler": {"mcmc": {"max_samples": 500, "seed": 1}},
        "output": str(tmp_path / "theirs"),
    }
    pytest.importorskip("cobaya").run(info, no_mpi=True)
    cli(
        "plot",
        tmp_path / "theirs",
        ROOT / "chains/reference",
        "--out",
        tmp_path / "both",
        "--formats",
        "png",
    )
    assert "theirs & reference" in (tmp_path / "both.tex").read_text()


class Block(dict):
    """What the adapter uses of CosmoSIS's DataBlock."""

    def put_grid(self, section, *names_and_values):
        self[section] = names_and_values[1::2]

    def get_grid(self, section, *_):
        return self[section]

    def has_section(self, section):
        return section in self


@pytest.mark.parametrize("real", [False, True])
def test_cosmosis_agrees(real, survey_file):
    make = pytest.importorskip("cosmosis.datablock").DataBlock if real else Block
    theory = runpy.run_path(str(ROOT / "likelihoods/cosmosis/linear_power.py"))["execute"]
    options, ours = make(), vc.Analysis.from_file(survey_file)
    options["module_options", "analysis"] = str(survey_file)
    state = cosmosis_module.setup(options)
    for omegam, sigma8, b in POINTS[:2]:
        block = make()
        for name, value in {
            "omega_m": omegam,
            "sigma_8": sigma8,
            "h0": 0.6711,
            "omega_b": 0.049,
            "n_s": 0.9624,
        }.items():
            block["cosmological_parameters", name] = value
        block["void_parameters", "b"] = b
        assert theory(block) == cosmosis_module.execute(block, state) == 0
        assert block["likelihoods", "voids_like"] == pytest.approx(
            ours.log_likelihood([omegam, sigma8, b]), abs=0.1
        )
