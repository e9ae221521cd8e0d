"""The sampled parameters, their priors, and the functions that a sampler calls."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from ...likelihood.likelihood import Likelihood
from ...likelihood.priors import Gaussian, Prior, as_parameter, bounds, fixed_in_priors, middle
from ...likelihood.sample import Sample
from ...support.checks import Array, check_keys, held_notices, notice
from ...theory import background
from ...theory.boltzmann import NEUTRINO_MASS
from ...theory.cosmology import (
    DENSITIES,
    LIMITS,
    PARAMETERS,
    SHAPE,
    Cosmology,
    physical_densities,
    rename_w0,
)
from ...theory.domain import BEYOND, is_computable, is_physical
from ...theory.emulator import Emulator
from ...theory.tables import CosmologyTables

Term = Callable[[Mapping[str, Array]], Array | float]
# Larger batches gain nothing, and fall out of the processor's cache.
BATCH = 256
# An omegab that keeps within these is Ω_b h², given by mistake.
PHYSICAL_BARYONS = (0.015, 0.03)
# A checkpoint's ln P counts as reproduced within this.
SAME_POSTERIOR = 1e-3


def _check_baryons(omegab: float | Prior, h: float) -> None:
    if PHYSICAL_BARYONS[0] < middle(omegab) <= bounds(omegab)[1] < PHYSICAL_BARYONS[1]:
        raise ValueError(
            f"omegab = {middle(omegab):.4g} looks like Ω_b h² (ombh2), but omegab is Ω_b. With h = "
            f"{h:g}, give {middle(omegab) / h**2:.4f}; or free omegab, and put a [[prior]] on ombh2."
        )


def uncomputable_share(values: Mapping[str, float | Prior]) -> float:
    """Of the prior's physical part, the share for which there is no table of σ(R)."""
    if not any(isinstance(values[name], Prior) for name in background.DEFAULTS):
        return 0.0
    rng, draws = np.random.default_rng(0), {}
    for name in SHAPE:
        value, unit = values[name], rng.random(20_000)
        draws[name] = value.transform(unit) if isinstance(value, Prior) else 0 * unit + value
    physical = is_physical(draws)
    return float((physical & ~is_computable(draws)).sum() / max(physical.sum(), 1))


def check_cosmology(given: Mapping[str, object]) -> tuple[dict[str, float | Prior], Cosmology]:
    """Each parameter's value or prior, and the cosmology in the middle of them."""
    if not isinstance(given, Mapping):
        raise ValueError("cosmology must map parameter names to numbers or priors")
    given = rename_w0(given)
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
    _check_baryons(values["omegab"], middle(values["h"]))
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
    if bounds(values["w"])[0] + bounds(values["wa"])[0] >= 0:
        raise ValueError("w + wa must be negative, or dark energy rules the early universe")
    if bounds(values["w"])[1] + bounds(values["wa"])[1] > 0:
        notice("the prior is cut to w + wa < 0, without which there is no era of matter.")
    if share := uncomputable_share(values):
        notice(
            f"σ(R) cannot be computed in {100 * share:.2g}% of the prior, where {BEYOND}. "
            "The posterior is zero there."
        )
    centre = {name: middle(value) for name, value in values.items()}
    if centre["w"] + centre["wa"] >= 0:
        centre |= {name: bounds(values[name])[0] for name in ("w", "wa")}
    return values, Cosmology(**centre, power=given.get("power"))


class Posterior:
    """The priors, the likelihood and any more terms. `points` are always arrays (n, len(names)).

    Attributes
    ----------
    likelihood, samples, terms : the parts of ln L.
    parameters : every parameter, as a number or a prior.
    names, priors : the sampled parameters, in the order of a point's columns, and their priors.
    derived_names : the parameters that follow from the others.
    table : the table of σ(R), once `emulator` has built it. Posteriors with the same cosmology and
        redshifts may be given the same one.
    """

    def __init__(
        self,
        cosmology: Mapping[str, object],
        samples: Sample | Sequence[Sample],
        terms: Sequence[Term] = (),
    ) -> None:
        self.likelihood = Likelihood([samples] if isinstance(samples, Sample) else samples)
        self.samples, self.terms = self.likelihood.samples, list(terms)
        values, self._centre = check_cosmology(cosmology)
        self.parameters = values | self.likelihood.parameters
        self.priors = {k: v for k, v in self.parameters.items() if isinstance(v, Prior)}
        self.names = list(self.priors)
        self.derived_names = ["S8", *self.likelihood.derived_names]
        self.table: Emulator | None = None
        self._power_law = False
        for term in self.terms:
            known = [*self.parameters, *self.derived_names, *DENSITIES]
            check_keys(getattr(term, "names", ()), known, "parameter in a prior")
        for message in fixed_in_priors(self.terms, self.parameters):
            notice(message)
        # A plain function does not say which parameters it reads.
        costly = set(self.derived_names[1:])
        self._terms_need_derived = any(
            costly & set(getattr(t, "names", costly)) for t in self.terms
        )

    def emulator(self, executor: Executor | None = None) -> Emulator:
        """Built on first use, since an adapter may never need it."""
        if self.table is None:
            self.table = self._tabulate(executor)
        return self.table

    def _tabulate(self, executor: Executor | None, separate: bool = True) -> Emulator:
        ranges = {name: bounds(prior) for name, prior in self.priors.items() if name in SHAPE}
        redshifts = self.likelihood.redshifts.tolist()
        return Emulator(self._centre, ranges, redshifts, executor, separate)

    @functools.cached_property
    def uncomputable_share(self) -> float:
        """Of the physical prior, the share where the posterior is zero for want of a table."""
        return uncomputable_share(self.parameters)

    def fall_back(self, points: Array, stored: Array) -> None:
        """Use the theory of earlier releases, if only that gives a checkpoint's `stored` ln P.

        They had one polynomial for σ(R) in all parameters, and Ω_m(z)^0.55 in fσ_8.
        """

        def reproduced() -> bool:
            return bool(np.abs(self.log_posterior(points) - stored).max() <= SAME_POSTERIOR)

        late = bool(set(self.priors) & set(background.DEFAULTS))
        if not (late or self._terms_need_derived) or reproduced():
            return
        current = self.table, self._power_law
        with contextlib.suppress(ValueError), held_notices():
            self.table = self._tabulate(None, separate=False) if late else self.table
        self._power_law = True
        if reproduced():
            notice("continuing with the table of σ(R) and the growth rate of an earlier release.")
        else:
            self.table, self._power_law = current

    def __getstate__(self) -> dict[str, object]:
        self.emulator()  # Or each worker would build its own.
        return self.__dict__

    def values(self, points: Array) -> dict[str, Array]:
        """Every parameter, fixed or sampled, and S8, at each point; for any terms, H0 and the like."""
        sampled = dict(zip(self.names, points.T, strict=True))
        values = {
            k: sampled[k] if k in sampled else np.full(len(points), v)
            for k, v in self.parameters.items()
        }
        if self.terms:
            values |= physical_densities(values)
        return values | {"S8": values["sigma8"] * np.sqrt(np.abs(values["omegam"]) / 0.3)}

    def at(self, points: Array) -> tuple[CosmologyTables, dict[str, Array]]:
        """The arguments that the likelihood takes, for these points."""
        values = self.values(points)
        return self._tables(values), values

    def _tables(self, values: Mapping[str, Array]) -> CosmologyTables:
        tables = CosmologyTables.interpolated(self.emulator(), values)
        if self._power_law:
            return dataclasses.replace(tables, growth_rate=tables.power_law_growth_rate)
        return tables

    def derived(self, points: Array) -> dict[str, Array]:
        """Each of `derived_names`, at each point."""
        parts = []
        for batch in _batches(points):
            universe, values = self.at(batch)
            parts.append(values | self.likelihood.derived(universe, values))
        return {name: np.concatenate([part[name] for part in parts]) for name in self.derived_names}

    def log_prior(self, points: Array) -> Array:
        total = np.zeros(len(points))
        for prior, x in zip(self.priors.values(), points.T, strict=True):
            total += prior.log_density(x)
        return total

    def log_likelihood(self, points: Array) -> Array:
        """With the terms; -inf where a point is unphysical or beyond the table of σ(R)."""
        if len(points) > BATCH:
            return np.concatenate([self.log_likelihood(batch) for batch in _batches(points)])
        emulator, result = self.emulator(), np.full(len(points), -np.inf)
        with np.errstate(all="ignore"):
            values = self.values(points)
            good = np.isfinite(points).all(axis=1) & (values["sigma8"] > 0)
            good &= emulator.covers(values)
            for name in emulator.free:
                prior = self.priors[name]
                good &= (values[name] >= prior.min) & (values[name] <= prior.max)
            if good.any():
                values = values if good.all() else self.values(points[good])
                universe = self._tables(values)
                total = self.likelihood(universe, values)
                if self._terms_need_derived:
                    values = values | self.likelihood.derived(universe, values)
                result[good] = total + sum(term(values) for term in self.terms)
        return np.where(np.isnan(result), -np.inf, result)

    def log_posterior(self, points: Array) -> Array:
        result = self.log_prior(points)
        inside = np.isfinite(result)
        result[inside] += self.log_likelihood(points[inside])
        return result

    def prior_transform(self, unit: Array) -> Array:
        """From points in the unit cube to points that follow the priors."""
        points = np.empty(unit.shape)
        for column, prior in enumerate(self.priors.values()):
            points[:, column] = prior.transform(unit[:, column])
        return points

    def describe(self) -> dict[str, float | dict[str, float]]:
        """Each parameter's value or prior, as a summary stores it."""
        return {
            name: dataclasses.asdict(value) if isinstance(value, Prior) else value
            for name, value in self.parameters.items()
        }


def _batches(points: Array) -> list[Array]:
    return [points[first : first + BATCH] for first in range(0, len(points), BATCH)]
