"""emcee (Foreman-Mackey et al. 2013), from a good start until it has converged."""

import time
from dataclasses import dataclass
from pathlib import Path

import emcee
import numpy as np
from scipy.optimize import brentq

from ..support.checks import Array, check_integer
from ..support.parallel import progress_bar
from .checkpoint import Chain
from .posterior import Posterior

# A converged chain is this many autocorrelation times long.
LENGTHS = 50
CHECK_EVERY, MOST_STEPS, CHECKPOINT_SECONDS = 250, 50_000, 1.5
PARTICLES = 256


@dataclass(frozen=True)
class Sampler:
    """`steps` of None means until converged."""

    seed: int = 0
    steps: int | None = None
    walkers: int = 32
    chains: int = 1

    def __post_init__(self) -> None:
        for name, least in [("seed", 0), ("steps", 4), ("walkers", 4), ("chains", 1)]:
            if name != "steps" or self.steps is not None:
                check_integer(name, getattr(self, name), least)


def anneal(posterior: Posterior, number: int, rng: np.random.Generator) -> Array:
    """Points near the posterior, brought from the prior by sequential Monte Carlo.

    Walkers that start from the prior of a tight posterior can be stranded for a long time.
    """
    size = len(posterior.names)
    points = posterior.prior_transform(rng.random((number, size)))
    likelihood, power = posterior.log_likelihood(points), 0.0
    if np.isfinite(likelihood).sum() < 2 * size + 2:
        raise ValueError(
            "nearly all of the prior is unphysical. Check the priors on b, s and omegam."
        )
    for _ in range(200):
        gaps = np.where(np.isfinite(likelihood), likelihood - likelihood.max(), -1e300)

        def spare(step: float, gaps: Array = gaps) -> float:
            weights = np.exp(step * gaps)
            return weights.sum() ** 2 / (weights @ weights) - 0.5 * (gaps > -1e300).sum()

        last = spare(1 - power) >= 0
        step = (
            1 - power
            if last
            else np.exp(brentq(lambda x: spare(np.exp(x)), -200, np.log(1 - power)))
        )
        weights, power = np.exp(step * gaps), power + step
        rows = rng.choice(number, number, p=weights / weights.sum())
        points, likelihood = points[rows], likelihood[rows]
        for _ in range(8 if last else 4):
            jumps = points[rng.permutation(number)] - points[rng.permutation(number)]
            jumps += 0.01 * points.std(axis=0) * rng.standard_normal(points.shape)
            trials = points + jumps * rng.uniform(0.2, 1.6, (number, 1)) / np.sqrt(size)
            proposed = posterior.log_likelihood(trials)
            gain = (
                power * (proposed - likelihood)
                + posterior.log_prior(trials)
                - posterior.log_prior(points)
            )
            accepted = np.log(rng.random(number)) < gain
            points[accepted], likelihood[accepted] = trials[accepted], proposed[accepted]
        if last:
            break
    return points


def autocorrelation(points: Array) -> float:
    """The longest autocorrelation time, in steps. A walker that never moves makes it the length."""
    with np.errstate(all="ignore"):
        times = emcee.autocorr.integrated_time(points[len(points) // 10 :], tol=0)
    return float(max(np.nan_to_num(times, nan=len(points)).max(), 1))


def is_converged(points: Array) -> bool:
    # A short chain underestimates its own autocorrelation time, hence the floor.
    return len(points) >= max(LENGTHS * autocorrelation(points), CHECK_EVERY)


def burn_in(points: Array) -> int:
    return int(min(5 * autocorrelation(points), len(points) // 2))


def _start(posterior: Posterior, sampler: Sampler, number: int) -> Chain:
    rng = np.random.default_rng([sampler.seed, number])
    walkers = max(sampler.walkers, 2 * len(posterior.names) + 2)
    cloud = np.unique(anneal(posterior, max(PARTICLES, 4 * walkers), rng), axis=0)
    points = rng.permutation(cloud)[:walkers]
    random = np.random.RandomState(rng.integers(2**32)).get_state()
    return Chain(points[None], posterior.log_posterior(points)[None], tuple(random))


def run_chain(
    posterior: Posterior,
    sampler: Sampler,
    number: int,
    path: Path | None,
    fingerprint: str,
    progress: bool | None,
) -> Chain:
    """Run one ensemble, or carry it on from the checkpoint at `path`.

    Only the step count decides when to stop, so an interrupted run ends as an unbroken one does.
    """
    chain = (
        Chain.load(path, fingerprint)
        if path and path.exists()
        else _start(posterior, sampler, number)
    )
    points, values = list(chain.points), list(chain.log_posterior)
    state = emcee.State(points[-1], log_prob=values[-1], random_state=chain.random, copy=True)
    ensemble = emcee.EnsembleSampler(
        *points[-1].shape, posterior.log_posterior, moves=emcee.moves.DEMove(), vectorize=True
    )
    steps = ensemble.sample(state, iterations=None, store=False, skip_initial_state_check=True)

    def finished() -> bool:
        if len(points) >= (sampler.steps or MOST_STEPS):
            return True
        due = sampler.steps is None and len(points) % (CHECK_EVERY * (1 + len(points) // 5000)) == 0
        return due and is_converged(np.array(points))

    def keep() -> Chain:
        chain = Chain(np.array(points), np.array(values), state.random_state)
        if path:
            chain.save(path, fingerprint)
        return chain

    saved = -np.inf
    with progress_bar(sampler.steps, "sampling", progress) as bar:
        bar.update(len(points))
        while not finished():
            if path and time.monotonic() - saved > CHECKPOINT_SECONDS:
                keep()
                saved = time.monotonic()
            state = next(steps)
            points.append(state.coords.copy())
            values.append(state.log_prob.copy())
            bar.update()
    return keep()
