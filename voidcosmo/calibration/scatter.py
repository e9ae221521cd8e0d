"""How counts scatter about the calibrated model, besides Poisson's law."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..statistics.counts import Binned
from ..support.checks import Array
from ..support.records import Meta, Numbers
from ..theory.models.scale import volume

# The ways in which a whole sample may differ from the model: in ln σ, in the logarithm of its shot
# noise, and in that of its number of voids.
SHIFTS = ("sigma", "shot", "number")
# A void excludes others out to two radii, on average at 1.5 R. A surface S around a volume V cuts a
# share 1.5 R S / 4V of such pairs. Voids keep 1.2 R from an edge, so 1.2 R S / V = -dlnV/dlnR.
EXPOSURE = 1.5 / 4 / 1.2
LARGEST = 1e6
Matrix = Annotated[Array, Numbers(None, None, above=-LARGEST, below=LARGEST)]


def is_covariance(matrix: Array) -> bool:
    """Whether it is symmetric, with no negative variance, but for rounding."""
    slack = 1e-6 * np.abs(matrix).max(initial=0)
    symmetric = matrix.shape == matrix.T.shape and np.abs(matrix - matrix.T).max(initial=0) <= slack
    return bool(symmetric and (np.linalg.eigvalsh(matrix) >= -slack).all())


def square_root(covariance: Array) -> Array:
    """The symmetric matrix whose square is the covariance, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


@dataclass(frozen=True, eq=False)
class Scatter:
    """The terms of the counts' covariance.

    Attributes
    ----------
    tracers : the covariance of the SHIFTS between kinds of tracer, at a given bias and density.
    exclusion : c. Voids exclude each other, so the volume that they fill, a share φ of the whole,
        has 1 / (1 + c φ) of the variance that Poisson's law gives it.
    """

    tracers: Matrix
    exclusion: Annotated[float, Meta(ge=0, lt=1000)]

    def contradiction(self) -> str | None:
        if len(self.tracers) == len(SHIFTS) and is_covariance(self.tracers):
            return None
        return f"scatter.tracers must be a covariance, with {len(SHIFTS)} rows"


@dataclass(frozen=True, eq=False)
class Coupling:
    """How the errors of a sample's statistics go together. Each entry is under a multipole's name.

    Attributes
    ----------
    population : (shell, Gaussian), the multipole's rows of the loading matrix for the kind of galaxy.
        The first three Gaussians also move the counts' SHIFTS, by `square_root(Scatter.tracers)`. Any
        more move only the multipoles.
    chance : (sum, 2), the correlation of the chance error in each of the multipole's sums with that
        in each of the counts' two summaries.
    """

    population: dict[str, Array]
    chance: dict[str, Array]


@dataclass(frozen=True, eq=False)
class VoidExclusion:
    """How a sample's voids fill the volume that was searched for them.

    Attributes
    ----------
    volumes, typical : of a void in each bin; and their mean, weighted by the volume that they fill.
    room : the largest volume that any bin is counted in, which understates the exclusion a little.
    filled : φ, the share of the room that is in voids.
    exposed : the share of a void's neighbours that lie beyond an edge, and so are not counted.
    """

    volumes: Array
    typical: float
    room: float
    filled: float
    exposed: float

    @classmethod
    def of(cls, binned: Binned) -> "VoidExclusion":
        region, radii = binned.record.region, binned.radii
        volumes = volume(radii)
        filled = binned.counts @ volumes
        typical = binned.counts @ volumes**2 / filled if filled else volumes[0]
        room = max((region.usable_volume(radii) * binned.counted).sum(axis=0).max(), typical)
        radius = np.cbrt(typical / volume(np.ones(1)))
        smaller, larger = region.usable_volume(radius * [0.9, 1.1]).sum(axis=0)
        shrinking = (smaller - larger) / (0.1 * (smaller + larger)) if smaller else np.inf
        exposed = np.clip(EXPOSURE * shrinking, 0, 1)
        return cls(volumes, float(typical), float(room), float(filled / room), float(exposed))

    def constraint(self, exclusion: float) -> Array:
        """u, such that the counts' precision is Poisson's plus u uᵀ.

        The volume in voids then has exposed + (1 - exposed) / (1 + c φ) of Poisson's variance.
        """
        effective = exclusion * (1 - self.exposed) / (1 + exclusion * self.filled * self.exposed)
        return self.volumes * np.sqrt(effective / (self.typical * self.room))
