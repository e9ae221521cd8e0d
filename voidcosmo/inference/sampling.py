"""emcee (Foreman-Mackey et al. 2013), from a good start until it has converged."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import emcee
import numpy as np

from ..support.checks import Array, check_integer
from ..support.parallel import progress_bar
from .checkpoint import Chain
from .convergence import GROUPS, burn_in, grouped, groups_agree, is_long
from .posterior import Posterior
from .starting import anneal as anneal
from .starting import warm_up

# Fewer steps may have converged, but would draw ragged contours.
FEWEST_STEPS, MOST_STEPS = 300, 50_000
CHECKPOINT_SECONDS = 1.5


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


def _start(
    posterior: Posterior, sampler: Sampler, number: int, identity: Mapping[str, str]
) -> Chain:
    walkers = max(sampler.walkers, 2 * len(posterior.names) + 2)
    state, moves = warm_up(posterior, walkers, np.random.default_rng([sampler.seed, number]))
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


def run_chain(
    posterior: Posterior,
    sampler: Sampler,
    number: int,
    path: Path | None,
    identity: Mapping[str, str],
    progress: bool | None,
) -> Chain:
    """Run one ensemble, or carry it on from the checkpoint at `path`, with the moves that it began with.

    Only the step count decides when to stop, so an interrupted run ends as an unbroken one does.
    """
    resumed = path is not None and path.exists()
    chain = Chain.load(path) if path and resumed else _start(posterior, sampler, number, identity)
    points, values = list(chain.points), list(chain.log_posterior)
    moves = chain.moves.weighted() if chain.moves else emcee.moves.DEMove()
    ensemble = emcee.EnsembleSampler(
        *points[-1].shape, posterior.log_posterior, moves=moves, vectorize=True
    )
    state = emcee.State(points[-1], log_prob=values[-1], random_state=chain.random, copy=True)
    steps = ensemble.sample(state, iterations=None, store=False, skip_initial_state_check=True)
    # Set in one statement, since an interrupt may come between any two.
    whole = len(points), chain.random

    def keep() -> Chain:
        length, random = whole
        kept = replace(
            chain,
            points=np.array(points[:length]),
            log_posterior=np.array(values[:length]),
            random=random,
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
                state = next(steps)
                points.append(state.coords.copy())
                values.append(state.log_prob.copy())
                whole = len(points), state.random_state
                bar.update()
        return keep()
    except (KeyboardInterrupt, SystemExit):
        keep()
        raise
