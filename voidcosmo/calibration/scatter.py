"""How counts scatter about the calibrated model, besides Poisson's law."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..statistics.counts import Binned
from ..support.checks import Array
from ..theory.models.scale import volume

# The ways in which a whole sample may differ from the model: in ln σ, in the logarithm of its shot
# noise, and in that of its number of voids.
SHIFTS = ("sigma", "shot", "number")


def square_root(covariance: Array) -> Array:
    """A matrix R with R Rᵀ equal to the covariance, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))


@dataclass(frozen=True, eq=False)
class Scatter:
    """The three terms of the counts' covariance.

    Attributes
    ----------
    tracers : the covariance of the SHIFTS between kinds of tracer, at a given bias and density.
    exclusion : c. Voids exclude each other, so the volume that they fill, a share φ of the whole,
        has 1 / (1 + c φ) of the variance that Poisson's law gives it.
    cosmic_variance : the variance of ln σ between volumes that are each as large as a typical void.
    """

    tracers: Array
    exclusion: float
    cosmic_variance: float

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Scatter":
        return cls(
            np.array(stored["tracers"], float),
            float(stored["exclusion"]),
            float(stored["cosmic_variance"]),
        )


@dataclass(frozen=True, eq=False)
class Packing:
    """The `volumes` of a sample's voids, bin by bin, the `typical` one, and the `room` for them.

    The typical void is the mean, weighted by volume. In a survey, the room is the largest volume
    that any bin is counted in, which understates the exclusion a little.
    """

    volumes: Array
    typical: float
    room: float

    @classmethod
    def of(cls, binned: Binned) -> "Packing":
        radii = np.sqrt(binned.edges[1:] * binned.edges[:-1])
        volumes = volume(radii)
        filled = binned.counts * volumes
        typical = filled @ volumes / filled.sum() if filled.any() else volumes[0]
        usable = (binned.record.region.usable_volume(radii) * binned.counted).sum(axis=0)
        return cls(volumes, float(typical), float(max(usable.max(), typical)))

    def constraint(self, exclusion: float) -> Array:
        """u, such that the counts' precision is Poisson's plus u uᵀ."""
        return self.volumes * np.sqrt(exclusion / (self.typical * self.room))
