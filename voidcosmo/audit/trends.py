"""A mean density that drifts across the volume."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..support.checks import Array
from .cells import Axis, Cells
from .scatter import greatest_dispersion

DEGREE = 3
# In standard deviations for a gradient; and χ² for all the polynomials together. The errors are
# upper bounds: simulated galaxies scatter by 0.6 to 1 of them.
PLAIN_GRADIENT, PLAIN_CURVE = 3.6, 19.0
# A smaller root mean square moves no count of voids by its error.
LEAST_DRIFT = 0.025


class Trend(NamedTuple):
    """Observed over expected along an axis, smoothed, and the share of the tracers in each cell."""

    axis: Axis
    ratios: Array
    shares: Array
    gradient: float
    chi2: float

    @property
    def is_plain(self) -> bool:
        drift = np.sqrt(self.shares @ (self.ratios - 1) ** 2)
        sure = abs(self.gradient) > PLAIN_GRADIENT or self.chi2 > PLAIN_CURVE
        return bool(sure and drift > LEAST_DRIFT)

    def describe(self) -> str:
        low, high = (int(pick(self.ratios)) for pick in (np.argmin, np.argmax))
        lowest, highest = (self.axis.describe(slice(n, n + 1)) for n in (low, high))
        return (
            f"from {max(self.ratios[low], 0):.2f} of that expected, at {lowest}, to "
            f"{self.ratios[high]:.2f}, at {highest}"
        )


def find_trend(profile: Cells, power: float) -> Trend:
    """Fit polynomials to cells along one axis, with the most variance that this power allows."""
    seen = profile.expected.ravel() > 0
    observed, expected = profile.observed.ravel()[seen], profile.expected.ravel()[seen]
    dispersion = np.broadcast_to(
        greatest_dispersion(profile.density, power), profile.expected.shape
    )
    errors = np.sqrt(dispersion.ravel()[seen] / expected)
    shares = expected / expected.sum()
    basis = np.vander(2 * shares.cumsum() - shares - 1, DEGREE + 1, increasing=True)
    modes = np.linalg.qr(basis / errors[:, None])[0]
    heights = modes.T @ (observed / expected / errors)
    axis = max(profile.axes, key=len)
    axis = Axis(axis.name, axis.lows[seen], axis.highs[seen])
    gradient, chi2 = float(heights[1:2].sum()), float(heights[1:] @ heights[1:])
    return Trend(axis, modes @ heights * errors, shares, gradient, chi2)


def plainest_trend(trends: Iterable[Trend]) -> Trend | None:
    return max((trend for trend in trends if trend.is_plain), key=lambda t: t.chi2, default=None)
