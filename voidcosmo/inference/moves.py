"""emcee's moves in straight coordinates. The walkers themselves keep the user's parameters."""

from dataclasses import dataclass

import emcee
import numpy as np

from ..support.checks import Array
from .coordinates import Coordinates

# Leaps are drawn from Student's t, whose tails are wider than the posterior's.
FREEDOM = 7


class StraightEvolution(emcee.moves.DEMove):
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
        points = coordinates.restore(proposed)
        return points, coordinates.log_jacobian(points) - coordinates.log_jacobian(moving)


class Leap(emcee.moves.MHMove):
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


@dataclass(frozen=True)
class Moves:
    """A chain's moves, fixed before it starts. `leaps` is the share of its steps that are leaps."""

    coordinates: Coordinates
    leaps: float

    def weighted(self) -> list[tuple[emcee.moves.Move, float]]:
        return [
            (StraightEvolution(self.coordinates), 1 - self.leaps),
            (Leap(self.coordinates), self.leaps),
        ]
