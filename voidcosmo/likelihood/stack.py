"""A sample's measured quadrupole, made ready for its model."""

from dataclasses import dataclass

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.quadrupole import VARIABLES, QuadrupoleModel, kaiser_ratio, products
from ..catalogues.record import Record
from ..statistics.correlation_record import Correlation
from ..support.checks import Array

IN_REAL_SPACE = (
    "the correlation needs tracers in redshift space, and these are in real space, where voids have "
    'no quadrupole. Give line_of_sight = "z" to shift them, redshift_space = true if they are '
    "shifted already, or remove correlation."
)
# A quadrupole counts as found, or as missing, at this many standard deviations.
PLAINLY = 3.5


def merging(fine: Array, coarse: Array) -> Array:
    """The matrix that averages, by volume, the shells between `fine` edges into `coarse` ones."""
    if not np.isclose(coarse[:, None], fine).any(axis=1).all():
        raise ValueError(
            "the correlation's shells are not those that were calibrated. Measure it with the "
            "default reach and bins."
        )
    middles = (fine[1:] + fine[:-1]) / 2
    volumes = ((middles > coarse[:-1, None]) & (middles < coarse[1:, None])) * np.diff(fine**3)
    return volumes / volumes.sum(axis=1, keepdims=True)


def check_match(correlation: Correlation, record: Record) -> None:
    """Refuse a correlation that was not measured on the sample's own tracers."""
    own, other = record.region, correlation.region
    if not (own.redshift_space and other.redshift_space):
        raise ValueError(IN_REAL_SPACE)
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
class Stack:
    """The `quadrupole` in the model's shells of r/R, and the `covariance` of its measurement.

    `shares` is the part of the stacked voids that lies in each shell of redshift.
    """

    model: QuadrupoleModel
    quadrupole: Array
    covariance: Array
    shares: Array

    @classmethod
    def of(cls, correlation: Correlation, model: QuadrupoleModel) -> "Stack":
        matrix, bins = merging(correlation.edges, model.edges), len(correlation.quadrupole)
        covariance = matrix @ correlation.covariance[bins:, bins:] @ matrix.T
        covariance *= correlation.percival(len(model.weights))
        shares = np.array(correlation.shell_voids) / np.sum(correlation.shell_voids)
        return cls(model, matrix @ correlation.quadrupole, covariance, shares)

    def precision(self, more: Array) -> Array:
        """Over the shells, for a fit that uses only the model's sums, with `more` covariance added."""
        sums = self.model.weights
        return sums.T @ np.linalg.solve(sums @ (self.covariance + more) @ sums.T, sums)

    def kaiser_ratio(self, quadrupole: Array, threshold: float) -> tuple[float, float]:
        """A rough Q, and its error, from the template of a typical survey."""
        typical = {letter: np.zeros(1) for letter in VARIABLES}
        typical |= {"Q": np.array([0.45]), "t": np.array([(threshold + 0.7) / 0.2])}
        template = products(self.model.terms, typical)[0] @ self.model.coefficients / 0.45
        weights = self.precision(self.model.scatter) @ template
        return float(weights @ quadrupole / (weights @ template)), float(weights @ template) ** -0.5


def _check_signal(stack: Stack, correlation: Correlation, record: Record, b: float) -> None:
    found, error = stack.kaiser_ratio(stack.quadrupole, record.threshold)
    if correlation.axis_quadrupoles is not None:
        merged = correlation.axis_quadrupoles @ merging(correlation.edges, stack.model.edges).T
        ratios = [stack.kaiser_ratio(row, record.threshold)[0] for row in merged]
        if max(ratios) > max(found, 0) + PLAINLY * error:
            axis = "xyz"[int(np.argmax(ratios))]
            raise ValueError(
                f"the voids' quadrupole lies along {axis}, not {correlation.axis}. "
                f'Give redshift_space = "{axis}".'
            )
    growth = 0.3 * (1 + np.mean(record.region.redshifts or 0)) ** 3
    usual = float(kaiser_ratio((growth / (growth + 0.7)) ** 0.55 / b))
    if found < min(usual / 3, usual - PLAINLY * error, PLAINLY * error):
        raise ValueError(
            f"the tracers are said to be in redshift space, but their voids have no quadrupole: "
            f"Kaiser's ratio is {found:.2f} +/- {error:.2f}, where about {usual:.2f} is expected. "
            'If they are in real space, give line_of_sight = "z" to shift them, or remove correlation.'
        )


def quadrupole_model(calibration: Calibration | None) -> QuadrupoleModel:
    if calibration is None or calibration.quadrupole is None:
        raise ValueError(
            'the correlation has a model only for galaxies, in calibration = "haloes" or one fitted '
            "from it. Remove correlation; or remove model, s and bias_relation, and leave b free."
        )
    return calibration.quadrupole


def prepare_stack(
    correlation: Correlation, record: Record, calibration: Calibration | None, b: float
) -> Stack:
    """Check that the correlation can be fitted beside voids with this record, and a bias near b."""
    if not isinstance(correlation, Correlation):
        raise ValueError("correlation must be what vc.correlate returns, or its saved file")
    check_match(correlation, record)
    cores = correlation.calibrated()
    stack = Stack.of(cores, quadrupole_model(calibration))
    _check_signal(stack, cores, record, b)
    return stack
