"""Size functions from a halo mass function, with |δ_L| in place of δ_c."""

import functools
from collections.abc import Callable

import numpy as np

from ...support.checks import Array, check_choice
from .scale import Scale, volume

Multiplicity = Callable[[Array, Array], Array]


def press_schechter(sigma: Array, barrier: Array) -> Array:
    """Press & Schechter (1974), with its factor of 2."""
    nu = barrier / sigma
    return np.sqrt(2 / np.pi) * nu * np.exp(-nu * nu / 2)


def sheth_tormen(sigma: Array, barrier: Array) -> Array:
    """Sheth & Tormen (1999)."""
    scaled = 0.707 * (barrier / sigma) ** 2
    return 0.3222 * (1 + scaled**-0.3) * np.sqrt(2 * scaled / np.pi) * np.exp(-scaled / 2)


def _size_function(multiplicity: Multiplicity, conserve: str, scale: Scale) -> Array:
    radius = scale.lagrangian_radius if conserve == "number" else scale.radius
    return multiplicity(scale.sigma, -scale.linear_contrast) * scale.slope / volume(radius)


def mass_function_model(
    multiplicity: Multiplicity, conserve: str = "volume"
) -> Callable[[Scale], Array]:
    """A model for `register_model`, giving dn/dlnR in (h/Mpc)³, from any halo multiplicity.

    Parameters
    ----------
    multiplicity : callable
        f(sigma, barrier), the mass fraction for each unit of ln σ. The barrier is -δ_L, so positive.
    conserve : {"volume", "number"}
        What voids keep as they expand.

    Examples
    --------
    >>> def multiplicity(sigma, barrier):
    ...     return 0.8 * barrier / sigma * np.exp(-0.4 * (barrier / sigma) ** 2)
    >>> vc.register_model("halo-like", vc.mass_function_model(multiplicity))
    """
    check_choice("conserve", conserve, ("number", "volume"))
    return functools.partial(_size_function, multiplicity, conserve)
