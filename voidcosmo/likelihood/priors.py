"""Priors on single parameters, and a correlated Gaussian on several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..support.checks import Array, check_keys, check_number, naming

# A Gaussian prior ends this many standard deviations out, so that CAMB's table can cover it.
GAUSSIAN_REACH = 5.0


def _check_order(low: float, high: float) -> None:
    if not low < high:
        raise ValueError(f"a prior's min must be below its max, not {low:g} and {high:g}")


@dataclass(frozen=True)
class Uniform:
    """A flat prior from `min` to `max`, in the parameter's own unit."""

    min: float
    max: float

    def __post_init__(self) -> None:
        _check_order(check_number("min", self.min), check_number("max", self.max))

    @property
    def sd(self) -> float:
        return (self.max - self.min) / 12**0.5

    def log_density(self, x: Array) -> Array:
        return np.where((x >= self.min) & (x <= self.max), -np.log(self.max - self.min), -np.inf)

    def transform(self, unit: Array) -> Array:
        return np.minimum(self.min + unit * (self.max - self.min), self.max)


@dataclass(frozen=True)
class Gaussian:
    """A normal prior, in the parameter's own unit, cut at `min` and `max` or else at five `sd`."""

    mean: float
    sd: float
    min: float = None  # type: ignore[assignment]
    max: float = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        reach = GAUSSIAN_REACH * check_number("sd", self.sd, above=0)
        for name, end in [
            ("min", check_number("mean", self.mean) - reach),
            ("max", self.mean + reach),
        ]:
            given = getattr(self, name)
            object.__setattr__(self, name, end if given is None else check_number(name, given))
        _check_order(self.min, self.max)

    def _ends(self) -> Array:
        return ndtr((np.array([self.min, self.max]) - self.mean) / self.sd)

    def log_density(self, x: Array) -> Array:
        norm = np.log(self.sd * np.sqrt(2 * np.pi) * np.ptp(self._ends()))
        inside = (x >= self.min) & (x <= self.max)
        return np.where(inside, -0.5 * ((x - self.mean) / self.sd) ** 2 - norm, -np.inf)

    def transform(self, unit: Array) -> Array:
        low, high = self._ends()
        return np.clip(self.mean + self.sd * ndtri(low + unit * (high - low)), self.min, self.max)


Prior = Uniform | Gaussian


def as_parameter(
    name: str, value: Any, above: float = -np.inf, below: float = np.inf
) -> float | Prior:
    """A fixed number or a prior, from either or from a table. It must keep within the limits."""
    with naming(name):
        if isinstance(value, Mapping):
            check_keys(value, ("min", "max", "mean", "sd"))
            if not ({"mean", "sd"} <= set(value) or set(value) == {"min", "max"}):
                raise ValueError("a prior needs min and max, or mean and sd")
            value = Gaussian(**value) if "mean" in value else Uniform(**value)
        if isinstance(value, Gaussian) and above < value.mean < below:
            low = value.min if value.min > above else above + 0.01 * value.sd
            value = Gaussian(value.mean, value.sd, low, min(value.max, below - 0.01 * value.sd))
    if not isinstance(value, Prior):
        return check_number(name, value, above, below)
    for end in (value.min, value.max):
        check_number(f"the prior on {name}", end, above, below)
    return value


def bounds(parameter: float | Prior) -> tuple[float, float]:
    return (
        (parameter.min, parameter.max) if isinstance(parameter, Prior) else (parameter, parameter)
    )


def middle(parameter: float | Prior) -> float:
    return float(parameter.transform(np.array(0.5))) if isinstance(parameter, Prior) else parameter


class CorrelatedGaussian:
    """A Gaussian on several parameters, in their own units, for the `terms` of an `Analysis`."""

    def __init__(self, names: Sequence[str], mean: Any, covariance: Any) -> None:
        try:
            self.names, self.mean = list(names), np.array(mean, float)
            self.covariance = np.array(covariance, float)
            fits = self.mean.shape == (len(names),) and self.covariance.shape == (len(names),) * 2
            if not (
                fits
                and np.isfinite(self.mean).all()
                and np.allclose(self.covariance, self.covariance.T, atol=0)
            ):
                raise ValueError
            self._whiten = np.linalg.inv(np.linalg.cholesky(self.covariance))
        except (ValueError, TypeError):
            raise ValueError(
                "a correlated prior needs n names, n means and a symmetric, positive-definite "
                "n by n covariance"
            ) from None

    def __call__(self, parameters: Mapping[str, Array]) -> Array:
        check_keys(self.names, parameters, "parameter")
        offsets = (
            np.column_stack([parameters[name] for name in self.names]) - self.mean
        ) @ self._whiten.T
        norm = np.log(np.diag(self._whiten) / np.sqrt(2 * np.pi)).sum()
        return norm - 0.5 * (offsets**2).sum(axis=1)
