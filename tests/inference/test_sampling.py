"""The sampler against independent answers, and its checkpoints."""

import shutil

import emcee
import getdist
import numpy as np
import pytest
from helpers import DATA, FIXED, PRIORS, made_up_counts

import voidcosmo as vc
from voidcosmo.inference.sampling import sampler as sampling
from voidcosmo.inference.sampling.checkpoint import Chain
from voidcosmo.inference.sampling.convergence import autocorrelation
from voidcosmo.inference.sampling.coordinates import learn_coordinates
from voidcosmo.inference.sampling.moves import IndependenceMove, WhitenedDEMove

pytestmark = pytest.mark.filterwarnings(
    "ignore::voidcosmo.inference.diagnostics.findings.FitWarning"
)
RIDGE = {"sigma8": vc.Uniform(0.1, 3), "b": vc.Uniform(1, 4), "s": vc.Uniform(0.5, 1.5)}


def ridge(number, rng, width):
    """Exact draws: b and s are flat, and sigma8 F^1.25 is log-normal."""
    b, s = rng.uniform(1, 4, number), rng.uniform(0.5, 1.5, number)
    return np.c_[
        1.5 * (1 + s * (b - 1)) ** -1.25 * np.exp(width * rng.standard_normal(number)), b, s
    ]


def test_the_ridge_is_straightened_with_the_right_jacobian():
    points = ridge(800, np.random.default_rng(1), 0.01)
    coordinates = learn_coordinates(points, RIDGE)
    straight = coordinates.straighten(points)
    assert coordinates.is_a_shear() and coordinates.scale[0] * coordinates.widths[0] < 0.015
    np.testing.assert_allclose(coordinates.restore(straight), points, rtol=1e-10)
    slopes = [
        coordinates.restore(straight + step) - coordinates.restore(straight - step)
        for step in 1e-5 * np.eye(3)
    ]
    numerical = np.linalg.slogdet(np.stack(slopes, axis=1))[1]
    assert np.ptp(numerical - coordinates.log_jacobian(points)) < 1e-6


@pytest.mark.parametrize("move", [WhitenedDEMove, IndependenceMove])
def test_each_move_keeps_an_exact_sample_exact(move):
    def log_density(points):
        sigma8, b, s = points.T
        inside = (b > 1) & (b < 4) & (s > 0.5) & (s < 1.5)
        offset = np.log(sigma8 / 1.5 * np.abs(1 + s * (b - 1)) ** 1.25)
        return np.where(inside, -0.5 * (offset / 0.02) ** 2 - np.log(sigma8), -np.inf)

    rng, walkers = np.random.default_rng(2), 600
    coordinates = learn_coordinates(ridge(500, rng, 0.02), RIDGE)
    ensemble = emcee.EnsembleSampler(
        walkers, 3, log_density, moves=move(coordinates), vectorize=True
    )
    ensemble.random_state = np.random.RandomState(1).get_state()
    end = ensemble.run_mcmc(ridge(walkers, rng, 0.02), 40).coords
    exact = ridge(100_000, rng, 0.02)
    assert ensemble.acceptance_fraction.mean() > 0.15
    # Four standard errors.
    assert (
        np.abs(end.mean(axis=0) - exact.mean(axis=0)) < 4 * exact.std(axis=0) / walkers**0.5
    ).all()


def test_a_free_bias_matches_a_quadrature_and_mixes_quickly():
    counts = made_up_counts(b=2.0, density=0.003, volume=1e10)
    sample = vc.Sample(
        counts, vc.Uniform(1.3, 3), s=vc.Gaussian(1, 0.25, 0.5, 1.5), calibration="particle-mesh"
    )
    analysis = vc.Analysis({"omegam": 0.3, "sigma8": vc.Uniform(0.3, 2), **FIXED}, sample)
    result = analysis.run()
    # The midpoint rule, on a grid that is fine enough in sigma8 alone, across the ridge.
    axes = [(np.arange(n) + 0.5) / n for n in (240, 12, 10)]
    grid = analysis.prior_transform(np.stack(np.meshgrid(*axes), -1).reshape(-1, 3))
    weights = np.exp(analysis.log_likelihood(grid))
    mean = np.average(grid, 0, weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, 0, weights))
    report, points = result.summary["sampling"], result.samples.samples[:, :3]
    error = 4 / np.sqrt(report["effective_samples"])
    assert (np.abs(points.mean(axis=0) - mean) < error * sd).all()
    np.testing.assert_allclose(points.std(axis=0), sd, rtol=error)
    assert report["autocorrelation_times"][0] < 20


@pytest.mark.parametrize("least", [0.5, 0.83])
def test_the_best_fit_is_the_maximum_even_at_a_priors_edge(least):
    sample = vc.Sample(made_up_counts(), 1)
    analysis = vc.Analysis(PRIORS | {"sigma8": vc.Uniform(least, 1.2)}, sample, steps=4)
    best = np.array(list(analysis.run().best_fit.values()))
    offsets = np.linspace(-0.01, 0.01, 21)
    around = best + np.stack(np.meshgrid(offsets, offsets / 3), -1).reshape(-1, 2)
    assert analysis.log_posterior(best) > analysis.log_posterior(around).max() - 1e-3
    assert best[1] == pytest.approx(max(least, 0.8), abs=0.003)


def test_the_autocorrelation_time_is_that_of_the_slowest_parameter():
    walk = np.random.default_rng(1).standard_normal((4000, 32, 2))
    for step in range(1, len(walk)):
        walk[step] += [0.5, 0.8] * walk[step - 1]
    assert autocorrelation(walk) == pytest.approx((1 + 0.8) / (1 - 0.8), rel=0.12)
    walk[:, 3] = 1.0
    assert autocorrelation(walk) == len(walk)


@pytest.mark.parametrize("steps", [None, 60])
def test_getdist_agrees_on_convergence(tmp_path, steps):
    result = vc.Analysis(
        PRIORS, vc.Sample(made_up_counts(), 1), output=tmp_path / "box", steps=steps
    ).run()
    theirs = getdist.loadMCSamples(str(tmp_path / "box"), no_cache=True).getGelmanRubin()
    assert theirs == pytest.approx(result.summary["sampling"]["r_minus_1"], rel=1e-5)
    warned = "not-converged" in [warning["kind"] for warning in result.warnings]
    assert (theirs > 0.01) == warned == (steps is not None)


class Interrupter:
    """A term that adds nothing, and stands for a Ctrl-C at one of its calls."""

    def __init__(self, at=None):
        self.at, self.calls = at, 0

    def __call__(self, values):
        self.calls += 1
        if self.calls == self.at:
            raise KeyboardInterrupt
        return 0 * values["S8"]


def test_an_interrupt_saves_the_step_that_was_reached(tmp_path):
    def run(name, term):
        sample = vc.Sample(made_up_counts(), 1)
        return vc.Analysis(PRIORS, sample, terms=[term], output=tmp_path / name, steps=40).run()

    unbroken = run("whole", counter := Interrupter())
    with pytest.raises(KeyboardInterrupt):
        run("box", Interrupter(counter.calls - 10))
    assert 30 <= len(Chain.load(tmp_path / "box.checkpoint1.npz").points) < 40
    with pytest.raises(ValueError, match="has changed"):
        run("box", lambda values: -values["S8"])
    np.testing.assert_array_equal(
        run("box", Interrupter()).samples.samples, unbroken.samples.samples
    )


@pytest.mark.filterwarnings("ignore::voidcosmo.support.checks.Notice")
def test_a_checkpoint_of_the_first_release_continues_as_it_began(tmp_path):
    for name, copy in [
        ("counts.txt",) * 2,
        ("box.toml",) * 2,
        ("unfinished.npz", "box.checkpoint1.npz"),
    ]:
        shutil.copy(DATA / "run_v1" / name, tmp_path / copy)
    path = tmp_path / "box.toml"
    with pytest.raises(ValueError, match='add calibration = "particle-mesh"'):
        vc.Analysis.from_file(path).run()
    path.write_text(path.read_text() + 'calibration = "particle-mesh"\n')
    vc.Analysis.from_file(path).run()
    ours, theirs = (
        Chain.load(folder / "box.checkpoint1.npz") for folder in (tmp_path, DATA / "run_v1")
    )
    np.testing.assert_allclose(ours.points, theirs.points, rtol=1e-12)
    assert ours.version == 1
    path.write_text(path.read_text().replace("sd = 0.05", "sd = 0.1"))
    with pytest.raises(ValueError, match="has changed"):
        vc.Analysis.from_file(path).run()


def test_voids_that_come_out_differently_need_a_restart(tmp_path):
    def run(seed):
        sample = vc.Sample(made_up_counts(seed=seed), 1)
        return vc.Analysis(PRIORS, sample, output=tmp_path / "box", steps=4).run()

    run(1)
    with pytest.raises(ValueError, match="voids now come out differently.*--restart"):
        run(2)


def test_a_chain_that_learns_its_coordinates_again_resumes_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "FEWEST_STEPS", 10)
    monkeypatch.setattr(sampling, "SLOW", 0)
    posterior, path = (
        vc.Analysis(PRIORS, vc.Sample(made_up_counts(), 1)).posterior,
        tmp_path / "c.npz",
    )
    identity = dict.fromkeys(("settings", "inputs", "counts"), "")

    def run(steps, path):
        return sampling.run_chain(
            posterior, sampling.Sampler(steps=steps), 0, path, identity, False
        )

    stages = [run(steps, path) for steps in (10, 15, 20, 25)]
    assert len({tuple(stage.moves.coordinates.centre) for stage in stages}) == 3
    np.testing.assert_array_equal(stages[-1].points, run(25, None).points)


def test_an_old_run_of_cleaned_voids_says_that_they_may_differ(tmp_path):
    shutil.copy(DATA / "run_v1/unfinished.npz", tmp_path / "box.checkpoint1.npz")
    voids = vc.read_voids(DATA / "voids_v1.txt")
    sample = vc.Sample(voids, vc.Gaussian(2, 0.05), calibration="particle-mesh")
    with pytest.raises(ValueError, match="voids come out differently in this release.*--restart"):
        vc.Analysis(PRIORS, sample, output=tmp_path / "box", walkers=10).run()
