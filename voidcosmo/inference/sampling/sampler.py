"""emcee (Foreman-Mackey et al. 2013), from a good start until it has converged.

emcee is slow to import, and a quick check needs only the settings, so it is imported late.
"""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...support.checks import Array, check_integer
from ...support.parallel import progress_bar
from .checkpoint import Chain, Moves
from .convergence import GROUPS, autocorrelation, burn_in, grouped, groups_agree, is_long
from .coordinates import learn_coordinates
from .posterior import Posterior

if TYPE_CHECKING:
    from emcee import State

# Fewer steps may have converged, but would draw ragged contours.
FEWEST_STEPS, MOST_STEPS = 300, 50_000
CHECKPOINT_SECONDS = 1.0
# An autocorrelation time, in steps, that better coordinates may shorten.
SLOW = 8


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

    def walkers_for(self, parameters: int) -> int:
        """The size of each ensemble, which is raised where there are many parameters."""
        return max(self.walkers, 2 * parameters + 2)

    def generator(self, chain: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, chain])


def _start(
    posterior: Posterior, sampler: Sampler, number: int, identity: Mapping[str, str]
) -> Chain:
    from .starting import warm_up

    walkers = sampler.walkers_for(len(posterior.names))
    state, moves = warm_up(posterior, walkers, sampler.generator(number))
    return Chain(state.coords[None], state.log_prob[None], state.random_state, identity, moves)


def _may_stop(points: list[Array], version: int) -> bool:
    """Convergence is tested only now and then, and less often as the chain grows."""
    steps = len(points)
    if version == 1:
        return steps % (250 * (1 + steps // 5000)) == 0 and is_long(np.array(points))
    if steps < FEWEST_STEPS or steps % (100 * (1 + steps // 2000)):
        return False
    stacked = np.array(points)
    return is_long(stacked) and groups_agree(grouped(stacked[burn_in(stacked) :], GROUPS))


def _better_moves(posterior: Posterior, points: list[Array], moves: Moves | None) -> Moves | None:
    """A slow chain learns its coordinates again, from its own points, each time its length doubles."""
    doublings, rest = divmod(len(points), FEWEST_STEPS)
    if moves is None or rest or doublings.bit_count() != 1:
        return None
    stacked = np.array(points)
    if autocorrelation(stacked) < SLOW:
        return None
    visited = stacked[len(stacked) // 3 :: 2 * doublings].reshape(-1, stacked.shape[2])
    return replace(moves, coordinates=learn_coordinates(visited, posterior.priors))


def _steps(posterior: Posterior, state: "State", moves: Moves | None) -> Iterator["State"]:
    from .moves import Ensemble, weighted

    ensemble = Ensemble(state.coords, posterior.log_posterior, weighted(moves))
    return ensemble.sample(state, iterations=None, store=False, skip_initial_state_check=True)


def run_chain(
    posterior: Posterior,
    sampler: Sampler,
    number: int,
    path: Path | None,
    identity: Mapping[str, str],
    progress: bool | None,
) -> Chain:
    """Run one ensemble, or carry it on from the checkpoint at `path`.

    Only the step count decides when to stop, so an interrupted run ends as an unbroken one does.
    """
    from emcee import State

    resumed = path is not None and path.exists()
    chain = Chain.load(path) if path and resumed else _start(posterior, sampler, number, identity)
    points, values = list(chain.points), list(chain.log_posterior)
    state = State(points[-1], log_prob=values[-1], random_state=chain.random, copy=True)
    moves, steps = chain.moves, _steps(posterior, state, chain.moves)
    # Set in one statement, since an interrupt may come between any two.
    whole = len(points), chain.random, moves

    def keep() -> Chain:
        length, random, used = whole
        kept = Chain(
            np.array(points[:length]), np.array(values[:length]), random, chain.identity, used
        )
        if path and (length > len(chain.points) or not resumed):
            kept.save(path)
        return kept

    due = 0.0
    try:
        with progress_bar(sampler.steps, "sampling", progress) as bar:
            bar.update(len(points))
            while len(points) < (sampler.steps or MOST_STEPS):
                if sampler.steps is None and _may_stop(points, chain.version):
                    break
                if path and (began := time.monotonic()) > due:
                    keep()
                    # On a slow disk, saving takes no more than a twentieth of the time.
                    due = began + max(CHECKPOINT_SECONDS, 20 * (time.monotonic() - began))
                if better := _better_moves(posterior, points, moves):
                    moves, steps = better, _steps(posterior, state, better)
                state = next(steps)
                points.append(state.coords.copy())
                values.append(state.log_prob.copy())
                whole = len(points), state.random_state, moves
                bar.update()
        return keep()
    except (KeyboardInterrupt, SystemExit):
        keep()
        raise
