"""The fit of the counts behind `calibrate`, by Gauss-Newton steps.

Its parameters are the multiplicity's coefficients and those of F. Each mock also has its own
SHIFTS, drawn from the calibration's `Scatter`, which are integrated out. Arrays have a row for each
mock, and are padded with empty bins.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import optimize
from scipy.special import xlogy

from ..calibration.scatter import SHIFTS, Scatter, VoidExclusion
from ..likelihood.integral import Form
from ..support.checks import Array
from ..theory.models.calibrated import Multiplicity
from .mock import MockModel, by_simulation

TRACER_PARAMETERS = ("offset", "s", "rsd")
LEAST_JACKKNIFE = 12
LONGEST_STEP = 2.0
POISSON = Scatter(np.zeros((len(SHIFTS), len(SHIFTS))), 0.0)
_F, _Z = len(TRACER_PARAMETERS), len(SHIFTS)


def deviance(counts: Array, expected: Array) -> Array:
    return 2 * (expected - counts + xlogy(counts, counts / expected))


def _padded(rows: Sequence[Array]) -> Array:
    table = np.zeros((len(rows), max(map(len, rows)), *rows[0].shape[1:]))
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table


def _linearise(mock: MockModel, form: Form, relation: Array, moves: bool) -> tuple[Array, Array]:
    """Expected counts, and d ln(counts) by the coefficients, F's parameters and the SHIFTS."""
    prediction, universe = mock.prediction, mock.universe
    (expected,), (slopes,) = prediction.calibrated(form, universe, mock.tracers(*relation))
    by_relation = np.zeros((_F, len(expected)))
    if moves:
        raised = prediction.calibrated(form, universe, mock.tracers(*relation + (1e-4, 0, 0)))[0][0]
        rate = universe.power_law_growth_rate[0, prediction.columns] @ prediction.to_mean
        by_relation = np.outer(
            [1, mock.b - 1, rate * prediction.distorted], np.log(raised / expected)
        )
    return expected, np.vstack([slopes[:-_Z], by_relation / 1e-4, slopes[-_Z:]]).T


class MockFit:
    """The best `vector` under a Gaussian prior, with each mock's share of the slope and curvature.

    `expected` holds the model's counts without the mocks' own `shifts`.
    """

    def __init__(
        self, mocks: Sequence[MockModel], multiplicity: Multiplicity, start: Array, widths: Array,
        free: Array, scatter: Scatter | None,
    ) -> None:  # fmt: skip
        self.mocks, self.multiplicity, self.free = mocks, multiplicity, free
        self.start, self.vector, self.prior = start, start.copy(), np.diag(widths[free] ** -2.0)
        self.simulations = by_simulation(mocks)
        self.counts = _padded([mock.binned.counts for mock in mocks])
        self._packings = [VoidExclusion.of(mock.binned) for mock in mocks]
        self.shifts = np.zeros((len(mocks), _Z))
        self.solve(scatter or POISSON)

    def _evaluate(self) -> None:
        coefficients = tuple(self.vector[:-_F].tolist())
        self.multiplicity = dataclasses.replace(self.multiplicity, coefficients=coefficients)
        form, moves = Form.of(self.multiplicity), bool(self.free[-_F:].any())
        parts = [_linearise(mock, form, self.vector[-_F:], moves) for mock in self.mocks]
        self.expected = _padded([expected for expected, _ in parts])
        self.slopes = _padded([slopes for _, slopes in parts])[..., np.r_[self.free, [True] * _Z]]

    def _shifted(self) -> Array:
        change = (self.slopes[..., -_Z:] @ self.shifts[..., None])[..., 0]
        return self.expected * np.exp(np.clip(change, -30, 30))

    def _quadratic(self, damped: bool) -> tuple[Array, Array]:
        """Each mock's slope and curvature of ln L, in the free parameters and shifts, at no shift.

        As in the likelihood, averaging in the counts keeps distant steps short.
        """
        means, constraints = self._shifted(), self._constraints
        residuals, heights = self.counts - means, (means + self.counts) / 2 if damped else means
        misses = (constraints * residuals).sum(axis=1, keepdims=True)
        along = (constraints * heights)[:, None] @ self.slopes
        curvatures = self.slopes.mT @ (self.slopes * heights[..., None]) + along.mT @ along
        gradients = self.slopes.mT @ (residuals + misses * constraints * means)[..., None]
        return gradients + curvatures[..., -_Z:] @ self.shifts[..., None], curvatures

    def _spreads(self, curvatures: Array, scatter: Scatter) -> tuple[Array, Array]:
        """The posterior covariance of each mock's shifts, and ln of how far its counts narrow them."""
        narrowing = np.eye(_Z) + curvatures[:, -_Z:, -_Z:] @ scatter.tracers
        return scatter.tracers @ np.linalg.inv(narrowing), np.linalg.slogdet(narrowing)[1]

    def _reduced(self, gradients: Array, curvatures: Array, spreads: Array) -> tuple[Array, Array]:
        """The same in the free parameters alone, with the shifts integrated out."""
        mixed = curvatures[:, :-_Z, -_Z:] @ spreads
        return (
            (gradients[:, :-_Z] - mixed @ gradients[:, -_Z:])[..., 0],
            curvatures[:, :-_Z, :-_Z] - mixed @ curvatures[:, -_Z:, :-_Z],
        )

    def _safe_share(self, step: Array, moves: Array) -> float:
        """The share of a step that changes no bin that matters by more than LONGEST_STEP in ln."""
        both = np.hstack([np.tile(step, (len(moves), 1)), moves])
        changes = (self.slopes @ both[..., None])[..., 0]
        matters = (self.counts > 0) | (self._shifted() * np.exp(np.minimum(changes, 30)) > 1)
        return LONGEST_STEP / max(np.abs(changes[matters]).max(initial=0), LONGEST_STEP)

    def solve(self, scatter: Scatter) -> None:
        self.scatter, coefficients = scatter, self.free[:-_F].sum()
        self._constraints = _padded([each.constraint(scatter.exclusion) for each in self._packings])
        trust, last_gain = 0.5, np.inf
        for _ in range(400):
            self._evaluate()
            gradients, curvatures = self._quadratic(damped=True)
            if not np.isfinite(curvatures).all():
                break
            spreads = self._spreads(curvatures, scatter)[0]
            slopes, bends = self._reduced(gradients, curvatures, spreads)
            pull = slopes.sum(axis=0) - self.prior @ (self.vector - self.start)[self.free]
            step = np.linalg.solve(bends.sum(axis=0) + self.prior, pull)
            gain = step @ pull
            step /= max(1, np.abs(step[coefficients:]).max(initial=0) / 0.04)
            left = gradients[:, -_Z:] - curvatures[:, -_Z:, :-_Z] @ step[:, None]
            moves = spreads @ left - self.shifts[..., None]
            gain += (moves.mT @ curvatures[:, -_Z:, -_Z:] @ moves).mean()
            if gain < 1e-3:
                gradients, curvatures = self._quadratic(damped=False)
                spreads = self._spreads(curvatures, scatter)[0]
                self.gradients, self.curvatures = self._reduced(gradients, curvatures, spreads)
                return
            # Where the form fits poorly, the curvature is a poor guide, and whole steps overshoot.
            trust = max(trust / 2, 0.02) if gain >= last_gain else min(1.2 * trust, 1.0)
            share, last_gain = min(trust, self._safe_share(step, moves[..., 0])), gain
            self.vector[self.free] += share * step
            self.shifts += share * moves[..., 0]
        raise ValueError("the fit did not settle. Check each mock's b, cosmology and redshift.")

    def best_scatter(self, prior_mocks: float) -> Scatter:
        """The likeliest scatter between tracers, with the present one worth `prior_mocks` mocks."""
        gradients, curvatures = self._quadratic(damped=False)
        pulls, lower = gradients[:, -_Z:], np.tril_indices(_Z)
        present = self.scatter.tracers + 1e-6 * np.eye(_Z)
        # The search starts away from zero, where its slope would vanish.
        root = np.linalg.cholesky(present + 1e-4 * np.eye(_Z))

        def trial(x: Array) -> Scatter:
            factor = np.zeros((_Z, _Z))
            factor[lower] = x
            return Scatter(root @ factor @ factor.T @ root.T, self.scatter.exclusion)

        def cost(x: Array) -> float:
            spreads, narrowing = self._spreads(curvatures, scatter := trial(x))
            total = narrowing.sum() - (pulls.mT @ spreads @ pulls).sum()
            if prior_mocks:
                ratio = np.linalg.solve(scatter.tracers + 1e-6 * np.eye(_Z), present)
                total += prior_mocks * (np.trace(ratio) - np.linalg.slogdet(ratio)[1])
            return total / 2

        start = np.eye(_Z)[lower]
        return trial(optimize.minimize(cost, start, method="L-BFGS-B", tol=1e-8).x)

    def pulls(self) -> Array:
        """How far each mock's counts lie along each of the SHIFTS, in standard deviations."""
        gradients, curvatures = self._quadratic(damped=False)
        own = curvatures[:, -_Z:, -_Z:]
        widening = np.linalg.inv(np.eye(_Z) + own @ self.scatter.tracers)
        return (widening @ gradients[:, -_Z:])[..., 0] / np.sqrt(
            np.einsum("nii->ni", widening @ own)
        )

    def log_evidence(self) -> float:
        """ln L of all the mocks, but for a constant, with their shifts integrated out."""
        means, constraints = self._shifted(), self._constraints
        gradients, curvatures = self._quadratic(damped=False)
        spreads, narrowing = self._spreads(curvatures, self.scatter)
        pulls = gradients[:, -_Z:] - curvatures[:, -_Z:, -_Z:] @ self.shifts[..., None]
        total = (xlogy(self.counts, means) - means).sum() - narrowing.sum() / 2
        total -= ((constraints * (self.counts - means)).sum(axis=1) ** 2).sum() / 2
        total += np.log1p((constraints**2 * means).sum(axis=1)).sum() / 2
        return float(total - (pulls[..., 0] * self.shifts).sum() / 2)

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
        pulls = np.array([self.gradients[rows, part].sum(axis=0) for rows in groups])
        rests = (
            prior
            + data
            - np.array([self.curvatures[rows].sum(axis=0)[part, part] for rows in groups])
        )
        shifts = np.linalg.solve(rests, pulls[..., None])[..., 0]
        jackknife = np.atleast_2d(np.cov(shifts.T, ddof=0)) * (len(groups) - 1)
        # The jackknife misses some directions, which the noise's covariance keeps open.
        return jackknife + np.linalg.inv(prior + data)

    def excess_variance(self, index: int) -> float:
        """That of one parameter from mock to mock, beyond noise (DerSimonian & Laird 1986)."""
        weights = self.curvatures[:, index, index]
        pulls, weights = self.gradients[weights > 0, index], weights[weights > 0]
        if len(weights) < 2:
            return 0.0
        excess = (pulls**2 / weights).sum() - (len(weights) - 1)
        return float(max(excess / (weights.sum() - weights @ weights / weights.sum()), 0))

    def leave_one_out(self) -> list[dict[str, object]]:
        checks: list[dict[str, object]] = []
        for name, rows in self.simulations.items() if len(self.simulations) > 1 else ():
            counts, slopes = self.counts[rows], self.slopes[rows, :, :-_Z]
            expected = self.expected[rows] * np.exp(slopes @ self.shift_without(rows))
            used = expected > 1
            checks.append(
                {
                    "simulation": name,
                    "voids": int(counts.sum()),
                    "expected": round(float(expected.sum()), 1),
                    "bins": int(used.sum()),
                    "deviance": round(float(deviance(counts[used], expected[used]).sum()), 1),
                }
            )
        return checks
