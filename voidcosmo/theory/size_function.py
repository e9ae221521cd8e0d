"""Any model's size function, for one cosmology."""

from typing import Any

import numpy as np

from ..support.checks import Array, check_number, check_threshold
from . import background
from .cosmology import Cosmology, log_radii
from .models import find_model
from .models.scale import make_scale
from .thresholds import COLLAPSE, collapse_threshold, linear_relation


def check_relation(relation: Any) -> tuple[float, float]:
    if not isinstance(relation, tuple | list | np.ndarray) or len(relation) != 2:
        raise ValueError("bias_relation must be a slope and an offset, such as [0.854, 0.420]")
    return check_number("the slope", relation[0]), check_number("the offset", relation[1])


def size_function(
    radii: Any,
    cosmology: Cosmology,
    redshift: float = 0.0,
    model: str = "vdn",
    threshold: float = -0.7,
    b: float = 1.0,
    *,
    bias_relation: tuple[float, float] = (1.0, 0.0),
    approximate: bool = False,
    delta_c: float | str = COLLAPSE,
    tracer_density: float | None = None,
) -> Array:
    """The number density of voids, dn/dlnR, in (h/Mpc)³.

    Parameters
    ----------
    radii : comoving, in Mpc/h.
    model : a name from `list_models`.
    threshold : the tracers' mean density contrast inside a void.
    b : the tracers' linear bias. The matter's contrast is threshold / F, with F = b by default.
    bias_relation : (slope, offset) for F = slope b + offset. Matter, with b = 1, keeps F = 1.
    approximate : use the four-term multiplicity of Jennings, Li & Hu (2013).
    delta_c : the collapse threshold, or "evolving" for its weak dependence on redshift.
    tracer_density : in (h/Mpc)³, for the shot noise of the "calibrated" model; none by default.
    """
    chosen, threshold, shape = find_model(model), check_threshold(threshold), log_radii(radii).shape
    b, relation = check_number("b", b, above=0), check_relation(bias_relation)
    factor = b if relation == (1, 0) else float(linear_relation(b, *relation))
    if factor <= -threshold:
        raise ValueError(
            f"with b = {b:g}, a threshold of {threshold:g} needs matter emptier than empty. "
            "Raise b, or use a shallower threshold."
        )
    table = cosmology.variance_table(redshift)
    if delta_c == "evolving":
        expansion = background.expansion(vars(cosmology), redshift)
        delta_c = float(collapse_threshold(cosmology.omegam * (1 + redshift) ** 3 / expansion**2))
    scale = make_scale(
        table,
        0,
        np.asarray(radii, float).reshape(-1),
        threshold,
        factor,
        expands=chosen.expands,
        collapse=check_number("delta_c", delta_c, above=0),
        approximate=approximate,
        density=np.inf
        if tracer_density is None
        else check_number("tracer_density", tracer_density, 0),
    )
    return chosen.function(scale).reshape(shape)[()]
