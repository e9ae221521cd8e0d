"""Spherical evolution: linear and non-linear contrasts, collapse, and tracer bias."""

from typing import Any

import numpy as np

from ..support.checks import Array

BERNARDEAU = 1.594
COLLAPSE = 1.686


def linear_contrast(nonlinear: Any) -> Array:
    """The linear density contrast of a region that evolves to `nonlinear` (Bernardeau 1994).

    Parameters
    ----------
    nonlinear : array_like
        The matter's density contrast now, which has no unit and is above -1.

    Examples
    --------
    >>> print(f"{vc.linear_contrast(-0.7):.2f}")
    -1.80
    """
    nonlinear = np.asarray(nonlinear, float)[()]
    if not (nonlinear > -1).all():
        raise ValueError("a density contrast must be above -1")
    return BERNARDEAU * (1 - (1 + nonlinear) ** (-1 / BERNARDEAU))


def nonlinear_contrast(linear: Any) -> Array:
    """The inverse of `linear_contrast`.

    Parameters
    ----------
    linear : array_like
        The density contrast in linear theory, which has no unit and is below 1.594.

    Examples
    --------
    >>> print(f"{vc.nonlinear_contrast(-1.8):.2f}")
    -0.70
    """
    linear = np.asarray(linear, float)
    if not (linear < BERNARDEAU).all():
        raise ValueError(f"a linear contrast must be below {BERNARDEAU}")
    return (1 - linear / BERNARDEAU) ** -BERNARDEAU - 1


def collapse_threshold(omegam_then: Any) -> Array:
    """δ_c for the Ω_m at the time of collapse, in flat ΛCDM (Kitayama & Suto 1996)."""
    return 0.15 * (12 * np.pi) ** (2 / 3) * (1 + 0.0123 * np.log10(omegam_then))


def linear_relation(b: Any, slope: float, offset: float) -> Array:
    """F = slope b + offset, but 1 for matter, as in CosmoBolognaLib."""
    return np.where(b == 1, 1.0, slope * b + offset)
