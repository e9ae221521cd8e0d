"""Vdn's form, with a multiplicity that is measured in simulations.

    dn/dlnR = ν (dlnν/dlnR) / V(R) · exp(-ν²/2 + Σ p_i x_i),   ν² = δ_L² / (σ² + c σ_shot²)

Each x_i is a product of up to three variables, scaled to [-1, 1] over the range that was fitted.
"""

import functools
import json
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np

from ...support.checks import Array
from .scale import Scale, volume

# The variables, by letter: ν, the share of its variance that is shot noise, δ_L, -dlnσ/dlnR, and
# 1 - 1/F, which is zero for matter.
VARIABLES = "nqdsf"


@dataclass(frozen=True)
class Multiplicity:
    """`terms` spell the products, such as "nnq"; `spans` gives each variable's range; `shot` is c."""

    terms: tuple[str, ...]
    coefficients: tuple[float, ...]
    spans: dict[str, tuple[float, float]]
    shot: float

    def variables(self, scale: Scale) -> dict[str, Array]:
        noise = self.shot * scale.shot_noise
        total = scale.sigma**2 + noise
        biased = np.maximum(1 - scale.matter_contrast / scale.threshold, 0)
        values = (
            -scale.linear_contrast / np.sqrt(total),
            noise / total,
            scale.linear_contrast,
            scale.slope,
            biased,
        )
        return dict(zip(VARIABLES, values, strict=True))

    def __call__(self, scale: Scale) -> tuple[Array, Array]:
        """dn/dlnR in (h/Mpc)³, and the x_i along the first axis."""
        raw = self.variables(scale)
        scaled = {
            k: (2 * raw[k] - high - low) / (high - low) for k, (low, high) in self.spans.items()
        }
        # Outside the fitted range only the term linear in ν goes on, so that nothing runs away.
        held = {k: np.clip(value, -1, 1) for k, value in scaled.items()}
        nu, noise = raw["n"], raw["q"]
        features = np.ones((len(self.terms), *nu.shape))
        for feature, term in zip(features, self.terms, strict=True):
            for letter in term:
                feature *= (scaled if term == "n" else held)[letter]
        exponent = np.tensordot(self.coefficients, features, 1) - nu * nu / 2
        rise = scale.slope * (1 - noise) + 1.5 * noise
        return nu * rise / volume(scale.radius) * np.exp(exponent), features

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Multiplicity":
        spans = {k: (float(stored["spans"][k][0]), float(stored["spans"][k][1])) for k in VARIABLES}
        terms, coefficients = tuple(stored["terms"]), tuple(map(float, stored["coefficients"]))
        return cls(terms, coefficients, spans, float(stored["shot"]))


@functools.cache
def shipped_text(name: str) -> str:
    return (resources.files("voidcosmo") / "data" / f"{name}.json").read_text(encoding="utf-8")


@functools.cache
def _shipped() -> Multiplicity:
    return Multiplicity.from_dict(json.loads(shipped_text("particle-mesh"))["multiplicity"])


def shipped_size_function(scale: Scale) -> Array:
    return _shipped()(scale)[0]
