"""The quadrupole, whose model is its calibration's polynomial alone."""

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.multipole import VARIABLES, MultipoleModel, kaiser_ratio
from ..statistics.correlation_record import Correlation
from ..support.checks import Array
from .multipoles import MultipoleData, MultipoleStatistic, rebin_matrix

# A quadrupole counts as found, or as missing, at this many standard deviations.
PLAINLY = 3.5
TYPICAL_RATIO = 0.45


class Quadrupole(MultipoleStatistic):
    name, needs_redshift_space = "quadrupole", True
    leading = ("kaiser_ratio",)


def _typical(model: MultipoleModel, ratio: float, threshold: float, smearing: float = 0.0) -> Array:
    """The quadrupole of a survey like BOSS."""
    values = dict.fromkeys(VARIABLES, 0.0)
    values |= {"kaiser_ratio": ratio, "threshold": (threshold + 0.7) / 0.2, "smearing": smearing}
    return model.polynomial({name: np.array([value]) for name, value in values.items()})[0]


def check_signal(
    cores: Correlation, calibration: Calibration, redshift: float, b: float, redshift_error: float
) -> None:
    """Refuse a claim of redshift space that the data contradict, for a bias near b.

    It goes by a rough estimate of Kaiser's ratio, in a cosmology with Ω_m = 0.3.
    """
    model = calibration.multipoles[Quadrupole.name]
    matter = 0.3 * (1 + redshift) ** 3
    scatter = redshift_error * (1 + redshift) / 100 / np.sqrt(matter + 0.7)
    sharp = _typical(model, TYPICAL_RATIO, cores.threshold)
    smeared = _typical(model, TYPICAL_RATIO, cores.threshold, (scatter / cores.mean_radius) ** 2)
    measured = MultipoleData.of(cores, {Quadrupole.name: model})
    covariance = measured.joint_covariance + calibration.scatter_of(Quadrupole.name)
    template = sharp / TYPICAL_RATIO
    weights = model.precision(covariance) @ template
    weights, error = weights / (weights @ template), float(weights @ template) ** -0.5
    found = weights @ (measured.values[Quadrupole.name] + sharp - smeared)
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
    # Galaxies of low bias show less than linear theory says, so no more than the typical is asked.
    usual = min(float(kaiser_ratio((matter / (matter + 0.7)) ** 0.55 / b)), TYPICAL_RATIO)
    if found < min(usual / 3, usual - PLAINLY * error, PLAINLY * error):
        raise ValueError(
            f"the tracers are said to be in redshift space, but their voids have no quadrupole: "
            f"Kaiser's ratio is {found:.2f} +/- {error:.2f}, where {usual:.2f} or more is expected. "
            'If they are in real space, give line_of_sight = "z" to shift them, or remove correlation. '
            "If their redshifts have large errors, give redshift_error."
        )
