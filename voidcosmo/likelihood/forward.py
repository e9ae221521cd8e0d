"""The forward model: from cosmologies and the galaxies' parameters to a region's shells in redshift.

Every statistic is a function of these `Shells`, whether in a fit, a forecast, a curve or a
calibration. Arrays run over (point, shell).
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..calibration.multipole import kaiser_boost, kaiser_ratio
from ..geometry.region import Region
from ..statistics.cores import core_radii
from ..support.checks import Array
from ..theory import background
from ..theory.models.scale import volume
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


class Cores(NamedTuple):
    """The voids' cores, in linear theory.

    `radii` are true ones, and `sigma` is the matter's within them. The `variance` of the tracers'
    contrast there is `amplitude` σ² plus their `shot` noise.
    """

    radii: Array
    sigma: Array
    amplitude: Array
    shot: Array
    variance: Array


@dataclass(frozen=True)
class Shells:
    """What holds in each of a region's shells, at each point.

    Attributes
    ----------
    tables, columns : the cosmologies, and the place of each shell's redshift in them.
    threshold, densities : as measured, with a density (shell,) in the fiducial cosmology.
    core_radii : of the voids' cores (shell,), as measured.
    smearing : the square of the redshifts' scatter, in core radii.
    b, void_bias : the linear bias and F; NaN where b is not positive.
    flow : the growth rate in redshift space, and zero in real space.
    q_par, q_perp : true lengths over measured ones, along the line of sight and across it.
    """

    tables: CosmologyTables
    columns: Array
    threshold: float
    densities: Array
    core_radii: Array
    smearing: Array
    b: Array
    void_bias: Array
    flow: Array
    q_par: Array
    q_perp: Array

    @functools.cached_property
    def volume(self) -> Array:
        """The true volume over the measured one."""
        return self.q_par * self.q_perp**2

    @functools.cached_property
    def cores(self) -> Cores:
        radii = np.cbrt(self.volume) * self.core_radii
        sigma = self.tables.sigma(self.columns, radii)
        amplitude = self.b**2 * kaiser_boost(self.flow / self.b)
        shot = 1 / (self.densities * volume(self.core_radii))
        return Cores(radii, sigma, amplitude, shot, amplitude * sigma**2 + shot)

    @functools.cached_property
    def variables(self) -> dict[str, Array]:
        """Those of the multipoles' models. All but Kaiser's ratio are small for a survey like BOSS."""
        cores, ones = self.cores, np.ones(self.b.shape)
        return {
            "kaiser_ratio": kaiser_ratio(self.flow / self.b),
            "clustering": np.log(self.b * cores.sigma / 0.6),
            "sigma": np.log(cores.sigma / 0.3),
            "threshold": ones * ((self.threshold + 0.7) / 0.2),
            "tracers": ones * np.log((1 + self.threshold) / cores.shot / 2.5),
            "radius": np.log(cores.radii / 17),
            "stretch": np.log(self.q_perp / self.q_par),
            "variance": np.log(cores.variance / 0.5),
            "shot_share": cores.shot / cores.variance - 0.3,
            "smearing": self.smearing,
        }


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
        with np.errstate(invalid="ignore"):  # Counts that give no density have no cores.
            self._core_radii = core_radii(self.densities, threshold)
        self._damping = choice.calibration.damping if choice.calibration else 0.0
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
        q_par, q_perp = self._alcock_paczynski(tables, columns)
        void_bias, smearing = bias.void_bias(b, flow, self.choice.relation), np.zeros(b.shape)
        if self.redshift_error:
            scatter = (
                self.redshift_error * (1 + self.redshifts) / 100 / tables.expansion[:, columns]
            )
            smearing = (scatter / q_par / self._core_radii) ** 2
            void_bias = void_bias / np.sqrt(1 + self._damping * smearing)
        return Shells(
            tables, columns, self.threshold, self.densities, self._core_radii, smearing, b,
            void_bias, flow, q_par, q_perp,
        )  # fmt: skip


def growth_rate(choice: ModelChoice, tables: CosmologyTables) -> Array:
    """f, by the law that the calibration was fitted with. A textbook model keeps the power law."""
    if choice.calibration and choice.calibration.growth_law == "true":
        return tables.growth_rate
    return tables.power_law_growth_rate
