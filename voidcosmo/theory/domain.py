"""Which cosmologies make sense, and for which of those σ(R) can be tabulated."""

from collections.abc import Mapping

import numpy as np

from ..support.checks import Array
from . import background
from .boltzmann import cold_dark_matter

# Growth is followed from z = 200, in matter domination. Dark energy's mean w since then, in ln a,
# must be below this: it was then under 2% of the matter, for Ω_m = 0.3.
EARLY_REDSHIFT, HIGHEST_MEAN_W = 200.0, -0.3
WA_SHARE = 1 - EARLY_REDSHIFT / (1 + EARLY_REDSHIFT) / np.log1p(EARLY_REDSHIFT)
# H² may fall to this share of what matter alone gives. At 0, the expansion stalls.
LEAST_EXPANSION = 0.2
REDSHIFTS = np.geomspace(1, 20, 12) - 1
BEYOND = (
    f"w + {WA_SHARE:.2f} wa is above {HIGHEST_MEAN_W:g}, so that dark energy matters early, or the "
    "expansion nearly stalls"
)


def is_physical(parameters: Mapping[str, Array]) -> Array:
    """Whether there is dark matter, and the early universe is free of dark energy."""
    return (
        (cold_dark_matter(parameters) > 0)
        & (parameters["w"] + parameters["wa"] < 0)
        & (parameters["omegam"] + parameters["omegak"] < 1.5)
    )


def is_computable(parameters: Mapping[str, Array]) -> Array:
    """Whether it is physical, and its spectrum is close to ΛCDM's but for the growth."""
    matter, curvature, dark = background.densities(parameters, REDSHIFTS)
    expands = (matter + curvature + dark > LEAST_EXPANSION * matter).all(axis=1)
    late = parameters["w"] + WA_SHARE * parameters["wa"] < HIGHEST_MEAN_W
    return is_physical(parameters) & expands & late
