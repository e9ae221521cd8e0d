"""emcee's moves in straight coordinates. The walkers themselves keep the user's parameters."""

from collections.abc import Callable

import emcee
import numpy as np

from ...support.checks import Array
from .checkpoint import Moves
from .coordinates import Coordinates

# Leaps are drawn from Student's t, whose tails are wider than the posterior's.
FREEDOM = 7
# Some steps of differential evolution are shortened, to as little as this.
SHORTEST = 0.05


class Ensemble(emcee.EnsembleSampler):
    """emcee's sampler for a function of many points that never gives NaN.

    emcee's own call checks each point in Python, and prints a traceback on Ctrl-C.
    """

    def __init__(
        self, start: Array, log_posterior: Callable[[Array], Array], moves: object
    ) -> None:
        super().__init__(*start.shape, log_posterior, moves=moves, vectorize=True)
        self.log_posterior = log_posterior

    def compute_log_prob(self, coords: Array) -> tuple[Array, None]:
        return self.log_posterior(coords), None


class WhitenedDEMove(emcee.moves.DEMove):
    """Differential evolution (ter Braak 2006): a step along the difference of two other walkers."""

    def __init__(self, coordinates: Coordinates) -> None:
        super().__init__()
        self.coordinates = coordinates

    def get_proposal(
        self, moving: Array, others: list[Array], random: np.random.RandomState
    ) -> tuple[Array, Array]:
        coordinates, number = self.coordinates, len(moving)
        straight = coordinates.straighten(np.concatenate([moving, *others]))
        proposed = super().get_proposal(straight[:number], [straight[number:]], random)[0]
        # Where the ridge is not quite straight, only a short step stays on it.
        lengths = np.minimum(SHORTEST ** random.uniform(-0.75, 1, (number, 1)), 1)
        points = coordinates.restore(straight[:number] + lengths * (proposed - straight[:number]))
        return points, coordinates.log_jacobian(points) - coordinates.log_jacobian(moving)


class IndependenceMove(emcee.moves.MHMove):
    """A fresh draw from a ball in the straight coordinates, wherever the walker was."""

    def __init__(self, coordinates: Coordinates) -> None:
        super().__init__(self._draw)
        self.coordinates = coordinates

    def _log_density(self, straight: Array, points: Array) -> Array:
        squares, size = (straight**2).sum(axis=1), straight.shape[1]
        ball = -(FREEDOM + size) / 2 * np.log1p(squares / FREEDOM)
        return ball - self.coordinates.log_jacobian(points)

    def _draw(self, moving: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        spread = np.sqrt(FREEDOM / random.chisquare(FREEDOM, (len(moving), 1)))
        straight = spread * random.standard_normal(moving.shape)
        points = self.coordinates.restore(straight)
        before = self._log_density(self.coordinates.straighten(moving), moving)
        return points, before - self._log_density(straight, points)


def weighted(moves: Moves | None) -> list[tuple[emcee.moves.Move, float]]:
    """Each move, with its share of the steps."""
    if moves is None:
        return [(emcee.moves.DEMove(), 1.0)]
    return [
        (WhitenedDEMove(moves.coordinates), 1 - moves.leaps),
        (IndependenceMove(moves.coordinates), moves.leaps),
    ]
