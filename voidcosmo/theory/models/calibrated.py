"""Vdn's form, with a multiplicity that is measured in simulations.

    dn/dlnR = ν (dlnν/dlnR) / V(R) · exp(-ν²/2 + Σ p_i x_i),   ν² = δ_L² / (σ² + c σ_shot²)

Each x_i is a product of up to three variables, scaled to [-1, 1] over the range that was fitted.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ...support.checks import Array
from ...support.records import Meta
from .scale import Scale

# ν; the share of its variance that is shot noise; δ_L; -dlnσ/dlnR; and 1 - 1/F, which is zero for
# matter.
VARIABLES = ("nu", "shot_share", "linear_contrast", "slope", "bias")
LETTERS = dict(zip(VARIABLES, "nqdsf", strict=False))
Moderate = Annotated[float, Meta(gt=-1e6, lt=1e6)]


@dataclass(frozen=True)
class Multiplicity:
    """The fitted form, which `likelihood.integral` evaluates.

    Attributes
    ----------
    products, coefficients : the x_i, each as the names of its variables, and the p_i.
    ranges : of each variable. Outside them only the term linear in ν goes on, so that nothing runs
        away.
    shot : c.
    """

    products: Annotated[tuple[tuple[str, ...], ...], Meta(min_length=1, max_length=200)]
    coefficients: tuple[Moderate, ...]
    ranges: dict[str, tuple[Moderate, Moderate]]
    shot: Annotated[float, Meta(ge=0, lt=1e6)]

    @property
    def terms(self) -> tuple[str, ...]:
        """The products in short, such as "nnq"."""
        return tuple("".join(LETTERS[name] for name in product) for product in self.products)

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        """The ranges, under the letters of `terms`."""
        return {LETTERS[name]: ends for name, ends in self.ranges.items()}

    def variables(self, scale: Scale) -> dict[str, Array]:
        """Their values, to compare with the ranges."""
        noise = self.shot * scale.shot_noise
        total = scale.sigma**2 + noise
        return {
            "nu": -scale.linear_contrast / np.sqrt(total),
            "shot_share": noise / total,
            "linear_contrast": scale.linear_contrast,
            "slope": scale.slope,
            "bias": np.maximum(1 - scale.matter_contrast / scale.threshold, 0),
        }

    def contradiction(self) -> str | None:
        if len(self.products) != len(self.coefficients):
            return "the multiplicity's terms and coefficients differ in number"
        if any(len(own) > 3 or not set(own) <= set(VARIABLES) for own in self.products):
            return "each of the multiplicity's terms must hold up to three of its variables"
        widths = [high - low for low, high in self.ranges.values()]
        if set(self.ranges) != set(VARIABLES) or min(widths) < 1e-6:
            return "each of the multiplicity's variables needs a range that rises"
        return None
