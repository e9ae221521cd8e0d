"""σ(R, z) over the sampled parameters, interpolated between CAMB runs and checked against more."""

import importlib.metadata
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from ..support.checks import Array
from ..support.files import fingerprint
from ..support.parallel import run_tasks
from . import cache, polynomial, variance
from .approximate import approximate_tables
from .boltzmann import K_MAX, camb_tables, cold_dark_matter
from .cosmology import SHAPE, Cosmology

# The largest error in σ that the check accepts, with one free parameter and with more.
TOLERANCE_ONE, TOLERANCE_MANY = 2.5e-4, 6e-4
CHECKED = (np.log(1.0) <= variance.LN_R) & (np.log(70.0) >= variance.LN_R)
MOST_RUNS = 1500
# Beyond this w + wa, dark energy matters at recombination, and the spectrum changes abruptly.
EARLY_DARK_ENERGY = -1 / 3


def is_physical(parameters: Mapping[str, Array]) -> Array:
    early = parameters["w"] + parameters["wa"] < EARLY_DARK_ENERGY
    return (
        (cold_dark_matter(parameters) > 0)
        & early
        & (parameters["omegam"] + parameters["omegak"] < 1.5)
    )


def cached_camb(
    points: Sequence[dict[str, float]], redshifts: Sequence[float], executor: Executor | None
) -> Array:
    """CAMB's tables at each point. Each is stored as it finishes, under a key of all its inputs."""
    inputs = (importlib.metadata.version("camb"), K_MAX, variance.LN_R, variance.K, list(redshifts))
    keys = [fingerprint("camb tables 1", *inputs, sorted(point.items())) for point in points]
    tables = {key: cache.load(key) for key in keys}
    names = {f"CAMB run {n + 1}": key for n, key in enumerate(keys) if tables[key] is None}

    def keep(name: str, table: Array) -> None:
        tables[names[name]] = table
        cache.store(names[name], table)

    tasks = {name: (points[keys.index(key)], redshifts) for name, key in names.items()}
    run_tasks(camb_tables, tasks, "CAMB", executor, keep)
    return np.array([tables[key] for key in keys])


class Emulator:
    """Variance tables for σ_8 = 1 at fixed redshifts, for any parameters within `ranges`.

    `error` is the largest relative error in σ, for R of 1-70 Mpc/h, at random points that were
    left out of the fit.
    """

    def __init__(
        self,
        fixed: Cosmology,
        ranges: Mapping[str, tuple[float, float]],
        redshifts: Sequence[float],
        executor: Executor | None = None,
    ) -> None:
        self.free = [name for name in SHAPE if name in ranges]
        self.fixed = {name: getattr(fixed, name) for name in SHAPE if name not in ranges}
        self.ends = np.array([[_stretch(name, end) for end in ranges[name]] for name in self.free])
        self.redshifts, self.error, self.runs = np.array(redshifts, float), 0.0, 0
        if fixed.power is not None:
            if self.free:
                raise ValueError(
                    f"a power table fixes the shape, so {self.free[0]} cannot be sampled"
                )
            self.constant = np.array([fixed.variance_table(z) for z in redshifts])
            self.constant[:, variance.LN_SIGMA] -= np.log(fixed.sigma8)
        elif self.free:
            self._build(executor)
        else:
            self.constant = cached_camb([self.fixed], self.redshifts.tolist(), None)[0]

    def __call__(self, parameters: Mapping[str, Array]) -> Array:
        """Tables (n, redshift, 3, radii), for arrays of length n for every parameter."""
        if not self.free:
            return np.repeat(self.constant[None], len(parameters["omegam"]), axis=0)
        stretched = np.column_stack([_stretch(name, parameters[name]) for name in self.free])
        unit = (2 * stretched - self.ends.sum(axis=1)) / np.diff(self.ends)[:, 0]
        tables = polynomial.design(unit, self.powers) @ self.coefficients
        tables = tables.reshape(len(unit), len(self.redshifts), 3, -1)
        return tables + self._guess(parameters) if len(self.free) > 1 else tables

    def _guess(self, parameters: Mapping[str, Array]) -> Array | float:
        """With one free parameter, a polynomial is enough by itself, and quicker."""
        return approximate_tables(parameters, self.redshifts) if len(self.free) > 1 else 0.0

    def _parameters(self, unit: Array) -> dict[str, Array]:
        stretched = (unit * np.diff(self.ends)[:, 0] + self.ends.sum(axis=1)) / 2
        free = {n: _stretch(n, stretched[:, i], undo=True) for i, n in enumerate(self.free)}
        return {name: np.full(len(unit), value) for name, value in self.fixed.items()} | free

    def _run(self, unit: Array, executor: Executor | None) -> Array:
        columns = self._parameters(unit)
        points = [{name: float(columns[name][n]) for name in SHAPE} for n in range(len(unit))]
        return cached_camb(points, self.redshifts.tolist(), executor)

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
            return unit[is_physical(self._parameters(unit))]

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
            misses = (self(self._parameters(trial)) - exact)[:, :, variance.LN_SIGMA, CHECKED]
            self.error, self.runs = float(np.abs(misses).max()), len(unit) + len(trial)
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


def _stretch(name: str, value: Array | float, undo: bool = False) -> Array:
    """A coordinate in which the tables vary gently."""
    if name in ("omegam", "h"):
        return np.exp(value) if undo else np.log(value)
    return np.asarray(value)
