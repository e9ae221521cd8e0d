"""What w, wa and Ω_k do to the σ(R, z) of flat ΛCDM.

Nearly all of it is growth, which needs no run of CAMB. The rest is under 1%: dark energy clusters
near the horizon, and neutrinos have more or less time to hold small scales back. That is linear in
a few numbers that the expansion gives, and a few runs fix its coefficients.
"""

import itertools
from collections.abc import Mapping
from concurrent.futures import Executor

import numpy as np

from ..support.checks import Array
from . import background, growth, variance
from .boltzmann import NEUTRINO_MASS
from .camb_runs import largest_miss, possible_runs, rows_of
from .domain import is_computable
from .shape_table import TOLERANCE_MANY, ShapeTable

Columns = Mapping[str, Array]
# Dark energy's clustering is summed over these scale factors, in four overlapping eras.
LN_A = np.linspace(np.log(1e-4), 0, 25)
ERAS = np.array([np.interp(LN_A, [-8.4, -6.6, -4.5, -2, 0], row) for row in np.eye(5)[1:]]).T
REDSHIFTS = np.expm1(-LN_A)
RECOMBINATION = int(np.abs(REDSHIFTS - 1090).argmin())
# The typical change in ln σ(70 Mpc/h) for a unit of each effect, as CAMB shows it.
CLUSTERING, EARLY, CURVATURE, RADIATION, NEUTRINOS = 4e-4, 0.05, 3e-4, 2e-4, 0.2
# How much an effect may change across the range of a parameter of the shape.
DEPENDENCE = 0.3
BATCH, CANDIDATES, MOST_RUNS = 3, 1000, 60


class LateTimes:
    """The change in the tables of `flat`, for w, wa and Ω_k within `ranges` or as `fixed`.

    Each run of CAMB goes where the fit is least sure, which is at corners and edges, and tests
    the fit before it joins it. `error` is the largest miss of the last runs, `flat`'s included,
    or twice the largest standard error that the fit has left, if that is more.
    """

    def __init__(
        self,
        flat: ShapeTable,
        fixed: Mapping[str, float],
        ranges: Mapping[str, tuple[float, float]],
        executor: Executor | None,
    ) -> None:
        self.flat, self.runs, self.error = flat, 0, 0.0
        self._fit(_candidates(fixed, ranges), executor)

    def __call__(self, parameters: Columns) -> Array:
        tables, design = self._parts(parameters)
        return tables + (design @ self.weights @ self.excess).reshape(tables.shape)

    def _growth(self, parameters: Columns) -> Array:
        """ln D over flat ΛCDM's: at each redshift, then at z = 2, and last at z = 0."""
        z = np.append(self.flat.redshifts, [2.0, 0.0])
        own = growth.history(parameters, z)[0]
        return own - growth.history({**parameters, **background.DEFAULTS}, z)[0]

    def _parts(self, parameters: Columns) -> tuple[Array, Array]:
        """The tables with growth alone, and the design of the fit to the rest."""
        zeros, gain = np.zeros_like(parameters["omegam"]), self._growth(parameters)
        flat = {name: zeros + value for name, value in background.DEFAULTS.items()}
        tables = self.flat({**parameters, **flat})
        tables[:, :, variance.LN_SIGMA] += (gain[:, :-2] - gain[:, -1:])[..., None]
        return tables, self._design(parameters, gain[:, -2:])

    def _design(self, parameters: Columns, gain: Array) -> Array:
        """Each effect, times low powers of the shape's parameters, scaled to its likely size."""
        w = parameters["w"][:, None] + parameters["wa"][:, None] * (1 - np.exp(LN_A))
        matter, _, dark = background.densities(parameters, REDSHIFTS)
        # Within its sound horizon, dark energy adds (1 + w) ρ a²/k² of the matter's gravity.
        gravity = (1 + w) * dark * np.exp(2 * LN_A) * (LN_A[1] - LN_A[0])
        ruling = np.abs(dark) / (np.abs(dark) + matter)
        # These powers of w take up what is not linear, where dark energy rules for long.
        today = (parameters["w"][:, None] / 2) ** np.arange(1, 3)
        share = parameters["mnu"] / (NEUTRINO_MASS * parameters["omegam"] * parameters["h"] ** 2)
        effects = np.column_stack(
            [
                CLUSTERING * gravity @ ERAS,
                CLUSTERING * (gravity * ruling) @ ERAS[:, 2:],
                CLUSTERING * gravity.sum(axis=1)[:, None] * today / 2,
                EARLY * ruling[:, RECOMBINATION],
                CURVATURE * parameters["omegak"],
                RADIATION * gain,
                NEUTRINOS * share[:, None] * gain,
            ]
        )
        shape = DEPENDENCE * self.flat.coordinates(parameters)
        pairs = itertools.combinations_with_replacement([np.ones(len(shape)), *shape.T], 2)
        powers = np.column_stack([first * second for first, second in pairs])
        return (effects[:, :, None] * powers[:, None]).reshape(len(shape), -1)

    def _fit(self, candidates: Columns, executor: Executor | None) -> None:
        """Ridge regression, which is a Gaussian process whose variance says where to run next."""
        design = self._design(candidates, self._growth(candidates)[:, -2:])
        noise = max(self.flat.error / 3, TOLERANCE_MANY / 10) ** 2
        tolerance = max(TOLERANCE_MANY, self.flat.error + TOLERANCE_MANY / 2)
        order, doubts = _run_order(design, noise, np.column_stack(list(candidates.values())))
        rows: list[int] = []
        self.weights = np.zeros((design.shape[1], 0))
        self.excess = np.zeros((0, len(self.flat.redshifts) * 3 * len(variance.LN_R)))
        for first in range(0, len(order), BATCH):
            batch = order[first : first + BATCH]
            points = rows_of(_take(candidates, batch))
            done, exact = possible_runs(points, self.flat.redshifts.tolist(), executor, ppf=True)
            if not done:
                continue
            trial = _take(candidates, batch[done])
            self.error = max(largest_miss(self(trial), exact), 2 * doubts[first + len(batch) - 1])
            rows += batch[done].tolist()
            excess = (exact - self._parts(trial)[0]).reshape(len(done), -1)
            self.excess, self.runs = np.concatenate([self.excess, excess]), len(rows)
            known = design[rows]
            self.weights = np.linalg.solve(known @ known.T + noise * np.eye(len(rows)), known).T
            if self.error <= tolerance:
                return
        if not rows:
            raise ValueError("CAMB fails all over the prior. Narrow it in w, wa and omegak.")


def _take(columns: Columns, rows: Array) -> dict[str, Array]:
    return {name: column[rows] for name, column in columns.items()}


def _run_order(design: Array, noise: float, points: Array) -> tuple[Array, Array]:
    """Rows in turn, each the one that those before it say least about; and the doubt left after each.

    The fit cannot know of an effect that it lacks. So each batch ends with a point that has a
    large correction, and lies far from those before it.
    """
    covariance, doubts = np.eye(design.shape[1]), []
    order: list[int] = []
    variances = (design**2).sum(axis=1)
    size, away = np.sqrt(variances) + 1e-9, np.full(len(design), np.inf)
    points = points / np.maximum(np.ptp(points, axis=0), 1e-9)
    while len(order) < MOST_RUNS and away.any():
        last = len(order) % BATCH == BATCH - 1
        row = int(np.argmax(size * away**2 if last else np.where(away > 0, variances, -np.inf)))
        order.append(row)
        gain = covariance @ design[row] / np.sqrt(variances[row] + noise)
        covariance -= np.outer(gain, gain)
        variances -= (design @ gain) ** 2
        away = np.minimum(away, np.linalg.norm(points - points[row], axis=1))
        doubts.append(np.sqrt(max(variances.max(), 0)))
    return np.array(order), np.array(doubts)


def _candidates(
    fixed: Mapping[str, float], ranges: Mapping[str, tuple[float, float]]
) -> dict[str, Array]:
    """Points at corners, on edges and faces, and on the border of what can be computed."""
    rng = np.random.default_rng(3)
    low, high = np.transpose(list(ranges.values()))

    def columns(points: Array) -> dict[str, Array]:
        given = {name: np.full(len(points), value) for name, value in fixed.items()}
        return given | dict(zip(ranges, points.T, strict=True))

    inner = rng.uniform(low, high, (CANDIDATES, len(ranges)))
    inner = inner[is_computable(columns(inner))]
    if not len(inner):
        raise ValueError("nearly all of the prior is unphysical. Check omegam, w and wa.")
    outer = np.clip(rng.uniform(2 * low - high, 2 * high - low, inner.shape), low, high)
    reached = is_computable(columns(outer))
    inner[reached] = outer[reached]
    for _ in range(12):
        between = (inner + outer) / 2
        good = is_computable(columns(between))
        inner[good], outer[~good] = between[good], between[~good]
    return columns(inner)
