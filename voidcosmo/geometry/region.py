"""What the model needs to know of the volume that was searched for voids."""

import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from ..support.checks import Array
from ..support.records import Meta, NonNegative, Positive
from .box import Box

Redshift = Annotated[float, Meta(ge=0, le=1000)]


@dataclass(frozen=True)
class Region:
    """A box, a survey as shells in redshift, or a bare volume. Lengths are in Mpc/h.

    Attributes
    ----------
    volume : the whole volume.
    redshifts, densities : of each shell; a box is one shell, whose redshift may be unknown. The
        density is that of unweighted tracers with the same shot noise.
    redshift_edges, fiducial : a survey's shells, and the cosmology of its distances.
    radii, usable : a survey's volume open to the centre of a void, by shell and radius.
    margin : in a box with walls, how many radii a void's centre lies from the nearest, at least.
    """

    volume: Positive
    redshifts: tuple[Redshift, ...] | None
    densities: tuple[Positive, ...]
    redshift_space: bool = False
    box: Box | None = None
    redshift_edges: tuple[float, ...] = ()
    fiducial: dict[str, float] | None = None
    radii: tuple[NonNegative, ...] = ()
    usable: tuple[tuple[NonNegative, ...], ...] = ()
    margin: Annotated[float, Meta(ge=1, le=10)] = 1.0

    @property
    def separations(self) -> Array:
        return np.array(self.densities) ** (-1 / 3)

    def usable_volume(self, radii: Array) -> Array:
        """The volume in which a void of each radius can be found; the first axis is the shell."""
        if self.box is not None:
            return self.box.usable_volume(self.margin * np.asarray(radii))[None]
        if not self.usable:
            return np.full((1, *np.shape(radii)), self.volume)
        return np.array([np.interp(radii, self.radii, shell) for shell in self.usable])

    def contradiction(self) -> str | None:
        """What is wrong with a region that was read from a file, if anything."""
        shells = len(self.densities)
        if not shells or (self.redshifts is not None and len(self.redshifts) != shells):
            return "its redshifts and densities differ in number"
        if self.box is not None:
            whole = shells == 1 and math.isclose(self.box.volume, self.volume, rel_tol=1e-6)
            return None if whole else "its box and its volume disagree"
        edges = self.redshift_edges
        if (edges or shells > 1) and (len(edges) != shells + 1 or list(edges) != sorted(edges)):
            return "its redshift edges do not bound its shells"
        if self.usable and [len(shell) for shell in self.usable] != [len(self.radii)] * shells:
            return "its table of usable volume has the wrong shape"
        if list(self.radii) != sorted(self.radii):
            return "the radii of its usable volume do not rise"
        fiducial = self.fiducial
        if fiducial is not None and not (
            set(fiducial) <= {"omegam", "w", "wa"} and 0 < fiducial.get("omegam", 0) < 1.001
        ):
            return "its fiducial cosmology is impossible"
        return None


def tuples(value: Any) -> Any:
    """Nested lists or arrays as nested tuples."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(map(tuples, value)) if isinstance(value, list) else value
