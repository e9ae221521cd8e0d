"""Comoving distances in a fiducial cosmology, over a survey's range of redshift."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..geometry import radial
from ..support.checks import Array, check_keys, check_number
from ..theory import background


def check_fiducial(fiducial: object) -> dict[str, float]:
    if not isinstance(fiducial, Mapping) or "omegam" not in fiducial:
        raise ValueError(
            "give the cosmology of the distances, such as fiducial = { omegam = 0.31 }"
        )
    check_keys(fiducial, ("omegam", "w", "wa"), "key of fiducial")
    limits = {"omegam": (0.0, 1.0001), "w": (-10.0, 10.0), "wa": (-20.0, 20.0)}
    return {
        name: check_number(f"fiducial {name}", value, *limits[name])
        for name, value in fiducial.items()
    }


def _check_range(limits: tuple[float, float] | None) -> tuple[float, float]:
    if limits is None or np.shape(limits) != (2,):
        raise ValueError("a survey needs redshift_range = [z_min, z_max]")
    low, high = (check_number("redshift_range", z, -1e-12, 10) for z in limits)
    if low >= high:
        raise ValueError(f"redshift_range must rise, not go from {low:g} to {high:g}")
    return low, high


@dataclass(frozen=True)
class Reach:
    """How many objects lie in the redshift range, the redshifts of those, and of all."""

    number: int = 0
    inside: tuple[float, float] = (np.inf, -np.inf)
    whole: tuple[float, float] = (np.inf, -np.inf)

    def __add__(self, other: "Reach") -> "Reach":
        inside = min(self.inside[0], other.inside[0]), max(self.inside[1], other.inside[1])
        whole = min(self.whole[0], other.whole[0]), max(self.whole[1], other.whole[1])
        return Reach(self.number + other.number, inside, whole)


class Distances:
    """`edges` cut the range into the thin shells in which n(z) is held. Lengths are in Mpc/h."""

    def __init__(
        self, fiducial: Mapping[str, float] | None, redshift_range: tuple[float, float] | None
    ) -> None:
        self.redshift_range, self.fiducial = _check_range(redshift_range), check_fiducial(fiducial)
        self._z = np.linspace(0, 1.5 * self.redshift_range[1] + 0.1, 4096)
        self._r = background.radial_distance(self.fiducial, self._z)
        self.near, self.far = self.distance(np.array(self.redshift_range)).tolist()
        self.edges = np.linspace(self.near, self.far, radial.POINTS + 1)
        self.middles = (self.edges[1:] + self.edges[:-1]) / 2

    def distance(self, redshifts: Array) -> Array:
        return radial.interpolate(redshifts, self._z, self._r)

    def redshift(self, distances: Array) -> Array:
        return np.interp(distances, self._r, self._z)

    def in_range(self, z: Array) -> tuple[Array | slice, Reach]:
        """The rows of these redshifts that lie in the range."""
        low, high = self.redshift_range
        whole = float(z.min()), float(z.max())
        if low <= whole[0] and whole[1] <= high:
            return slice(None), Reach(len(z), whole, whole)
        rows = np.flatnonzero((z >= low) & (z <= high))
        kept = z[rows]
        return rows, Reach(len(rows), (kept.min(initial=np.inf), kept.max(initial=-np.inf)), whole)

    def check_covered(self, reach: Reach, kind: str, other_fix: str = "") -> None:
        """Refuse galaxies or randoms that leave part of the range empty."""
        low, high = self.redshift_range
        if reach.number < 100:
            raise ValueError(
                f"only {reach.number} {kind} lie in the redshift range {low:g} to {high:g}, too "
                f"little volume for any void; they span {reach.whole[0]:.3g} to "
                f"{reach.whole[1]:.3g}. Check redshift_range. {other_fix}".rstrip()
            )
        # By volume, since few objects are expected near the observer.
        reached = np.ptp(self.distance(np.array(reach.inside)) ** 3)
        if reached < (0.98 - 10 / reach.number) * (self.far**3 - self.near**3):
            raise ValueError(
                f"the {kind} cover redshifts {reach.inside[0]:.4g} to {reach.inside[1]:.4g}, not the "
                f"whole redshift range {low:g} to {high:g}. Narrow redshift_range, or check the file. "
                f"{other_fix}".rstrip()
            )
