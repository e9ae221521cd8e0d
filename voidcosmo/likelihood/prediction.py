"""The counts that a model expects in a sample's bins."""

from collections.abc import Mapping

import numpy as np

from ..calibration.calibration import Calibration
from ..statistics.counts import Binned
from ..support.checks import Array
from ..theory import background
from ..theory.models import Model
from ..theory.models.scale import Scale, make_scale
from ..theory.tables import CosmologyTables
from ..theory.thresholds import linear_relation
from .integral import Form, integrate

# Keeps ln L finite where a model is so far off that it underflows.
LEAST_EXPECTED = 1e-100
Tracers = Mapping[str, Array]


class Prediction:
    """Integrates a size function over each bin, and over the shells of a survey.

    Arrays run over (point, shell, node), with the nodes of all bins in a row. `redshift` is the
    sample's mean, and `offsets` are the shells' distances from it.
    """

    def __init__(
        self,
        binned: Binned,
        redshifts: Array,
        relation: tuple[float, float] | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        """`redshifts` are those at which the universes will be given."""
        region, self.threshold = binned.record.region, binned.record.threshold
        widths = np.diff(np.log(binned.edges))[:, None]
        # Two nodes are off by under 0.1% where the counts matter, far below any scatter.
        fewest = 2 if calibration and calibration.scatter else 3
        nodes, weights = np.polynomial.legendre.leggauss(
            int(np.clip(widths.max() / 0.04, fewest, 48))
        )
        radii = binned.edges[:-1, None] * np.exp(widths * (nodes + 1) / 2)
        self.weights = (
            region.usable_volume(radii) * widths * weights / 2 * binned.counted[..., None]
        )
        self.radii, self.distorted = radii.ravel(), region.redshift_space
        self.relation, self.offset = relation, calibration.offset if calibration else 1.0
        own = np.array(region.redshifts)
        self.columns, self.densities = np.searchsorted(redshifts, own), np.array(region.densities)
        self.redshift = float(np.average(own, weights=self.weights.sum(axis=(1, 2))))
        self.offsets = own - self.redshift
        # The weights that interpolate between the shells, to the mean redshift.
        self.to_mean = np.array([np.interp(0, self.offsets, row) for row in np.eye(len(own))])
        self.fiducial = None
        if region.fiducial is not None:
            distance = background.transverse_distance(region.fiducial, own)
            self.fiducial = distance, background.expansion(region.fiducial, own)

    def bias(self, tracers: Tracers) -> Array:
        return tracers["b"][:, None] + tracers["b_slope"][:, None] * self.offsets

    def factor(self, universe: CosmologyTables, tracers: Tracers) -> Array:
        """F, the tracers' contrast over the matter's, for each point and shell."""
        b = self.bias(tracers)
        if self.relation:
            factor = linear_relation(b, *self.relation)
        else:
            offset = tracers["offset"][:, None] if "offset" in tracers else self.offset
            factor = offset + tracers["s"][:, None] * (b - 1)
        if self.distorted:
            factor = (
                factor + tracers["rsd"][:, None] * universe.power_law_growth_rate[:, self.columns]
            )
        return np.where(b > 0, factor, np.nan)

    def dilations(self, universe: CosmologyTables) -> tuple[Array, Array]:
        """True lengths over measured ones, along the line of sight and across it."""
        if self.fiducial is None:
            ones = np.ones((len(universe.omegam), len(self.columns)))
            return ones, ones
        distance, expansion = self.fiducial
        along = expansion / universe.expansion[:, self.columns]
        return along, universe.distance[:, self.columns] / distance

    def _shells(self, universe: CosmologyTables, tracers: Tracers) -> tuple[Array, Array, Array]:
        """F, the true volume over the measured one, and whether the matter is no emptier than empty."""
        factor = self.factor(universe, tracers)
        physical = factor > -self.threshold * (1 + 1e-6)
        along, across = self.dilations(universe)
        return np.where(physical, factor, 1.0), along * across**2, np.asarray(physical.all(axis=1))

    def scale(self, universe: CosmologyTables, tracers: Tracers) -> Scale:
        """Linear theory at each node."""
        factor, volume, _ = self._shells(universe, tracers)
        return self._scale(universe, factor, volume, expands=True)

    def _scale(
        self, universe: CosmologyTables, factor: Array, volume: Array, expands: bool
    ) -> Scale:
        which = np.arange(len(factor))[:, None] * len(universe.redshifts) + self.columns
        return make_scale(
            universe.tables,
            which[..., None],
            np.cbrt(volume)[..., None] * self.radii,
            self.threshold,
            factor[..., None],
            expands=expands,
            density=(self.densities / volume)[..., None],
        )

    def textbook(self, model: Model, universe: CosmologyTables, tracers: Tracers) -> Array:
        """Expected counts (point, bin); NaN at an unphysical point."""
        factor, volume, physical = self._shells(universe, tracers)
        scale = self._scale(universe, factor, volume, model.expands)
        density = model.function(scale) * volume[..., None]
        counts = np.einsum("psbk,sbk->pb", density.reshape(-1, *self.weights.shape), self.weights)
        return np.where(physical[:, None], np.maximum(counts, LEAST_EXPECTED), np.nan)

    def calibrated(
        self, form: Form, universe: CosmologyTables, tracers: Tracers
    ) -> tuple[Array, Array]:
        """Expected counts, and the derivatives (point, row, bin) of their logarithms.

        The rows are the multiplicity's coefficients, and then the SHIFTS of a `Scatter`.
        """
        factor, volume, physical = self._shells(universe, tracers)
        shells, bins, _ = self.weights.shape
        counts, slopes = (
            np.zeros((len(factor), bins)),
            np.zeros((len(factor), form.fitted + 3, bins)),
        )
        integrate(
            form, universe.tables, self.columns, np.ascontiguousarray(factor),
            np.ascontiguousarray(volume), self.threshold, self.densities, self.radii,
            self.weights.reshape(shells, -1), counts, slopes,
        )  # fmt: skip
        counts = np.maximum(counts, LEAST_EXPECTED)
        slopes /= counts[:, None]
        slopes[:, -1] = 1
        counts[~physical] = np.nan
        return counts, slopes
