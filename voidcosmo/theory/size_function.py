"""The linear theory that a size function is evaluated on, for one cosmology."""

import numpy as np

from ..support.checks import Array, check_number
from . import background
from .cosmology import Cosmology, log_radii
from .models.scale import Scale, make_scale
from .thresholds import collapse_threshold


def check_relation(relation: object) -> tuple[float, float]:
    if not isinstance(relation, tuple | list | np.ndarray) or len(relation) != 2:
        raise ValueError("bias_relation must be a slope and an offset, such as [0.854, 0.420]")
    return check_number("the slope", relation[0]), check_number("the offset", relation[1])


def collapse_at(delta_c: float | str, cosmology: Cosmology, redshift: float) -> float:
    """δ_c, which is a number, or "evolving"."""
    if delta_c != "evolving":
        return check_number("delta_c", delta_c, above=0)
    expansion = background.expansion(vars(cosmology), redshift)
    return float(collapse_threshold(cosmology.omegam * (1 + redshift) ** 3 / expansion**2))


def scale_at(
    radii: Array,
    cosmology: Cosmology,
    redshift: float,
    threshold: float,
    void_bias: float,
    *,
    expands: bool,
    delta_c: float | str,
    approximate: bool,
    density: float,
) -> Scale:
    """For the radii in a row. `void_bias` is F, the tracers' contrast over the matter's."""
    log_radii(radii)
    return make_scale(
        cosmology.variance_table(redshift), 0, radii, threshold, void_bias, expands=expands,
        collapse=collapse_at(delta_c, cosmology, redshift), approximate=approximate, density=density,
    )  # fmt: skip
