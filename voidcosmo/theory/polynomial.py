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


def choose_terms(points: Array, values: Array) -> Array:
    """Orthogonal matching pursuit, stopped where the leave-one-out error is least."""
    powers = _terms(points.shape[1], 12 if points.shape[1] < 3 else 6)
    columns, residual = design(points, powers), values.copy()
    # Low orders win near ties, which keeps the fit from chasing noise.
    preference = 0.7 ** powers.sum(axis=1)
    chosen: list[int] = []
    errors, leverage = [], np.zeros(len(points))
    for _ in range(min(len(powers), int(0.6 * len(points)))):
        norms = (columns**2).sum(axis=0)
        gains = ((residual.T @ columns) ** 2).sum(axis=0) / np.maximum(norms, 1e-9) * (norms > 1e-6)
        best = int(np.argmax(gains * preference)) if chosen else 0
        unit = columns[:, best] / np.sqrt(norms[best])
        columns -= np.outer(unit, unit @ columns)
        residual -= np.outer(unit, unit @ residual)
        leverage += unit**2
        chosen.append(best)
        errors.append(((residual / np.maximum(1 - leverage, 1e-6)[:, None]) ** 2).sum())
    return powers[chosen[: int(np.argmin(errors)) + 1]]
