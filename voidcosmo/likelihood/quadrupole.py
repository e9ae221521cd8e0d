"""The quadrupole, whose model is its calibration's polynomial alone."""

import numpy as np

from ..calibration.multipole import VARIABLES, MultipoleModel, kaiser_ratio
from ..statistics.correlation_record import Correlation
from ..support.checks import Array
from .multipoles import MultipoleData, MultipoleStatistic, rebin_matrix

# A quadrupole counts as found, or as missing, at this many standard deviations.
PLAINLY = 3.5
TYPICAL_RATIO = 0.45


class Quadrupole(MultipoleStatistic):
    name, needs_redshift_space = "quadrupole", True


def precision(model: MultipoleModel, covariance: Array) -> Array:
    """Over the shells, for a fit that uses only the model's sums."""
    sums = model.compression
    return sums.T @ np.linalg.solve(sums @ covariance @ sums.T, sums)


def _estimator(model: MultipoleModel, covariance: Array, threshold: float) -> tuple[Array, float]:
    """Weights on the shells for a rough Kaiser ratio, from a typical survey; and its error."""
    typical = {name: np.zeros(1) for name in VARIABLES}
    typical["kaiser_ratio"] += TYPICAL_RATIO
    typical["threshold"] += (threshold + 0.7) / 0.2
    template = model.polynomial(typical)[0] / TYPICAL_RATIO
    weights = precision(model, covariance + model.scatter) @ template
    return weights / (weights @ template), float(weights @ template) ** -0.5


def check_signal(cores: Correlation, model: MultipoleModel, redshift: float, b: float) -> None:
    """Refuse a claim of redshift space that the data contradict, for a bias near b."""
    measured = MultipoleData.of(cores, {Quadrupole.name: model})
    weights, error = _estimator(model, measured.joint_covariance, cores.threshold)
    found = weights @ measured.values[Quadrupole.name]
    if cores.axis_quadrupoles is not None:
        ratios = cores.axis_quadrupoles @ rebin_matrix(cores.edges, model.edges).T @ weights
        # Large redshift errors raise both of the other axes, and a wrong axis only one.
        _, second, first = np.sort(ratios)
        if first > max(found, second, 0) + PLAINLY * error:
            axis = "xyz"[int(np.argmax(ratios))]
            raise ValueError(
                f"the voids' quadrupole lies along {axis}, not {cores.axis}. "
                f'Give redshift_space = "{axis}".'
            )
    matter = 0.3 * (1 + redshift) ** 3
    usual = float(kaiser_ratio((matter / (matter + 0.7)) ** 0.55 / b))
    if found < min(usual / 3, usual - PLAINLY * error, PLAINLY * error):
        raise ValueError(
            f"the tracers are said to be in redshift space, but their voids have no quadrupole: "
            f"Kaiser's ratio is {found:.2f} +/- {error:.2f}, where about {usual:.2f} is expected. "
            'If they are in real space, give line_of_sight = "z" to shift them, or remove correlation.'
        )
