"""The maximum of a posterior. In many dimensions, the best point of a chain is well short of it."""

import numpy as np
import scipy

from ...support.checks import Array
from .posterior import Posterior

# Of finite differences, in units of each parameter's spread.
STEP = 1e-4
MOST_TRIALS = 100
# Stands for the cost of an impossible point, above that of the start.
WALL = 100.0


def maximum(posterior: Posterior, start: Array, spread: Array) -> Array:
    """The highest point within the priors, climbing from a good one."""
    priors, size = posterior.priors.values(), len(start)
    low, high = np.array([(prior.min, prior.max) for prior in priors], float).T
    spread, height = (
        np.maximum(spread, 1e-6 * (high - low)),
        posterior.log_posterior(start[None])[0],
    )

    def at(offsets: Array) -> Array:
        return (start + spread * offsets).clip(low, high)

    def cost_and_slopes(offsets: Array) -> tuple[float, Array]:
        above, below = at(offsets + STEP * np.eye(size)), at(offsets - STEP * np.eye(size))
        costs = height - posterior.log_posterior(np.vstack([at(offsets), above, below]))
        if not np.isfinite(costs).all():
            return WALL, np.zeros(size)
        spans = (above - below).diagonal() / spread
        return costs[0], (costs[1 : size + 1] - costs[size + 1 :]) / spans

    found = scipy.optimize.minimize(
        cost_and_slopes,
        np.zeros(size),
        jac=True,
        method="L-BFGS-B",
        bounds=scipy.optimize.Bounds((low - start) / spread, (high - start) / spread),
        options={"maxfun": MOST_TRIALS, "ftol": 1e-7, "gtol": 1e-2},
    )
    return at(found.x) if found.fun < 0 else start
