"""The sampled parameters, their priors, and the functions that a sampler calls."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..likelihood.likelihood import Expected, Likelihood
from ..likelihood.priors import Gaussian, Prior, as_parameter, bounds, middle
from ..likelihood.sample import Sample
from ..support.checks import Array, check_keys, notice
from ..theory.boltzmann import NEUTRINO_MASS
from ..theory.cosmology import LIMITS, PARAMETERS, SHAPE, Cosmology
from ..theory.emulator import EARLY_DARK_ENERGY, Emulator, is_physical
from ..theory.universe import Universe

Term = Callable[[Mapping[str, Array]], Any]
# Larger batches gain nothing, and fall out of the processor's cache.
BATCH = 256


def check_cosmology(given: Mapping[str, Any]) -> tuple[dict[str, float | Prior], Cosmology]:
    """Each parameter's value or prior, and the cosmology in the middle of them."""
    if not isinstance(given, Mapping):
        raise ValueError("cosmology must map parameter names to numbers or priors")
    check_keys(given, (*PARAMETERS, "power"), "cosmological parameter")
    if missing := [name for name in ("omegam", "sigma8") if name not in given]:
        raise ValueError(f"the cosmology needs {missing[0]}: a number, or a prior with min and max")
    values = {
        name: as_parameter(name, given.get(name, getattr(Cosmology, name)), *LIMITS[name])
        for name in PARAMETERS
    }
    if "power" not in given and (assumed := [n for n in ("h", "omegab", "ns") if n not in given]):
        notice(
            f"the cosmology does not give {', '.join(f'{n} (taken as {values[n]})' for n in assumed)}."
        )
    least = (
        bounds(values["omegab"])[0]
        + bounds(values["mnu"])[0] / NEUTRINO_MASS / bounds(values["h"])[1] ** 2
    )
    omegam = values["omegam"]
    if isinstance(omegam, Gaussian) and omegam.min < 2 * least < omegam.mean:
        omegam = values["omegam"] = dataclasses.replace(omegam, min=2 * least)
    if bounds(omegam)[0] <= least:
        raise ValueError(
            f"omegam goes down to {bounds(omegam)[0]:g}, which is not above omegab and neutrinos, "
            f"{least:g}. omegam is all the matter, baryons included: raise it."
        )
    if bounds(values["w"])[0] + bounds(values["wa"])[0] >= EARLY_DARK_ENERGY:
        raise ValueError("w + wa must be below -1/3, or dark energy matters at recombination")
    if bounds(values["w"])[1] + bounds(values["wa"])[1] > EARLY_DARK_ENERGY:
        notice("the part of the prior with w + wa above -1/3 is given zero likelihood.")
    centre = {name: middle(value) for name, value in values.items()}
    if centre["w"] + centre["wa"] >= 0:
        centre |= {name: bounds(values[name])[0] for name in ("w", "wa")}
    return values, Cosmology(**centre, power=given.get("power"))


class Posterior:
    """`names` lists the sampled parameters, in the order of `theta`, and `priors` has their priors."""

    def __init__(
        self,
        cosmology: Mapping[str, Any],
        samples: Sample | Sequence[Sample],
        terms: Sequence[Term],
    ) -> None:
        self.likelihood = Likelihood([samples] if isinstance(samples, Sample) else samples)
        self.samples, self._terms = self.likelihood.samples, list(terms)
        values, self._centre = check_cosmology(cosmology)
        self.parameters = values | self.likelihood.parameters
        self.priors = {k: v for k, v in self.parameters.items() if isinstance(v, Prior)}
        self.names = list(self.priors)
        self._table: Emulator | None = None

    def emulator(self, executor: Executor | None = None) -> Emulator:
        """Built on first use, since an adapter never needs it."""
        if self._table is None:
            ranges = {name: bounds(prior) for name, prior in self.priors.items() if name in SHAPE}
            self._table = Emulator(
                self._centre, ranges, self.likelihood.redshifts.tolist(), executor
            )
        return self._table

    def __getstate__(self) -> dict[str, Any]:
        self.emulator()
        return self.__dict__

    def _points(self, theta: Any) -> Array:
        theta = np.asarray(theta, float)
        if theta.ndim not in (1, 2) or theta.shape[-1] != len(self.names):
            size = len(self.names)
            raise ValueError(
                f"theta must have shape ({size},) or (n, {size}), for {self.names}, not {theta.shape}"
            )
        return np.atleast_2d(theta)

    def values(self, points: Array) -> dict[str, Array]:
        """Every parameter, fixed, sampled or derived, at each point."""
        sampled = dict(zip(self.names, points.T, strict=True))
        values = {
            k: sampled[k] if k in sampled else np.full(len(points), v)
            for k, v in self.parameters.items()
        }
        return values | {"S8": values["sigma8"] * np.sqrt(np.abs(values["omegam"]) / 0.3)}

    def expected(self, points: Array) -> list[Expected]:
        values = self.values(points)
        return self.likelihood.expected(Universe.interpolated(self.emulator(), values), values)

    def _log_likelihood(self, points: Array) -> Array:
        if len(points) > BATCH:
            return np.concatenate(
                [self._log_likelihood(points[n : n + BATCH]) for n in range(0, len(points), BATCH)]
            )
        emulator, result = self.emulator(), np.full(len(points), -np.inf)
        with np.errstate(all="ignore"):
            values = self.values(points)
            good = np.isfinite(points).all(axis=1) & (values["sigma8"] > 0) & is_physical(values)
            for name in emulator.free:
                good &= (values[name] >= self.priors[name].min) & (
                    values[name] <= self.priors[name].max
                )
            if good.any():
                values = values if good.all() else self.values(points[good])
                total = self.likelihood(Universe.interpolated(emulator, values), values)
                result[good] = total + sum(term(values) for term in self._terms)
        return np.where(np.isnan(result), -np.inf, result)

    def _log_prior(self, points: Array) -> Array:
        densities = (
            prior.log_density(x) for prior, x in zip(self.priors.values(), points.T, strict=True)
        )
        return sum(densities, np.zeros(len(points)))

    def log_likelihood(self, theta: Any) -> Any:
        """ln L at a point (ndim,) or at many (n, ndim), with any extra terms.

        It is -inf, never NaN, where a point is unphysical, or outside the prior of a parameter
        that shapes the spectrum.
        """
        result = self._log_likelihood(self._points(theta))
        return result if np.ndim(theta) == 2 else float(result[0])

    def log_posterior(self, theta: Any) -> Any:
        """ln L plus the log of the normalised priors, at a point (ndim,) or at many (n, ndim)."""
        points = self._points(theta)
        result = self._log_prior(points)
        inside = np.isfinite(result)
        result[inside] += self._log_likelihood(points[inside])
        return result if np.ndim(theta) == 2 else float(result[0])

    def prior_transform(self, unit: Any) -> Array:
        """From the unit cube to the parameters, for nested samplers; (ndim,) or (n, ndim)."""
        columns = [
            prior.transform(u)
            for prior, u in zip(self.priors.values(), self._points(unit).T, strict=True)
        ]
        return np.column_stack(columns).reshape(np.shape(unit))
