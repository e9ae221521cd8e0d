"""When a chain is long enough, and how it is split into files. Points are (step, walker, parameter)."""

from collections.abc import Sequence

import numpy as np

from ...support.checks import Array

# A converged chain is this many autocorrelation times long, and has an R - 1 below this.
LENGTHS, MOST_R_MINUS_ONE = 50, 0.01
# A short chain underestimates its own autocorrelation time.
LEAST_STEPS = 100
# With the walkers in four groups, R - 1 reaches its limit at about the same length as the rule of
# autocorrelation times does. With a group for each walker it would stay at 0.03.
GROUPS = 4


def autocorrelation(points: Array) -> float:
    """The longest autocorrelation time, in steps. A walker that never moves makes it the length."""
    import emcee

    kept = points[len(points) // 10 :]
    if (kept == kept[0]).all(axis=0).any():
        return float(len(points))
    return float(max(1.0, emcee.autocorr.integrated_time(kept, tol=0).max()))


def burn_in(points: Array) -> int:
    return int(min(5 * autocorrelation(points), len(points) // 2))


def groups_for(chains: int) -> int:
    """Into how many files each of several independent ensembles is split."""
    return -(-GROUPS // chains)


def grouped(points: Array, groups: int) -> list[Array]:
    """A table for each group of walkers, with one walker's rows after another's."""
    parts = np.array_split(points.swapaxes(0, 1), groups)
    return [part.reshape(-1, points.shape[2]) for part in parts]


def filing_order(points: Array, burn: int) -> Array:
    """The order in which walkers go into files.

    In a chain that is too short the walkers still differ, but a file's mean over several can hide
    that from R - 1. So like walkers are filed together, and R - 1 is then nearly that between walkers.
    """
    if is_long(points):
        return np.arange(points.shape[1])
    means = points[burn:].mean(axis=0)
    shares = means.var(axis=0) / np.maximum(points[burn:].var(axis=(0, 1)), 1e-300)
    return means[:, shares.argmax()].argsort(kind="stable")


def r_minus_one(tables: Sequence[Array]) -> float | None:
    """GetDist's R - 1 in the worst direction; None if the chains have not spread in every one."""
    from getdist.chains import Chains, WeightedSamples

    worst = Chains(samples=np.concatenate(tables)).getGelmanRubin(
        tables[0].shape[1], [WeightedSamples(samples=table) for table in tables]
    )
    return None if worst is None else float(worst)


def is_long(points: Array) -> bool:
    return len(points) >= max(LENGTHS * autocorrelation(points), LEAST_STEPS)


def groups_agree(tables: Sequence[Array]) -> bool:
    measured = r_minus_one(tables)
    return measured is not None and measured < MOST_R_MINUS_ONE
