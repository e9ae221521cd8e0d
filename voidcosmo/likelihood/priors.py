"""Priors on single parameters, and a correlated Gaussian on several."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..support.checks import Array, check_keys, check_number, naming
from ..theory.cosmology import DENSITIES

# A Gaussian prior ends this many standard deviations out, so that CAMB's table can cover it.
GAUSSIAN_REACH = 5.0


def _check_order(low: float, high: float) -> None:
    if not low < high:
        raise ValueError(f"a prior's min must be below its max, not {low:g} and {high:g}")


def _settle(prior: "Prior", name: str, value: float, above: float = -np.inf) -> None:
    """Store a Python number, since NumPy's do not print as numbers. A whole number stays whole."""
    number = check_number(name, value, above)
    whole = isinstance(value, int | np.integer)
    object.__setattr__(prior, name, int(value) if whole else number)


@dataclass(frozen=True)
class Uniform:
    """A flat prior.

    Parameters
    ----------
    min, max : float
        Its ends, in the parameter's own unit.

    Examples
    --------
    >>> vc.Uniform(0.45, 1.3)
    Uniform(min=0.45, max=1.3)
    """

    min: float
    max: float

    def __post_init__(self) -> None:
        _settle(self, "min", self.min)
        _settle(self, "max", self.max)
        _check_order(self.min, self.max)

    @property
    def sd(self) -> float:
        return (self.max - self.min) / 12**0.5

    def log_density(self, x: Array) -> Array:
        return np.where((x >= self.min) & (x <= self.max), -np.log(self.max - self.min), -np.inf)

    def transform(self, unit: Array) -> Array:
        return np.minimum(self.min + unit * (self.max - self.min), self.max)


@dataclass(frozen=True)
class Gaussian:
    """A normal prior.

    Parameters
    ----------
    mean, sd : float
        In the parameter's own unit.
    min, max : float, optional
        Where it is cut; by default, five `sd` from the mean.

    Examples
    --------
    >>> vc.Gaussian(2.0, 0.25, min=1.0)
    Gaussian(mean=2.0, sd=0.25, min=1.0, max=3.25)
    """

    mean: float
    sd: float
    min: float = None  # type: ignore[assignment]
    max: float = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        _settle(self, "sd", self.sd, above=0)
        _settle(self, "mean", self.mean)
        reach = GAUSSIAN_REACH * self.sd
        for name, end in [("min", self.mean - reach), ("max", self.mean + reach)]:
            given = getattr(self, name)
            object.__setattr__(self, name, end if given is None else check_number(name, given))
        _check_order(self.min, self.max)

    def log_density(self, x: Array) -> Array:
        norm = _log_norm(self)
        inside = (x >= self.min) & (x <= self.max)
        return np.where(inside, -0.5 * ((x - self.mean) / self.sd) ** 2 - norm, -np.inf)

    def transform(self, unit: Array) -> Array:
        low, high = _shares_below(self)
        return np.clip(self.mean + self.sd * ndtri(low + unit * (high - low)), self.min, self.max)


def _shares_below(prior: Gaussian) -> Array:
    """Of the uncut Gaussian, at the two ends."""
    return ndtr((np.array([prior.min, prior.max]) - prior.mean) / prior.sd)


@functools.lru_cache(maxsize=256)
def _log_norm(prior: Gaussian) -> float:
    return float(np.log(prior.sd * np.sqrt(2 * np.pi) * np.ptp(_shares_below(prior))))


Prior = Uniform | Gaussian


def as_parameter(
    name: str, value: object, above: float = -np.inf, below: float = np.inf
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
    """A Gaussian on several parameters, for the `terms` of an `Analysis`.

    Parameters
    ----------
    names : sequence of str
        Any parameters, the derived `S8`, `bsigma8`, `fsigma8`, `H0`, `ombh2`, `omch2` and `ommh2`
        included.
    mean, covariance : array_like
        Of shapes (n,) and (n, n), in the parameters' own units.

    Examples
    --------
    >>> clustering = vc.CorrelatedGaussian(["bsigma8"], [1.23], [[0.02**2]])
    >>> analysis = vc.Analysis(cosmology, sample, terms=[clustering])
    """

    def __init__(self, names: Sequence[str], mean: ArrayLike, covariance: ArrayLike) -> None:
        try:
            self.names = ["w" if name == "w0" else name for name in names]
            self.mean = np.array(mean, float)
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

    def __repr__(self) -> str:
        errors = np.sqrt(np.diag(self.covariance))
        parts = map("{} = {:.4g} +/- {:.2g}".format, self.names, self.mean, errors)
        return f"<CorrelatedGaussian: {', '.join(parts)}>"

    def __call__(self, parameters: Mapping[str, Array]) -> Array:
        check_keys(self.names, parameters, "parameter")
        offsets = (
            np.column_stack([parameters[name] for name in self.names]) - self.mean
        ) @ self._whiten.T
        norm = np.log(np.diag(self._whiten) / np.sqrt(2 * np.pi)).sum()
        return norm - 0.5 * (offsets**2).sum(axis=1)


def fixed_in_priors(terms: Sequence[object], parameters: Mapping[str, float | Prior]) -> list[str]:
    """A warning for each term that names a fixed parameter, or one that follows from one."""
    messages = []
    for term in terms:
        names = getattr(term, "names", ())
        needed = dict.fromkeys(part for name in names for part in DENSITIES.get(name, [name]))
        held = [p for p in needed if p in parameters and not isinstance(parameters[p], Prior)]
        if not held:
            continue
        effect = (
            "so it has no effect"
            if len(held) == len(needed)
            else "so it may hold the others more tightly than its source does"
        )
        messages.append(
            f"the prior on {', '.join(names)} is taken with "
            f"{', '.join(f'{p} fixed at {parameters[p]:g}' for p in held)}, {effect}. Free "
            f"{' and '.join(held)}, with a min and a max; or give a prior on free parameters alone."
        )
    return messages
