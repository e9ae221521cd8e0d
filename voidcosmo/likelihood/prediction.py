"""The counts that a model expects in a sample's bins."""

from collections.abc import Mapping

import numpy as np

from ..statistics.counts import Binned
from ..support.checks import Array
from ..theory import background
from ..theory.models import Model
from ..theory.models.calibrated import Multiplicity
from ..theory.models.scale import Scale, make_scale
from ..theory.thresholds import linear_relation
from ..theory.universe import Universe

# Keeps ln L finite where a model is so far off that it underflows.
LEAST_EXPECTED = 1e-100


class Prediction:
    """Integrates a size function over each bin, and over the shells of a survey.

    Arrays run over (point, shell, node), with the nodes of all bins in a row.
    """

    def __init__(
        self, binned: Binned, redshifts: Array, relation: tuple[float, float] | None = None
    ) -> None:
        """`redshifts` are those at which the universes will be given."""
        region, self.threshold = binned.record.region, binned.record.threshold
        widths = np.diff(np.log(binned.edges))[:, None]
        nodes, weights = np.polynomial.legendre.leggauss(int(np.clip(widths.max() / 0.04, 3, 48)))
        radii = binned.edges[:-1, None] * np.exp(widths * (nodes + 1) / 2)
        self.weights = (
            region.usable_volume(radii) * widths * weights / 2 * binned.counted[..., None]
        )
        self.radii, self.relation, self.distorted = radii.ravel(), relation, region.redshift_space
        own = np.array(region.redshifts)
        self.columns, self.densities = np.searchsorted(redshifts, own), np.array(region.densities)
        self.offsets = own - np.average(own, weights=self.weights.sum(axis=(1, 2)))
        self.fiducial = None
        if region.fiducial is not None:
            distance = background.transverse_distance(region.fiducial, own)
            self.fiducial = distance**2 / background.expansion(region.fiducial, own)

    def factor(self, universe: Universe, tracers: Mapping[str, Array]) -> Array:
        """F, the tracers' contrast over the matter's, for each point and shell."""
        b = tracers["b"][:, None] + tracers["b_slope"][:, None] * self.offsets
        factor = (
            linear_relation(b, *self.relation)
            if self.relation
            else 1 + tracers["s"][:, None] * (b - 1)
        )
        if self.distorted:
            factor = factor + tracers["rsd"][:, None] * universe.growth_rate[:, self.columns]
        return np.where(b > 0, factor, np.nan)

    def scale(
        self, universe: Universe, tracers: Mapping[str, Array], expands: bool, rows: int
    ) -> tuple[Scale, Array]:
        """Linear theory at each node, and the true volume over the measured one.

        Where the matter would be emptier than empty, the volume is NaN.
        """
        factor = self.factor(universe, tracers)
        physical = factor > -self.threshold * (1 + 1e-6)
        volume = np.ones_like(factor)
        if self.fiducial is not None:
            volume = (universe.distance**2 / universe.expansion)[:, self.columns] / self.fiducial
        which = np.arange(len(factor))[:, None] * len(universe.redshifts) + self.columns
        scale = make_scale(
            universe.tables,
            which[..., None],
            np.cbrt(volume)[..., None] * self.radii,
            self.threshold,
            np.where(physical, factor, 1)[..., None],
            expands=expands,
            rows=rows,
            density=(self.densities / volume)[..., None],
        )
        return scale, np.where(physical, volume, np.nan)

    def _integrate(self, values: Array) -> Array:
        return np.einsum(
            "...sbk,sbk->...b",
            values.reshape(*values.shape[:-2], *self.weights.shape),
            self.weights,
        )

    def textbook(self, model: Model, universe: Universe, tracers: Mapping[str, Array]) -> Array:
        """Expected counts (point, bin)."""
        scale, volume = self.scale(universe, tracers, model.expands, 3)
        return np.maximum(
            self._integrate(model.function(scale) * volume[..., None]), LEAST_EXPECTED
        )

    def calibrated(
        self, multiplicity: Multiplicity, universe: Universe, tracers: Mapping[str, Array]
    ) -> tuple[Array, Array]:
        """Expected counts, and their logarithms' derivatives (point, bin, coefficient)."""
        scale, volume = self.scale(universe, tracers, True, 2)
        density, features = multiplicity(scale)
        density = density * volume[..., None]
        expected = np.maximum(self._integrate(density), LEAST_EXPECTED)
        return expected, np.moveaxis(self._integrate(features * density) / expected, 0, -1)
