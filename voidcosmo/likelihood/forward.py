"""The forward model: from cosmologies and the galaxies' parameters to a region's shells in redshift.

Every statistic is a function of these `Shells`, whether in a fit, a forecast, a curve or a
calibration. Arrays run over (point, shell).
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry.region import Region
from ..support.checks import Array
from ..theory import background
from ..theory.tables import CosmologyTables
from ..theory.thresholds import linear_relation
from .choice import ModelChoice


class BiasParameters(NamedTuple):
    """The galaxies' parameters at each point. F = offset + s (b - 1) + rsd f."""

    b: Array
    b_slope: Array
    s: Array
    rsd: Array
    offset: Array | float

    @classmethod
    def single(cls, b: float, s: float, rsd: float, offset: float) -> "BiasParameters":
        """One point, with a bias that does not evolve."""
        return cls(np.array([b]), np.zeros(1), np.array([s]), np.array([rsd]), offset)

    def void_bias(
        self, b: Array, flow: Array | float, relation: tuple[float, float] | None
    ) -> Array:
        """F, the tracers' contrast over the matter's, for the bias (point, shell) in each shell."""
        distortion = self.rsd[:, None] * flow
        if relation:
            return linear_relation(b, *relation) + distortion
        return self.offset + self.s[:, None] * (b - 1) + distortion


@dataclass(frozen=True)
class Shells:
    """What holds in each of a region's shells, at each point.

    Attributes
    ----------
    tables, columns : the cosmologies, and the place of each shell's redshift in them.
    threshold, densities : as measured, with a density (shell,) in the fiducial cosmology.
    redshift_error : the scatter of the redshifts, in km/s.
    b, void_bias : the linear bias and F; NaN where b is not positive.
    flow : the growth rate in redshift space, and zero in real space.
    q_par, q_perp : true lengths over measured ones, along the line of sight and across it.
    """

    tables: CosmologyTables
    columns: Array
    threshold: float
    densities: Array
    redshift_error: float
    b: Array
    void_bias: Array
    flow: Array
    q_par: Array
    q_perp: Array

    @functools.cached_property
    def volume(self) -> Array:
        """The true volume over the measured one."""
        return self.q_par * self.q_perp**2


class ForwardModel:
    """A model for the tracers of one region.

    `redshift` is the mean of the shells', by their `weights`; b is the bias there. `to_mean` holds
    the weights that interpolate between the shells, to that redshift.
    """

    def __init__(
        self,
        choice: ModelChoice,
        region: Region,
        threshold: float,
        weights: Array | None = None,
        redshift_error: float = 0.0,
    ) -> None:
        self.choice, self.offset = choice, choice.offset
        self.threshold, self.redshift_error = threshold, redshift_error
        self.redshift_space = region.redshift_space
        self.redshifts, self.densities = np.array(region.redshifts), np.array(region.densities)
        self.redshift = float(np.average(self.redshifts, weights=weights))
        self._from_mean = self.redshifts - self.redshift
        each = np.eye(len(self.redshifts))
        self.to_mean = np.array([np.interp(0, self._from_mean, row) for row in each])
        self._fiducial = None
        if region.fiducial is not None:
            distance = background.transverse_distance(region.fiducial, self.redshifts)
            self._fiducial = distance, background.expansion(region.fiducial, self.redshifts)

    def columns(self, tables: CosmologyTables) -> Array:
        """Where the shells' redshifts are in the tables, which must include them."""
        return np.abs(tables.redshifts[:, None] - self.redshifts).argmin(axis=0)

    def _alcock_paczynski(self, tables: CosmologyTables, columns: Array) -> tuple[Array, Array]:
        if self._fiducial is None:
            ones = np.ones((len(tables.omegam), len(columns)))
            return ones, ones
        distance, expansion = self._fiducial
        return expansion / tables.expansion[:, columns], tables.distance[:, columns] / distance

    def __call__(self, tables: CosmologyTables, bias: BiasParameters) -> Shells:
        columns = self.columns(tables)
        b = bias.b[:, None] + bias.b_slope[:, None] * self._from_mean
        b = np.where(b > 0, b, np.nan)
        flow = np.zeros(b.shape)
        if self.redshift_space:
            flow = growth_rate(self.choice, tables)[:, columns]
        return Shells(
            tables, columns, self.threshold, self.densities, self.redshift_error, b,
            bias.void_bias(b, flow, self.choice.relation), flow,
            *self._alcock_paczynski(tables, columns),
        )  # fmt: skip


def growth_rate(choice: ModelChoice, tables: CosmologyTables) -> Array:
    """f, by the law that the calibration was fitted with. A textbook model keeps the power law."""
    if choice.calibration and choice.calibration.growth_law == "true":
        return tables.growth_rate
    return tables.power_law_growth_rate
