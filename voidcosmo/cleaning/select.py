"""Central density and contrast, and the tests that select voids by them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..support.checks import Array
from .field import Field

EMPTY_CORE_CONTRAST = 9999.0


@dataclass(frozen=True)
class Densities:
    """The definitions of CosmoBolognaLib V6.1. Densities are in units of the mean."""

    ratio: float = 1.5
    central_needs_radius: ClassVar[bool] = False

    def central(self, field: Field, centres: Array, radii: Array) -> Array:
        """Within two mean separations."""
        return field.density_within(centres, min(2 * field.separation, min(field.box.size) / 2))

    def contrast(self, field: Field, centres: Array, radii: Array) -> Array:
        """The density within the larger of R and `ratio` R, over that within the smaller."""
        # A threshold radius is the distance to a tracer, which rounding must not put inside.
        share = min(self.ratio, 1 / self.ratio)
        outer, inner = field.nested_weights(
            centres, radii * (1 - 1e-12) * max(self.ratio, 1), share
        )
        empty = np.full(len(radii), EMPTY_CORE_CONTRAST)
        return np.divide(outer * share**3, inner, out=empty, where=inner > 0)
