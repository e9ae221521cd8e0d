"""σ(R, z) as a polynomial in the parameters, fitted to CAMB's runs and checked against more."""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from ..support.checks import Array
from . import polynomial, variance
from .approximate import approximate_tables
from .camb_runs import CHECKED, cached_camb, largest_miss, possible_runs, rows_of
from .cosmology import SHAPE
from .domain import is_physical

# The largest error in σ that the check accepts, with one free parameter and with more.
TOLERANCE_ONE, TOLERANCE_MANY = 2.5e-4, 6e-4
MOST_RUNS = 1500
# Beyond this w + wa, the spectrum changes too abruptly for a polynomial in w and wa.
EARLY_DARK_ENERGY = -1 / 3


class ShapeTable:
    """Variance tables for σ_8 = 1, with the parameters in `ranges` free and the rest `fixed`.

    `error` is the largest relative error in σ, for R of 1-70 Mpc/h, at points that were left out
    of the fit: random ones, and corners and edges of the ranges.
    """

    def __init__(
        self,
        fixed: Mapping[str, float],
        ranges: Mapping[str, tuple[float, float]],
        redshifts: Sequence[float],
        executor: Executor | None = None,
    ) -> None:
        self.free = [name for name in SHAPE if name in ranges]
        self.fixed = {name: fixed[name] for name in SHAPE if name not in ranges}
        self.ends = np.array([[_stretch(name, end) for end in ranges[name]] for name in self.free])
        self.redshifts, self.error, self.runs = np.array(redshifts, float), 0.0, 0
        if self.free:
            self._build(executor)
            self._check_boundary(executor)
        else:
            self.constant = cached_camb([self.fixed], self.redshifts.tolist(), None)[0]

    def __call__(self, parameters: Mapping[str, Array]) -> Array:
        """Tables (n, redshift, 3, radii), for arrays of length n for every parameter."""
        if not self.free:
            return np.repeat(self.constant[None], len(parameters["omegam"]), axis=0)
        unit = self.coordinates(parameters)
        tables = polynomial.design(unit, self.powers) @ self.coefficients
        tables = tables.reshape(len(unit), len(self.redshifts), 3, -1)
        return tables + self._guess(parameters) if len(self.free) > 1 else tables

    def covers(self, parameters: Mapping[str, Array]) -> Array:
        """Which points within the ranges it has a table for."""
        limit = EARLY_DARK_ENERGY if {"w", "wa"} & set(self.free) else 0.0
        return is_physical(parameters) & (parameters["w"] + parameters["wa"] < limit)

    def coordinates(self, parameters: Mapping[str, Array]) -> Array:
        """The free parameters (n, free), from -1 to 1."""
        if not self.free:
            return np.empty((len(parameters["omegam"]), 0))
        stretched = np.column_stack([_stretch(name, parameters[name]) for name in self.free])
        return (2 * stretched - self.ends.sum(axis=1)) / np.diff(self.ends)[:, 0]

    def _guess(self, parameters: Mapping[str, Array]) -> Array | float:
        """With one free parameter, a polynomial is enough by itself, and quicker."""
        return approximate_tables(parameters, self.redshifts) if len(self.free) > 1 else 0.0

    def _parameters(self, unit: Array) -> dict[str, Array]:
        stretched = (unit * np.diff(self.ends)[:, 0] + self.ends.sum(axis=1)) / 2
        free = {n: _stretch(n, stretched[:, i], undo=True) for i, n in enumerate(self.free)}
        return {name: np.full(len(unit), value) for name, value in self.fixed.items()} | free

    def _run(self, unit: Array, executor: Executor | None) -> Array:
        return cached_camb(rows_of(self._parameters(unit)), self.redshifts.tolist(), executor)

    def _fit(self, unit: Array, tables: Array) -> None:
        excess = tables - self._guess(self._parameters(unit))
        if len(self.free) == 1:
            self.powers = np.arange(min(len(unit), 7 + len(unit) // 4))[:, None]
        else:
            target = excess[:, :, variance.LN_SIGMA, CHECKED][..., ::4].reshape(len(unit), -1)
            self.powers = polynomial.choose_terms(unit, target)
        columns = polynomial.design(unit, self.powers)
        self.coefficients = np.linalg.lstsq(columns, excess.reshape(len(unit), -1), rcond=None)[0]

    def _build(self, executor: Executor | None) -> None:
        """Fit, check at fresh random points, and add runs until the check passes."""
        from scipy.stats import qmc

        count = len(self.free)
        tolerance = TOLERANCE_ONE if count == 1 else TOLERANCE_MANY
        rng, sobol = np.random.default_rng(1), qmc.Sobol(count, seed=1)

        def physical(unit: Array) -> Array:
            return unit[self.covers(self._parameters(unit))]

        def nodes(number: int) -> Array:
            with warnings.catch_warnings(action="ignore"):
                return physical(np.cos(np.pi * sobol.random(number)))

        unit = (
            physical(np.cos(np.pi * (np.arange(7)[:, None] + 0.5) / 7))
            if count == 1
            else nodes(5 * count**2)
        )
        if len(unit) < 3:
            raise ValueError("nearly all of the prior is unphysical. Check omegam, w and wa.")
        tables = self._run(unit, executor)
        while True:
            self._fit(unit, tables)
            trial = physical(rng.uniform(-1, 1, (400, count)))[: 2 if count == 1 else 5 * count]
            exact = self._run(trial, executor)
            self.error = largest_miss(self(self._parameters(trial)), exact)
            self.runs = len(unit) + len(trial)
            unit, tables = np.concatenate([unit, trial]), np.concatenate([tables, exact])
            if self.error <= tolerance:
                return
            if len(unit) > min(MOST_RUNS, 60 * count**2):
                raise ValueError(
                    f"after {len(unit)} CAMB runs, σ is still off by {self.error:.2%}. "
                    f"Narrow the priors on {', '.join(self.free)}."
                )
            if len(more := nodes(max(len(unit) // 3, 4))):
                unit = np.concatenate([unit, more])
                tables = np.concatenate([tables, self._run(more, executor)])

    def _check_boundary(self, executor: Executor | None) -> None:
        """A polynomial is at its worst at the corners, and random points never fall there."""
        count, rng = len(self.free), np.random.default_rng(2)
        corners = rng.permutation(list(itertools.product((-1.0, 1.0), repeat=count)))
        edges = rng.choice(corners, count) * (1 - np.eye(count))
        unit = np.concatenate([corners[: 2 * count + 2], edges[: count * (count > 1)]])
        unit = unit[self.covers(self._parameters(unit))]
        done, exact = possible_runs(
            rows_of(self._parameters(unit)), self.redshifts.tolist(), executor
        )
        if done:
            self.error = max(self.error, largest_miss(self(self._parameters(unit[done])), exact))
            self.runs += len(done)


def _stretch(name: str, value: Array | float, undo: bool = False) -> Array:
    """A coordinate in which the tables vary gently."""
    if name in ("omegam", "h"):
        return np.exp(value) if undo else np.log(value)
    return np.asarray(value)
