"""From the prior to walkers on the posterior, with the moves that suit it."""

import emcee
import numpy as np
from scipy.optimize import brentq

from ...support.checks import Array
from .checkpoint import Moves
from .coordinates import learn_coordinates
from .moves import Ensemble, IndependenceMove, WhitenedDEMove
from .posterior import Posterior

PARTICLES = 256
# The coordinates are learnt afresh until the ridge stops getting thinner in them, by this much in ln.
LEAST_ROUNDS, MOST_ROUNDS, SETTLED = 2, 12, 0.15
# Pairs of a leap and a step of differential evolution, in each round.
PAIRS = 3


def particles_for(walkers: int) -> int:
    return max(PARTICLES, 4 * walkers)


def draw_particles(
    posterior: Posterior, number: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points from the prior, and ln L at each."""
    size = len(posterior.names)
    points = posterior.prior_transform(rng.random((number, size)))
    likelihood = posterior.log_likelihood(points)
    if np.isfinite(likelihood).sum() < 2 * size + 2:
        raise ValueError(
            "nearly all of the prior is unphysical. Check the priors on b, s and omegam."
        )
    return points, likelihood


def anneal(posterior: Posterior, number: int, rng: np.random.Generator) -> Array:
    """Points near the posterior, brought from the prior by sequential Monte Carlo.

    Walkers that start from the prior of a tight posterior can be stranded for a long time.
    """
    points, likelihood = draw_particles(posterior, number, rng)
    size, power = len(posterior.names), 0.0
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


def _round(
    posterior: Posterior, moves: Moves, state: emcee.State
) -> tuple[emcee.State, Array, float]:
    """The particles' new state, the points that they visited, and the share of leaps that landed."""
    leaping, evolving = (
        Ensemble(state.coords, posterior.log_posterior, move)
        for move in (IndependenceMove(moves.coordinates), WhitenedDEMove(moves.coordinates))
    )
    visited, landed = [], []
    for ensemble in [evolving, leaping] * PAIRS:
        before = state.coords
        state = ensemble.run_mcmc(state, 1, store=False, skip_initial_state_check=True)
        if ensemble is leaping:
            visited.append(state.coords)
            landed.append((state.coords != before).any(axis=1).mean())
    return state, np.concatenate(visited), float(np.mean(landed))


def warm_up(
    posterior: Posterior, walkers: int, rng: np.random.Generator
) -> tuple[emcee.State, Moves]:
    """Better coordinates let the particles spread along the ridge, which gives better coordinates."""
    cloud = anneal(posterior, particles_for(walkers), rng)
    random = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(cloud, log_prob=posterior.log_posterior(cloud), random_state=random)
    moves = Moves(learn_coordinates(cloud, posterior.priors), 0.5)
    for rounds in range(1, MOST_ROUNDS + 1):
        state, visited, landed = _round(posterior, moves, state)
        old, new = moves.coordinates, learn_coordinates(visited, posterior.priors)
        moves = Moves(new, float(np.clip(3 * landed, 0.1, 0.65)))
        changes = np.log([new.scale / old.scale, new.scale * new.widths / (old.scale * old.widths)])
        if rounds >= LEAST_ROUNDS and np.abs(changes).max() < SETTLED:
            break
    chosen = rng.permutation(len(cloud))[:walkers]
    start = emcee.State(
        state.coords[chosen], state.log_prob[chosen], random_state=state.random_state
    )
    return start, moves
