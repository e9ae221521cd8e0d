"""Cobaya gives our ln L, whichever theory it has, and does nothing doubtful in silence."""

import logging

import hosts
import numpy as np
import pytest
from helpers import FIXED, PRIORS, ROOT
from hosts import COSMOLOGY, VOIDS

import voidcosmo as vc

cobaya = pytest.importorskip("cobaya")
TABLE = "voidcosmo.adapters.cobaya.SigmaTable"
MASSLESS, MASSIVE = (0.3, 0.81, 2.0, 0.0), (0.3, 0.81, 2.0, 0.3)
TEXTBOOK = 'model = "vdn"\n'


def with_table(likelihoods, **params):
    """An input for the table of helpers.PRIORS, which other tests have filled the cache for."""
    sampled = {
        name: {"prior": {"min": PRIORS[name].min, "max": PRIORS[name].max}, "proposal": 0.01}
        for name in ("omegam", "sigma8")
    }
    params = {**sampled, **FIXED, "mnu": 0.0, **params}
    return {
        "likelihood": likelihoods,
        "theory": {TABLE: None},
        "params": {name: value for name, value in params.items() if value != "absent"},
    }


def voids(path, **options):
    return {"class": VOIDS, "analysis": str(path), **options}


def middle(model, **values):
    medians = [prior.median() for prior in model.prior.pdf]
    return dict(zip(model.parameterization.sampled_params(), medians, strict=True)) | values


def warnings_in(caplog):
    return " ".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)


@pytest.mark.parametrize("point", [MASSLESS, MASSIVE])
@pytest.mark.parametrize("code", ["camb", "class"])
def test_the_boltzmann_codes_agree_with_ours(code, point, survey_file):
    pytest.importorskip({"camb": "camb", "class": "classy"}[code])
    assert abs(hosts.cobaya_difference(code, survey_file, point)) < (0.1 if code == "camb" else 0.2)


class LikeClass(cobaya.theory.Theory):
    """As CLASS does, it takes what nothing else claims, and gives falling redshifts of its own."""

    def get_allow_agnostic(self):
        return True

    def get_can_provide_params(self):
        return ["omegam"]

    def calculate(self, state, want_derived=True, omegam=0.4, sigma8=0.81):
        state["block"] = hosts.rescaled_block((omegam, sigma8, None, 0.0), {})

    def get_Pk_grid(self, var_pair, nonlinear):
        block, rows = self.current_state["block"], [12, 9, 6, 3, 0]
        z, k, power = block.get_grid("matter_power_lin", "z", "k_h", "p_k")
        h = block[COSMOLOGY, "h0"]
        return k * h, z[rows], power[rows] / h**3

    def get_Hubble(self, z):
        return 67.11 * np.sqrt(0.3 * (1 + np.atleast_1d(z)) ** 3 + 0.7)

    def get_angular_diameter_distance(self, z):
        grid = np.linspace(0, z, 200)
        return 299792.458 * np.trapezoid(1 / self.get_Hubble(grid), grid, axis=0) / (1 + z)


def test_a_theory_like_class_keeps_its_omegam_and_has_its_rows_interpolated(survey_file):
    info = with_table({"voids": voids(survey_file)})
    info["theory"] = {"like_class": LikeClass}
    info["params"] = {name: info["params"][name] for name in ("omegam", "sigma8")}
    model = cobaya.get_model(info)
    assert "omegam" in model.theory["like_class"].input_params
    expected, tracers = hosts.ours(survey_file, MASSLESS)
    found = model.loglike({"omegam": 0.3, "sigma8": 0.81, **tracers}, return_derived=False)
    assert found == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("name", ["voids", "joint"])
def test_the_table_gives_our_likelihood_and_priors(name):
    model, ours = cobaya.get_model(hosts.cobaya_input(name)), vc.Analysis.from_file(hosts.EXAMPLE)
    assert list(model.parameterization.sampled_params()) == ours.names
    assert model.prior.pdf[2].std() == pytest.approx(ours.priors["b"].sd, rel=1e-3)
    for point in ours.prior_transform(np.random.default_rng(1).random((5, len(ours.names)))):
        found = model.loglike(point, return_derived=False)
        assert found == pytest.approx(ours.log_likelihood(point), rel=1e-8)


def test_mnu_does_what_it_says_with_the_table(survey_file):
    info = hosts.cobaya_input("voids", survey_file, mnu=0.3)
    info["params"]["omegam"] = {"value": 0.3, "drop": True}
    expected, tracers = hosts.ours(survey_file, MASSIVE)
    found = cobaya.get_model(info).loglike({"sigma8": 0.81, **tracers}, return_derived=False)
    assert found == pytest.approx(expected, abs=1e-6)
    assert abs(expected - hosts.ours(survey_file, MASSLESS)[0]) > 0.5


class Bao(cobaya.likelihood.Likelihood):
    """It asks what Cobaya's BAO likelihoods ask, which take ten seconds to import."""

    def get_requirements(self):
        distances = ("Hubble", "angular_diameter_distance", "comoving_radial_distance")
        return {name: {"z": [0.51, 2.33]} for name in distances} | {"rdrag": None}

    def logp(self, **_):
        host, z = self.provider, [0.51, 2.33]
        radial, angular = (
            host.get_comoving_radial_distance(z),
            host.get_angular_diameter_distance(z),
        )
        rates = [*host.get_Hubble(z), *host.get_Hubble(z, units="1/Mpc")]
        self.found = [host.get_param("rdrag"), *rates, *radial, *angular]
        return 0.0


def test_the_table_gives_bao_what_camb_does():
    params = {"ombh2": 0.0224, "mnu": 0.06, "omk": 0.03, "w": -0.9, "ns": 0.96}
    params |= {
        "H0": {"prior": {"min": 60, "max": 80}},
        "omch2": {"prior": {"min": 0.05, "max": 0.25}},
    }
    found = []
    for theory, more in [(TABLE, {"sigma8": 0.8}), ("camb", {})]:
        info = {"likelihood": {"bao": Bao}, "theory": {theory: None}, "params": params | more}
        model = cobaya.get_model(info)
        model.loglike([70, 0.121])
        found.append(model.likelihood["bao"].found)
    assert found[0][0] == pytest.approx(found[1][0], rel=1e-4)
    np.testing.assert_allclose(*found, rtol=6e-4)


@pytest.mark.parametrize(
    ("params", "requires", "message"),
    [
        ({"sigma8": "absent", "As": 2e-9}, {}, "needs sigma8"),
        ({"mnu": "absent"}, {}, "needs mnu"),
        ({"H0": 70.0}, {}, "h or H0, not both"),
        ({"omegam": {"prior": {"min": 0.01, "max": 0.5}}}, {}, "omegam goes down to 0.01"),
        ({}, {"Hubble": {"z": [1090.0]}}, "only up to z = 5"),
    ],
)
def test_the_table_refuses_what_it_cannot_do(params, requires, message, box_file):
    other = {"external": lambda _self=None: 0.0, "requires": requires}
    likelihoods = {"voids": voids(box_file())} | ({"other": other} if requires else {})
    with pytest.raises(cobaya.LoggedError, match=message):
        cobaya.get_model(with_table(likelihoods, **params))


def test_a_suffix_gives_an_instance_its_own_parameters(box_file, survey_file, caplog):
    path = box_file(TEXTBOOK)
    alone = cobaya.get_model(with_table({"voids": voids(path)}))
    likelihoods = {"north": voids(path), "south": voids(path, suffix="south")}
    model = cobaya.get_model(with_table(likelihoods, voids_bsigma8=None, voids_fsigma8_south=None))
    assert "suffix" not in warnings_in(caplog) and "same volume" in warnings_in(caplog)
    point = {"omegam": 0.3, "sigma8": 0.81}
    found, derived = model.loglikes(point | {"b": 1.9, "b_south": 2.1})
    assert found.tolist() == [alone.loglike(point | {"b": b})[0] for b in (1.9, 2.1)]
    # At z = 0.5, the growth factor is 0.773 and its rate 0.749.
    np.testing.assert_allclose(derived, np.array([1.9, 0.749]) * 0.81 * 0.773, rtol=4e-3)
    with pytest.raises(cobaya.LoggedError, match="suffix may hold only"):
        cobaya.get_model(with_table({"voids": voids(path, suffix="a b")}))


@pytest.mark.parametrize(
    ("more", "options", "warned"),
    [
        ("", {}, True),
        ("", {"suffix": "lrg"}, False),
        ('tracer = "LRG"', {}, False),
        ('tracer = "{}"', {}, True),
    ],
)
def test_sharing_that_was_not_asked_for_gets_a_warning(more, options, warned, box_file, caplog):
    likelihoods = {
        name: voids(box_file(TEXTBOOK + more.format(name)), **options)
        for name in ("north", "south")
    }
    model = cobaya.get_model(with_table(likelihoods))
    assert len(model.parameterization.sampled_params()) == 3
    assert ("north and south share b" in warnings_in(caplog)) == warned


def test_the_hosts_fsigma8_is_left_to_the_host(box_file):
    info = hosts.cobaya_input("camb", box_file())
    growth = {"external": lambda _self=None: 0.0, "requires": {"fsigma8": {"z": [0.5]}}}
    info["likelihood"]["growth"], info["params"]["voids_fsigma8"] = growth, None
    assert cobaya.get_model(info).provider.requirement_providers["fsigma8"].get_name() == "camb"


def test_notices_reach_the_log_but_for_those_on_the_files_cosmology(box_file, caplog, recwarn):
    path = box_file("s = 0.8")
    path.write_text(path.read_text().replace("h = 0.6711", ""))
    cobaya.get_model(with_table({"voids": voids(path)}))
    assert warnings_in(caplog).count('uses "particle-mesh"') == 1
    assert "taken as" not in caplog.text and not recwarn


def test_a_prior_on_the_tracers_counts_and_one_on_the_cosmology_is_mentioned(box_file, caplog):
    prior = '[[prior]]\nnames = ["{}"]\nmean = [{}]\ncovariance = [[0.01]]\n'
    own = box_file(TEXTBOOK + prior.format("bsigma8", 1.0))
    both = box_file(TEXTBOOK + prior.format("bsigma8", 1.0) + prior.format("omegam", 0.5))
    found = cobaya.get_model(with_table({"voids": voids(both)})).loglike([0.3, 0.8, 2.0])[0]
    assert found == pytest.approx(
        vc.Analysis.from_file(own).log_likelihood([0.3, 0.8, 2.0]), abs=1e-6
    )
    assert "[[prior]] on omegam is left out" in warnings_in(caplog)
    assert "bsigma8" not in warnings_in(caplog) and "[uncalibrated]" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("counts.txt", "e+00\n", "e+01\n"),
        ("analysis.toml", "1.3e8", "1.4e8"),
        ("analysis.toml", "sd = 0.1", "sd = 0.2"),
    ],
)
def test_a_run_resumes_only_with_the_same_samples(name, old, new, box_file, tmp_path):
    path, root = box_file(TEXTBOOK), str(tmp_path / "chain")
    info = with_table({"voids": voids(path)}) | {"sampler": {"mcmc": {"max_samples": 2, "seed": 1}}}
    info["sampler"]["mcmc"]["measure_speeds"] = False
    cobaya.run(info, output=root, no_mpi=True)
    path.write_text(
        "# Neither a comment nor a seed matters.\n" + path.read_text().replace("seed = 1", "")
    )
    cobaya.run(info, output=root, resume=True, no_mpi=True)
    cobaya.run(root, no_mpi=True)

    changed, rows = path.with_name(name), (tmp_path / "chain.1.txt").read_text()
    assert old in changed.read_text()
    changed.write_text(changed.read_text().replace(old, new))
    with pytest.raises(cobaya.LoggedError, match="not compatible"):
        cobaya.run(info, output=root, resume=True, no_mpi=True)
    with pytest.raises(cobaya.LoggedError, match="have changed since this run began"):
        cobaya.run(root, no_mpi=True)
    assert (tmp_path / "chain.1.txt").read_text() == rows


def test_cobayas_chains_can_be_plotted(tmp_path, cli):
    info = hosts.cobaya_input("joint")
    info["sampler"]["mcmc"] |= {"max_samples": 300, "measure_speeds": False}
    cobaya.run(info, output=str(tmp_path / "theirs"), no_mpi=True)
    roots = (tmp_path / "theirs", ROOT / "chains/reference")
    cli("plot", *roots, "--out", tmp_path / "both", "--formats", "png")
    assert "theirs & reference" in (tmp_path / "both.tex").read_text()
