"""The tracers as the cleaner sees them: a periodic mesh, a mean density, and measurements on it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..geometry.box import Box
from ..support.checks import Array
from ..support.threads import Threads
from . import spheres
from .mesh import Mesh

SPHERE = 4 * np.pi / 3


@dataclass(frozen=True, eq=False)
class Field:
    """`density` is the mean weight in a unit volume, and `separation` that of the tracers.

    Where the tracers' number density varies, `local` gives their mean separation at any points,
    and `local_range` its least and greatest values.
    """

    mesh: Mesh
    box: Box
    density: float
    separation: float
    threads: Threads
    local: Callable[[Array], Array] | None = None
    local_range: tuple[float, float] | None = None

    @property
    def separations(self) -> tuple[float, float]:
        """The least and greatest mean separation."""
        return self.local_range or (self.separation, self.separation)

    def separation_at(self, centres: Array) -> Array:
        if self.local is None:
            return np.full(len(centres), self.separation)
        return self.local(centres)

    def allowed(self, threshold: float) -> float:
        return (1 + threshold) * self.density * SPHERE

    def by_cell(self, centres: Array) -> Array:
        """An order in which neighbouring centres follow each other, and share the cache."""
        cells = np.floor((centres - self.box.origin) / (12 * self.separation)).astype(np.int64)
        return np.argsort(cells @ (2**40, 2**20, 1), kind="stable")

    def threshold_radii(
        self,
        centres: Array,
        threshold: float,
        r_max: Array | float,
        horizon: float = np.inf,
        guess: Array | None = None,
    ) -> Array:
        """Exact radii; infinite where a sphere is still below the threshold at r_max.

        A `guess` a little above each radius saves time. See `spheres.HORIZON` for `horizon`.
        """
        guesses = np.full(len(centres), 3.5 * self.separation) if guess is None else guess
        limits, radii = np.full(len(centres), r_max, float), np.empty(len(centres))
        centres, allowed = np.ascontiguousarray(centres), self.allowed(threshold)

        def work(a: int, b: int) -> None:
            spheres.threshold_radii(
                self.mesh, centres[a:b], allowed, guesses[a:b], limits[a:b], horizon, radii[a:b]
            )

        self.threads.run("radii", len(centres), work)
        return radii

    def nested_weights(self, centres: Array, radii: Array | float, share: float) -> Array:
        """Two rows: the weight within each radius, and within `share` of it."""
        radii, weights = np.full(len(centres), radii, float), np.empty((len(centres), 2))
        centres = np.ascontiguousarray(centres)

        def work(a: int, b: int) -> None:
            spheres.weights_within(self.mesh, centres[a:b], radii[a:b], share, weights[a:b])

        self.threads.run("densities", len(centres), work, least=512)
        return weights.T

    def weight_within(self, centres: Array, radii: Array | float) -> Array:
        return self.nested_weights(centres, radii, 0.0)[0]

    def density_within(self, centres: Array, radii: Array | float) -> Array:
        """In units of the mean."""
        return self.weight_within(centres, radii) / (self.density * SPHERE * np.power(radii, 3))

    def shell_weights(self, centres: Array, radii: Array | float, shells: int) -> Array:
        """The weight in shells of equal thickness around each centre, out to its radius."""
        radii, out = np.full(len(centres), radii, float), np.zeros((len(centres), shells))
        centres = np.ascontiguousarray(centres)

        def work(a: int, b: int) -> None:
            spheres.shell_weights(self.mesh, centres[a:b], radii[a:b], out[a:b])

        self.threads.run("profiles", len(centres), work)
        return out
