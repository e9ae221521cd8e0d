"""The Poisson fit behind `calibrate`: coefficients, s and rsd, by Gauss-Newton steps."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from ..likelihood.prediction import Prediction
from ..statistics.counts import Binned
from ..support.checks import Array
from ..theory.models.calibrated import Multiplicity
from ..theory.universe import Universe

TRACER_PARAMETERS = ("s", "rsd")
LEAST_JACKKNIFE = 12


def deviance(counts: Array, expected: Array) -> Array:
    return 2 * (expected - counts + xlogy(counts, counts / expected))


@dataclass
class MockModel:
    """One mock's counts, in its true cosmology."""

    binned: Binned
    universe: Universe
    b: float
    simulation: str

    def __post_init__(self) -> None:
        self.prediction = Prediction(self.binned, self.universe.redshifts)

    def tracers(self, s: float, rsd: float) -> dict[str, Array]:
        return {
            name: np.array([value])
            for name, value in {"b": self.b, "b_slope": 0, "s": s, "rsd": rsd}.items()
        }

    def linearise(self, form: Multiplicity, vector: Array, free: Array) -> tuple[Array, Array]:
        """Expected counts, and d ln(counts) / d vector, which is the coefficients, then s and rsd."""
        form = dataclasses.replace(form, coefficients=tuple(vector[:-2]))

        def evaluate(pair: Array) -> tuple[Array, Array]:
            expected, slopes = self.prediction.calibrated(form, self.universe, self.tracers(*pair))
            return expected[0], slopes[0]

        expected, slopes = evaluate(vector[-2:])
        more = np.zeros((len(expected), 2))
        for n in np.flatnonzero(free[-2:]):
            more[:, n] = np.log(evaluate(vector[-2:] + 1e-4 * np.eye(2)[n])[0] / expected) / 1e-4
        return expected, np.c_[slopes, more][:, free]


class MockFit:
    """The best `vector` under a Gaussian prior, with each mock's share of the slope and curvature."""

    def __init__(
        self,
        mocks: Sequence[MockModel],
        form: Multiplicity,
        start: Array,
        widths: Array,
        free: Array,
    ) -> None:
        self.mocks, self.vector, self.free = mocks, start.copy(), free
        self.prior = np.diag(widths[free] ** -2.0)
        for _ in range(100):
            self.expected, self.slopes = zip(
                *(m.linearise(form, self.vector, free) for m in mocks), strict=True
            )
            parts = list(
                zip(self.slopes, self.expected, (m.binned.counts for m in mocks), strict=True)
            )
            self.gradients = np.array([(counts - mean) @ slope for slope, mean, counts in parts])
            self.curvatures = np.array([slope.T * mean @ slope for slope, mean, _ in parts])
            # As in the likelihood, averaging in the counts keeps distant steps short.
            damped = sum(slope.T * (mean + counts) / 2 @ slope for slope, mean, counts in parts)
            pull = self.gradients.sum(axis=0) - self.prior @ (self.vector - start)[free]
            if not np.isfinite(pull).all():
                break
            step = np.linalg.solve(damped + self.prior, pull)
            if step @ pull < 1e-3:
                return
            self.vector[free] += step / max(1, np.abs(step[free[:-2].sum() :]).max(initial=0) / 0.1)
        raise ValueError("the fit did not settle. Check each mock's b, cosmology and redshift.")

    @property
    def simulations(self) -> dict[str, Array]:
        names = np.array([mock.simulation for mock in self.mocks])
        return {name: np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())}

    def shift_without(self, rows: Array) -> Array:
        """How the free parameters move when some mocks are left out, by one Newton step."""
        rest = self.prior + self.curvatures.sum(axis=0) - self.curvatures[rows].sum(axis=0)
        return -np.linalg.solve(rest, self.gradients[rows].sum(axis=0))

    def covariance(self, part: slice) -> Array:
        """Of some of the free parameters, allowing that samples of one simulation are correlated.

        With enough simulations it is the jackknife over them. With few, the samples of each are
        taken to be fully correlated, which errs on the wide side.
        """
        groups, data = list(self.simulations.values()), self.curvatures.sum(axis=0)[part, part]
        prior = self.prior[part, part]
        if len(groups) < LEAST_JACKKNIFE:
            return np.linalg.inv(prior + data * len(groups) / len(self.mocks))
        shifts = np.array([self.shift_without(rows)[part] for rows in groups])
        jackknife = np.atleast_2d(np.cov(shifts.T, ddof=0)) * (len(groups) - 1)
        # The jackknife misses some directions, which the Poisson covariance keeps open.
        return jackknife + np.linalg.inv(prior + data)

    def scatter(self, index: int) -> float:
        """The variance of one parameter from mock to mock, beyond noise (DerSimonian & Laird 1986)."""
        weights = self.curvatures[:, index, index]
        pulls, weights = self.gradients[weights > 0, index], weights[weights > 0]
        if len(weights) < 2:
            return 0.0
        excess = (pulls**2 / weights).sum() - (len(weights) - 1)
        return float(max(excess / (weights.sum() - weights @ weights / weights.sum()), 0))

    def leave_one_out(self) -> list[dict[str, object]]:
        checks: list[dict[str, object]] = []
        for name, rows in self.simulations.items() if len(self.simulations) > 1 else ():
            shift = self.shift_without(rows)
            counts = np.concatenate([self.mocks[n].binned.counts for n in rows])
            expected = np.concatenate(
                [self.expected[n] * np.exp(self.slopes[n] @ shift) for n in rows]
            )
            used = expected > 1
            checks.append(
                {
                    "simulation": name,
                    "voids": int(counts.sum()),
                    "expected": round(float(expected.sum()), 1),
                    "bins": int(used.sum()),
                    "deviance": round(float(deviance(counts, expected)[used].sum()), 1),
                }
            )
        return checks
