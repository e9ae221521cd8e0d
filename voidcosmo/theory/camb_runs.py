"""Many runs of CAMB, through the cache, and how far a table is from them."""

import contextlib
import importlib.metadata
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from ..support.checks import Array
from ..support.files import fingerprint
from ..support.parallel import run_tasks
from . import cache, variance
from .boltzmann import K_MAX, camb_tables
from .cosmology import SHAPE

CHECKED = (np.log(1.0) <= variance.LN_R) & (np.log(70.0) >= variance.LN_R)
Points = Sequence[dict[str, float]]


def rows_of(columns: Mapping[str, Array]) -> list[dict[str, float]]:
    """A mapping for each point, from an array for each parameter."""
    points = range(len(columns["omegam"]))
    return [{name: float(columns[name][n]) for name in SHAPE} for n in points]


def largest_miss(tables: Array, exact: Array) -> float:
    """The largest relative error in σ, for R of 1-70 Mpc/h."""
    return float(np.abs(tables - exact)[..., variance.LN_SIGMA, CHECKED].max())


def _keys(points: Points, redshifts: Sequence[float], ppf: bool) -> list[str]:
    kind = "camb tables 1 ppf" if ppf else "camb tables 1"
    inputs = (importlib.metadata.version("camb"), K_MAX, variance.LN_R, variance.K, list(redshifts))
    return [fingerprint(kind, *inputs, sorted(point.items())) for point in points]


def _fill(
    tables: dict[str, Array],
    points: Mapping[str, dict[str, float]],
    redshifts: Sequence[float],
    executor: Executor | None,
    ppf: bool,
) -> None:
    """Put each point's tables under its key, and in the cache as soon as they are computed."""
    tables |= {key: table for key in points if (table := cache.load(key)) is not None}
    names = {f"CAMB run {n + 1}": key for n, key in enumerate(points) if key not in tables}

    def keep(name: str, table: Array) -> None:
        tables[names[name]] = table
        cache.store(names[name], table)

    tasks = {name: (points[key], redshifts, ppf) for name, key in names.items()}
    run_tasks(camb_tables, tasks, "CAMB", executor, keep)


def cached_camb(
    points: Points, redshifts: Sequence[float], executor: Executor | None, ppf: bool = False
) -> Array:
    """CAMB's tables at each point."""
    keys = _keys(points, redshifts, ppf)
    tables: dict[str, Array] = {}
    _fill(tables, dict(zip(keys, points, strict=True)), redshifts, executor, ppf)
    return np.array([tables[key] for key in keys])


def possible_runs(
    points: Points, redshifts: Sequence[float], executor: Executor | None, ppf: bool = False
) -> tuple[list[int], Array]:
    """Which of some extreme points CAMB can compute, and their tables."""
    keys = _keys(points, redshifts, ppf)
    tables: dict[str, Array] = {}
    with contextlib.suppress(ValueError):
        _fill(tables, dict(zip(keys, points, strict=True)), redshifts, executor, ppf)
    done = [n for n, key in enumerate(keys) if key in tables and np.isfinite(tables[key]).all()]
    return done, np.array([tables[keys[n]] for n in done])
