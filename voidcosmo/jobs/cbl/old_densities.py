"""Central density and contrast as CosmoBolognaLib defined them before V6.1."""

from dataclasses import dataclass

import numpy as np

from ...cleaning.field import SPHERE, Field
from ...cleaning.select import Densities
from ...cleaning.spheres import next_distances
from ...support.checks import Array


@dataclass(frozen=True)
class OldDensities(Densities):
    """The definitions before V6.1."""

    central_needs_radius = True

    def central(self, field: Field, centres: Array, radii: Array) -> Array:
        """The tracers within `ratio` R, over the volume out to the next tracer."""
        core, edges = self.ratio * radii, np.empty(len(radii))
        next_distances(field.mesh, np.ascontiguousarray(centres), core, field.separation, edges)
        return field.weight_within(centres, core) / (field.density * SPHERE * edges**3)

    def contrast(self, field: Field, centres: Array, radii: Array) -> Array:
        """The density within R over the central density; 1 if the core is empty."""
        central = self.central(field, centres, radii)
        inside = field.density_within(centres, np.maximum(radii * (1 - 1e-12), 1e-30))
        return np.divide(inside, central, out=np.ones(len(radii)), where=central > 0)
