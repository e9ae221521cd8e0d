"""The fit of the counts behind `calibrate`, by Gauss-Newton steps.

Its parameters are the multiplicity's coefficients and those of F. Each mock also has its own
SHIFTS, drawn from the calibration's `Scatter`, which the likelihood's own kernel integrates out.
Arrays have a row for each mock, and are padded with empty bins.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import optimize
from scipy.special import xlogy

from ..calibration.calibration import Calibration, LeftOut
from ..calibration.scatter import SHIFTS, Scatter, VoidExclusion, square_root
from ..likelihood.counts import LEAST_EXPECTED, calibrated_counts
from ..likelihood.forward import BiasParameters, ForwardModel
from ..likelihood.integral import CompiledMultiplicity
from ..likelihood.laplace import Laplace, Law, Marginal
from ..support.checks import Array
from .mock import MockModel, by_simulation

TRACER_PARAMETERS = ("offset", "s", "rsd")
LEAST_JACKKNIFE = 12
LONGEST_STEP = 2.0
# Of Newton's method for a mock's shifts; and the change in F for its derivative.
STEPS, NUDGE = 12, 1e-4
# A fit ends at its best point so far, after this many steps that find no better one.
PATIENCE = 20
POISSON = Scatter(np.zeros((len(SHIFTS), len(SHIFTS))), 0.0)
_F, _Z = len(TRACER_PARAMETERS), len(SHIFTS)


def deviance(counts: Array, expected: Array) -> Array:
    return 2 * (expected - counts + xlogy(counts, counts / expected))


def _padded(rows: Sequence[Array]) -> Array:
    table = np.zeros((len(rows), max(map(len, rows)), *rows[0].shape[1:]))
    for target, row in zip(table, rows, strict=True):
        target[: len(row)] = row
    return table


def _linearise(
    mock: MockModel, forward: ForwardModel, form: CompiledMultiplicity, relation: Array, moves: bool
) -> tuple[Array, Array]:
    """Expected counts, and d ln(counts) by the coefficients, F's parameters and the SHIFTS."""
    offset, s, rsd = relation
    shells = forward(mock.tables, BiasParameters.single(mock.b, s, rsd, offset))
    (expected,), (slopes,) = calibrated_counts(form, shells, mock.quadrature)
    expected = np.maximum(expected, LEAST_EXPECTED)
    by_relation = np.zeros((_F, len(expected)))
    if moves:
        nudged = dataclasses.replace(shells, void_bias=shells.void_bias + NUDGE)
        raised = np.maximum(calibrated_counts(form, nudged, mock.quadrature)[0][0], LEAST_EXPECTED)
        factors = [1, mock.b - 1, shells.flow[0] @ forward.to_mean]
        by_relation = np.outer(factors, np.log(raised / expected) / NUDGE)
    return expected, np.vstack([slopes[:-_Z], by_relation, slopes[-_Z:]]).T


class MockFit:
    """The best `vector` under a Gaussian prior, with each mock's share of the slope and curvature.

    The vector holds the start's coefficients, offset, s and rsd. The prior is centred there, with
    these `widths`, and only the `free` ones move. `calibration` is the start with the best vector,
    and `expected` holds its counts without the mocks' own shifts.
    """

    def __init__(
        self, mocks: Sequence[MockModel], start: Calibration, widths: Array, free: Array
    ) -> None:
        self.mocks, self.calibration, self.free = mocks, start, free
        self.start = np.array(
            [*start.multiplicity.coefficients, start.offset, start.s[0], start.rsd[0]]
        )
        self.vector, self.prior = self.start.copy(), np.diag(widths[free] ** -2.0)
        self.simulations = by_simulation(mocks)
        self.counts = _padded([mock.binned.counts for mock in mocks])
        self._forwards = [mock.forward(start) for mock in mocks]
        self._exclusions = [VoidExclusion.of(mock.binned) for mock in mocks]
        self.solve(start.scatter or POISSON)

    def _evaluate(self) -> None:
        (*coefficients, offset, s, rsd), before = self.vector.tolist(), self.calibration
        multiplicity = dataclasses.replace(before.multiplicity, coefficients=tuple(coefficients))
        self.calibration = dataclasses.replace(
            before, multiplicity=multiplicity, offset=offset, s=(s, before.s[1]),
            rsd=(rsd, before.rsd[1]),
        )  # fmt: skip
        form, moves = CompiledMultiplicity.of(multiplicity), bool(self.free[-_F:].any())
        parts = [
            _linearise(mock, forward, form, self.vector[-_F:], moves)
            for mock, forward in zip(self.mocks, self._forwards, strict=True)
        ]
        self.expected = _padded([expected for expected, _ in parts])
        slopes = _padded([slopes for _, slopes in parts])
        self.slopes, self._by_shifts = slopes[..., :-_Z][..., self.free], slopes[..., -_Z:]

    def _modes(self, scatter: Scatter) -> Array:
        return self._by_shifts @ square_root(scatter.tracers)

    def _marginal(self, scatter: Scatter) -> Marginal:
        return self._laplace(self.counts, self.expected, self._modes(scatter))

    def _quadratic(self, slopes: Array, means: Array, damped: bool) -> tuple[Array, Array]:
        """Each mock's slope and curvature of ln L along some `slopes` (mock, bin, parameter).

        `means` are the counts at the most probable shifts, which follow the parameters. As in the
        likelihood, averaging in the counts keeps distant steps short.
        """
        constraints, size = self._constraints, slopes.shape[2]
        residuals, heights = self.counts - means, (means + self.counts) / 2 if damped else means
        misses = (constraints * residuals).sum(axis=1, keepdims=True)
        gradients = slopes.mT @ (residuals + misses * constraints * means)[..., None]
        both = np.concatenate([slopes, self._modes(self.scatter)], axis=2)
        along = (constraints * heights)[:, None] @ both
        whole = both.mT @ (both * heights[..., None]) + along.mT @ along
        mixed, of_shifts = whole[:, size:, :size], whole[:, size:, size:] + np.eye(_Z)
        return gradients[..., 0], whole[:, :size, :size] - mixed.mT @ np.linalg.solve(
            of_shifts, mixed
        )

    def _safe_share(self, step: Array, means: Array) -> float:
        """The share of a step that changes no bin that matters by more than LONGEST_STEP in ln."""
        changes = self.slopes @ step
        matters = (self.counts > 0) | (means * np.exp(np.minimum(changes, 30)) > 1)
        return LONGEST_STEP / max(np.abs(changes[matters]).max(initial=0), LONGEST_STEP)

    def solve(self, scatter: Scatter) -> None:
        self.scatter, coefficients = scatter, self.free[:-_F].sum()
        self._constraints = _padded([own.constraint(scatter.exclusion) for own in self._exclusions])
        self._laplace = Laplace(Law.of_counts(self._constraints), STEPS, STEPS, careful=True)
        trust, last_gain = 0.5, np.inf
        highest, best, found_at = -np.inf, self.vector.copy(), 0
        for number in range(400):
            # With large shifts the slope is only roughly that of ln P, and may never vanish.
            if stalled := number > found_at + PATIENCE:
                self.vector = best
            self._evaluate()
            peaks, _, means = self._marginal(scatter)
            if not (np.isfinite(means).all() and np.isfinite(self.slopes).all()):
                break
            moved = (self.vector - self.start)[self.free]
            if (height := peaks.sum() - moved @ self.prior @ moved / 2) > highest:
                highest, best, found_at = height, self.vector.copy(), number
            gradients, curvatures = self._quadratic(self.slopes, means, damped=True)
            pull = gradients.sum(axis=0) - self.prior @ moved
            step = np.linalg.solve(curvatures.sum(axis=0) + self.prior, pull)
            if (gain := step @ pull) < 1e-3 or stalled:
                self.gradients, self.curvatures = self._quadratic(self.slopes, means, damped=False)
                return
            step /= max(1, np.abs(step[coefficients:]).max(initial=0) / 0.04)
            # Where the form fits poorly, the curvature is a poor guide, and whole steps overshoot.
            trust = max(trust / 2, 0.02) if gain >= last_gain else min(1.2 * trust, 1.0)
            share, last_gain = min(trust, self._safe_share(step, means)), gain
            self.vector[self.free] += share * step
        raise ValueError("the fit did not settle. Check each mock's b, cosmology and redshift.")

    def best_scatter(self, prior_mocks: float) -> Scatter:
        """The likeliest scatter between tracers, with the present one worth `prior_mocks` mocks."""
        lower, present = np.tril_indices(_Z), self.scatter.tracers + 1e-6 * np.eye(_Z)
        # The search starts away from zero, where its slope would vanish.
        root, now = np.linalg.cholesky(present + 1e-4 * np.eye(_Z)), self.log_evidence()

        def trial(x: Array) -> Scatter:
            factor = np.zeros((_Z, _Z))
            factor[lower] = x
            return Scatter(root @ factor @ factor.T @ root.T, self.scatter.exclusion)

        def cost(x: Array) -> float:
            total = now - self._marginal(scatter := trial(x)).log_likelihood.sum()
            if prior_mocks:
                ratio = np.linalg.solve(scatter.tracers + 1e-6 * np.eye(_Z), present)
                total += prior_mocks / 2 * (np.trace(ratio) - np.linalg.slogdet(ratio)[1])
            return total

        options = {"eps": 1e-5, "ftol": 1e-6}
        return trial(
            optimize.minimize(cost, np.eye(_Z)[lower], method="L-BFGS-B", options=options).x
        )

    def along_shifts(self) -> tuple[Array, Array]:
        """Each mock's slope and curvature of ln L, along a change in the mean of its SHIFTS."""
        return self._quadratic(self._by_shifts, self._marginal(self.scatter).best, damped=False)

    def log_evidence(self) -> float:
        """ln L of all the mocks, but for a constant, with their shifts integrated out."""
        return float(self._marginal(self.scatter).log_likelihood.sum())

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

    def leave_one_out(self) -> list[LeftOut]:
        checks: list[LeftOut] = []
        for name, rows in self.simulations.items() if len(self.simulations) > 1 else ():
            counts, slopes = self.counts[rows], self.slopes[rows]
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
