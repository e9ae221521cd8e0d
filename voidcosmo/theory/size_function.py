"""The linear theory that a size function is evaluated on, for one cosmology."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import check_number
from . import background
from .cosmology import Cosmology, log_radii
from .models.scale import Scale, make_scale
from .thresholds import collapse_threshold


def check_relation(relation: object) -> tuple[float, float]:
    if not isinstance(relation, tuple | list | np.ndarray) or len(relation) != 2:
        raise ValueError("bias_relation must be a slope and an offset, such as [0.854, 0.420]")
    return check_number("the slope", relation[0]), check_number("the offset", relation[1])


def omegam_at(cosmology: Cosmology, redshift: float) -> float:
    expansion = background.expansion(vars(cosmology), redshift)
    return float(cosmology.omegam * (1 + redshift) ** 3 / expansion**2)


def scale_at(
    radii: ArrayLike,
    cosmology: Cosmology,
    redshift: float,
    threshold: float,
    factor: float,
    *,
    expands: bool,
    delta_c: float | str,
    approximate: bool,
    density: float | None,
) -> Scale:
    """For the radii in a row. `factor` is F, the tracers' contrast over the matter's."""
    log_radii(radii)
    table = cosmology.variance_table(redshift)
    if delta_c == "evolving":
        delta_c = float(collapse_threshold(omegam_at(cosmology, redshift)))
    return make_scale(
        table,
        0,
        np.asarray(radii, float).reshape(-1),
        threshold,
        factor,
        expands=expands,
        collapse=check_number("delta_c", delta_c, above=0),
        approximate=approximate,
        density=np.inf if density is None else check_number("tracer_density", density, 0),
    )
