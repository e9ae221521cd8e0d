"""What a size-function model is given."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...support.checks import Array
from .. import variance
from ..thresholds import BERNARDEAU, COLLAPSE, linear_contrast


@dataclass(frozen=True)
class Scale:
    """Linear theory for voids of each radius. All arrays broadcast against each other.

    Attributes
    ----------
    radius, lagrangian_radius : the void's, now and before it expanded, in Mpc/h.
    sigma, slope, diffusion : σ, -dlnσ/dlnR and the walk's Γ, at the Lagrangian radius.
    matter_contrast, linear_contrast : δ_m and δ_L, both negative.
    collapse : δ_c.
    threshold : the tracers' contrast.
    density : of the tracers, in (h/Mpc)³; infinite for no shot noise.
    approximate : whether the user asked for the Jennings approximation.
    """

    radius: Array
    lagrangian_radius: Array
    sigma: Array
    slope: Array
    diffusion: Any
    matter_contrast: Any
    linear_contrast: Any
    threshold: Any
    density: Any = np.inf
    collapse: Any = COLLAPSE
    approximate: bool = False

    @property
    def shot_noise(self) -> Array:
        """The variance in δ_L from the Poisson noise of the tracers in a void."""
        t, matter = 1 + self.threshold, 1 + self.matter_contrast
        response = matter ** (-1 / BERNARDEAU - 1) * t * self.matter_contrast / self.threshold
        return response**2 / (t * self.density * volume(self.radius))


def volume(radius: Array) -> Array:
    return 4 * np.pi / 3 * radius * radius * radius


def make_scale(
    tables: Array,
    which: Array | int,
    radius: Array,
    threshold: Any,
    void_bias: Any,
    *,
    expands: bool = True,
    **more: Any,
) -> Scale:
    """`void_bias` is F, the tracers' contrast over the matter's. `which` picks among the tables."""
    matter = threshold / void_bias
    lagrangian = radius * (1 + matter) ** (1 / 3) if expands else radius
    ln_sigma, slope, diffusion = variance.look_up(tables, which, np.log(lagrangian))
    return Scale(
        radius, lagrangian, np.exp(ln_sigma), slope, diffusion,
        matter, linear_contrast(matter), threshold, **more,
    )  # fmt: skip
