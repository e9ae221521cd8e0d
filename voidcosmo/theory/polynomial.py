"""Polynomials in several variables on [-1, 1], with terms chosen by how much they explain."""

import itertools

import numpy as np

from ..support.checks import Array


def design(points: Array, powers: Array) -> Array:
    """Products of Chebyshev polynomials: a row for each point and a column for each term."""
    chebyshev = np.cos(np.arccos(np.clip(points, -1, 1))[..., None] * np.arange(powers.max() + 1))
    columns = chebyshev[:, 0, powers[:, 0]]
    for axis in range(1, points.shape[1]):
        columns = columns * chebyshev[:, axis, powers[:, axis]]
    return columns


def _terms(variables: int, degree: int) -> Array:
    choices = itertools.combinations_with_replacement(range(variables + 1), degree)
    return np.array([np.bincount(choice, minlength=variables + 1)[1:] for choice in choices])


class ForwardSelection:
    """Orthogonal matching pursuit: a least-squares fit that takes one of `columns` at a time.

    `values` has a row for each point, and a column for each quantity to fit.
    """

    def __init__(self, columns: Array, values: Array) -> None:
        self.columns, self.residual = columns.copy(), values.copy()
        self.leverage = np.zeros(len(values))
        self.chosen: list[int] = []

    def gains(self) -> Array:
        """By how much each column would lower the sum of the squared residuals."""
        norms = (self.columns**2).sum(axis=0)
        explained = ((self.residual.T @ self.columns) ** 2).sum(axis=0)
        return explained / np.maximum(norms, 1e-9) * (norms > 1e-6)

    def take(self, term: int) -> None:
        """A column that adds nothing to those already taken is passed over."""
        norm = (self.columns[:, term] ** 2).sum()
        if norm > 1e-9:
            unit = self.columns[:, term] / np.sqrt(norm)
            self.columns -= np.outer(unit, unit @ self.columns)
            self.residual -= np.outer(unit, unit @ self.residual)
            self.leverage += unit**2
            self.chosen.append(term)

    def leave_one_out_error(self) -> float:
        return float(((self.residual / np.maximum(1 - self.leverage, 1e-6)[:, None]) ** 2).sum())


def choose_terms(points: Array, values: Array) -> Array:
    """The terms that fit the values, up to where the leave-one-out error is least."""
    powers = _terms(points.shape[1], 12 if points.shape[1] < 3 else 6)
    fit, errors = ForwardSelection(design(points, powers), values), []
    # Low orders win near ties, which keeps the fit from chasing noise.
    preference = 0.7 ** powers.sum(axis=1)
    for _ in range(min(len(powers), int(0.6 * len(points)))):
        fit.take(int(np.argmax(fit.gains() * preference)) if fit.chosen else 0)
        errors.append(fit.leave_one_out_error())
    return powers[fit.chosen[: int(np.argmin(errors)) + 1]]
