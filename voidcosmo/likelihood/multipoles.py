"""What the multipoles of the void-galaxy correlation share: their data, variables and errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ..calibration.calibration import Calibration
from ..calibration.multipole import NOISE_VARIABLES, MultipoleModel
from ..calibration.scatter import SHIFTS, square_root
from ..catalogues.record import Record
from ..geometry.region import Region
from ..statistics.correlation_record import Correlation
from ..support.checks import Array
from ..support.files import fingerprint
from .forward import Shells
from .statistic import ErrorGroup, Response, kind_of_galaxy

# In the order of a correlation's covariance.
MULTIPOLES = ("monopole", "quadrupole")
IN_REAL_SPACE = (
    "the quadrupole needs tracers in redshift space, and these are in real space, where voids have "
    'none. Give line_of_sight = "z" to shift them, or redshift_space = true if they are shifted '
    'already; or fit the monopole, which calibration = "haloes" has.'
)


def rebin_matrix(fine: Array, coarse: Array) -> Array:
    """The matrix that averages, by volume, the shells between `fine` edges into `coarse` ones."""
    if not np.isclose(coarse[:, None], fine).any(axis=1).all():
        raise ValueError(
            "the correlation's shells are not those that were calibrated. Measure it with the "
            "default reach and bins."
        )
    middles = (fine[1:] + fine[:-1]) / 2
    volumes = ((middles > coarse[:-1, None]) & (middles < coarse[1:, None])) * np.diff(fine**3)
    return volumes / volumes.sum(axis=1, keepdims=True)


def rebinned(correlation: Correlation, name: str, model: MultipoleModel) -> Array:
    """One multipole, in its model's shells."""
    return rebin_matrix(correlation.edges, model.edges) @ getattr(correlation, name)


def check_match(correlation: Correlation, record: Record) -> None:
    """Refuse a correlation that was not measured on the sample's own tracers."""
    own, other = record.region, correlation.region
    if own.redshift_space != other.redshift_space:
        real, shifted = ("correlation", "voids") if own.redshift_space else ("voids", "correlation")
        raise ValueError(
            f"the tracers of the {real} are in real space, and those of the {shifted} in redshift "
            "space. Measure both on the same tracers."
        )
    if abs(correlation.threshold - record.threshold) > 1e-6:
        raise ValueError(
            f"the correlation's threshold is {correlation.threshold:g}, and the voids' "
            f"{record.threshold:g}. Measure both with one."
        )
    alike = (
        len(own.densities) == len(other.densities)
        and np.allclose(own.densities, other.densities, rtol=0.05)
        and np.isclose(own.volume, other.volume, rtol=0.05)
        and np.allclose(own.redshifts or 0, other.redshifts or own.redshifts or 0, atol=0.01)
        and own.fiducial == other.fiducial
    )
    if not alike:
        raise ValueError(
            "the correlation and the voids differ in volume, density, redshift or fiducial cosmology. "
            "Measure both on the same tracers."
        )


def _steadied(jackknife: Array, cores: Correlation, models: Sequence[MultipoleModel]) -> Array:
    """A covariance that is safe to invert, for the multipoles of these models in a row.

    A jackknife of few regions gives the size of the errors far better than their shape. So it is
    averaged with the models' shapes, scaled to its own size; then widened for the noise that is left.
    """
    shapes, widths, start = [], [], 0
    density = float(np.average(cores.region.densities, weights=cores.shell_voids))
    for model in models:
        own, sums = slice(start, start := start + len(model.noise)), model.compression
        ratio = np.linalg.solve(sums @ model.noise @ sums.T, sums @ jackknife[own, own] @ sums.T)
        shapes.append(model.noise * np.trace(ratio) / len(sums))
        widths += [np.sqrt(model.inflation_at(density))] * len(model.noise)
    prior = min(model.prior_regions for model in models)
    share = prior / (prior + cores.regions)
    covariance = (1 - share) * jackknife + share * block_diag(*shapes)
    steadier = replace(cores, regions=cores.regions + int(prior))
    points = sum(len(model.compression) for model in models)
    return covariance * np.outer(widths, widths) * steadier.percival(points)


@dataclass(frozen=True, eq=False)
class MultipoleData:
    """A sample's multipoles, in their models' shells of r/R.

    Attributes
    ----------
    values : by name.
    joint_covariance : of their chance errors, with the multipoles in a row in that order.
    shares : the part of the stacked cores that lies in each shell of redshift.
    region : where they were measured.
    """

    values: dict[str, Array]
    joint_covariance: Array
    shares: Array
    region: Region

    @classmethod
    def of(cls, cores: Correlation, models: Mapping[str, MultipoleModel]) -> "MultipoleData":
        picks = np.eye(len(MULTIPOLES))
        matrix = np.vstack(
            [
                np.kron(picks[MULTIPOLES.index(name)], rebin_matrix(cores.edges, model.edges))
                for name, model in models.items()
            ]
        )
        return cls(
            {name: rebinned(cores, name, model) for name, model in models.items()},
            _steadied(matrix @ cores.covariance @ matrix.T, cores, list(models.values())),
            np.array(cores.shell_voids) / cores.voids,
            cores.region,
        )

    def covariance(self, names: Sequence[str]) -> Array:
        """Of some of the multipoles, in a row in the order of `values`."""
        kept = np.concatenate([np.full(len(v), name in names) for name, v in self.values.items()])
        return self.joint_covariance[np.ix_(kept, kept)]


def model_covariance(models: Mapping[str, MultipoleModel], shells: Shells, volumes: Array) -> Array:
    """The joint covariance that a measurement in these volumes (shell,) would have, at one point."""
    noise_variables = np.array([shells.variables[name][0] for name in NOISE_VARIABLES])
    density, blocks = float(np.average(shells.densities, weights=volumes)), []
    for model in models.values():
        scales = model.inflation_at(density) * np.exp(model.noise_slopes @ noise_variables)
        blocks.append(model.noise * np.average(scales, weights=volumes) * 1e9 / volumes.sum())
    return block_diag(*blocks)


def _errors(name: str, calibration: Calibration) -> list[ErrorGroup]:
    model = calibration.multipoles[name]
    key = fingerprint(model.coefficients, model.errors, model.scatter)
    errors = [
        ErrorGroup((key, "fit"), square_root(model.errors), constant=True),
        ErrorGroup((key, "scatter"), square_root(model.scatter), True, constant=True),
    ]
    if calibration.coupling and name in calibration.coupling.population:
        loadings = calibration.coupling.population
        with_counts, between = np.hsplit(loadings[name], [len(SHIFTS)])
        errors += [
            ErrorGroup(kind_of_galaxy(calibration), with_counts, True, constant=True),
            ErrorGroup(fingerprint(*loadings.values()), between, True, constant=True),
        ]
    return errors


class MultipoleStatistic:
    """A `Statistic`: the mean of a multipole over a survey's shells, by their shares of the cores."""

    name: str
    logarithmic = False
    needs_redshift_space = False
    # The term that holds most of the signal, and so a user's correction to it.
    leading: tuple[str, ...] = ()

    def __init__(self, measured: MultipoleData, calibration: Calibration) -> None:
        self.model = calibration.multipoles[self.name]
        self.data, self.shares = measured.values[self.name], measured.shares
        self.region = measured.region
        self.edges, self.compression = self.model.edges, self.model.compression
        self.x = (self.edges[1:] + self.edges[:-1]) / 2
        self.errors = _errors(self.name, calibration)

    @staticmethod
    def template(shells: Shells, region: Region, edges: Array) -> Array | float:
        """What the polynomial multiplies, for each (point, shell of redshift, shell of r/R)."""
        return 1.0

    def expected(self, shells: Shells) -> Response:
        template = self.template(shells, self.region, self.edges)
        return Response(self.shares @ (template * self.model.polynomial(shells.variables)))
