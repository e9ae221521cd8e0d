"""What the multipoles of the void-galaxy correlation share: their data, variables and errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..calibration.calibration import Calibration
from ..calibration.multipole import NOISE_VARIABLES, MultipoleModel, variables
from ..calibration.scatter import SHIFTS, square_root
from ..catalogues.record import Record
from ..statistics.cores import core_radii
from ..statistics.correlation_record import Correlation
from ..support.checks import Array
from ..support.files import fingerprint
from .forward import Shells
from .statistic import ErrorGroup, Response, kind_of_galaxy

# In the order of a correlation's covariance.
MULTIPOLES = ("monopole", "quadrupole")
IN_REAL_SPACE = (
    "the correlation needs tracers in redshift space, and these are in real space, where voids have "
    'no quadrupole. Give line_of_sight = "z" to shift them, redshift_space = true if they are '
    "shifted already, or remove correlation."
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


@dataclass(frozen=True, eq=False)
class MultipoleData:
    """A sample's multipoles, in their models' shells of r/R.

    Attributes
    ----------
    values : by name.
    joint_covariance : of their chance errors, with the multipoles in a row in that order.
    shares : the part of the stacked cores that lies in each shell of redshift.
    """

    values: dict[str, Array]
    joint_covariance: Array
    shares: Array

    @classmethod
    def of(cls, cores: Correlation, models: Mapping[str, MultipoleModel]) -> "MultipoleData":
        picks = np.eye(len(MULTIPOLES))
        matrix = np.vstack(
            [
                np.kron(picks[MULTIPOLES.index(name)], rebin_matrix(cores.edges, model.edges))
                for name, model in models.items()
            ]
        )
        sums = sum(len(model.compression) for model in models.values())
        return cls(
            {name: rebinned(cores, name, model) for name, model in models.items()},
            matrix @ cores.covariance @ matrix.T * cores.percival(sums),
            np.array(cores.shell_voids) / cores.voids,
        )

    def covariance(self, names: Sequence[str]) -> Array:
        """Of some of the multipoles, in a row in the order of `values`."""
        kept = np.concatenate([np.full(len(v), name in names) for name, v in self.values.items()])
        return self.joint_covariance[np.ix_(kept, kept)]


def multipole_variables(shells: Shells) -> dict[str, Array]:
    """The variables of the multipoles' models, for each point and shell of redshift."""
    dilation = np.cbrt(shells.volume)
    radii = dilation * core_radii(shells.densities, shells.threshold)
    return variables(
        shells.flow / shells.b,
        shells.b,
        shells.tables.sigma(shells.columns, radii),
        shells.threshold,
        shells.densities / shells.volume,
        radii,
        np.log(shells.q_perp / shells.q_par),
    )


def model_covariance(models: Mapping[str, MultipoleModel], shells: Shells, volumes: Array) -> Array:
    """The joint covariance that a measurement in these volumes (shell,) would have, at one point."""
    found = multipole_variables(shells)
    noise_variables = np.array([found[name][0] for name in NOISE_VARIABLES])
    blocks = []
    for model in models.values():
        scales = np.exp(model.noise_slopes @ noise_variables)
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

    def __init__(self, measured: MultipoleData, calibration: Calibration) -> None:
        self.model = calibration.multipoles[self.name]
        self.data, self.shares = measured.values[self.name], measured.shares
        self.edges, self.compression = self.model.edges, self.model.compression
        self.x = (self.edges[1:] + self.edges[:-1]) / 2
        self.errors = _errors(self.name, calibration)

    def in_shells(self, shells: Shells) -> Array:
        """The multipole for each (point, shell of redshift, shell of r/R)."""
        return self.model.polynomial(multipole_variables(shells))

    def expected(self, shells: Shells) -> Response:
        return Response(self.shares @ self.in_shells(shells))
