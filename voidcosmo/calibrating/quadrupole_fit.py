"""Fitting the quadrupole's model to a user's mocks."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..calibration.quadrupole import QuadrupoleModel, products
from ..likelihood.stack import Stack
from ..likelihood.stacking import stack_variables
from ..support.checks import Array
from .mock import MockModel, by_simulation


def mean_variables(mock: MockModel, shares: Array) -> dict[str, Array]:
    found = stack_variables(mock.prediction, mock.universe, mock.tracers(1.0, 1.0, 0.0))
    return {letter: values @ shares for letter, values in found.items()}


def refit_quadrupole(start: QuadrupoleModel | None, mocks: Sequence[MockModel]) -> QuadrupoleModel:
    """Find how the mocks' galaxies differ from the start's mean, with its errors as the prior.

    The mocks are taken to be one kind of galaxy, the user's own. So their difference is added to
    the model, and what remains unknown of it replaces the scatter between kinds.
    """
    if start is None:
        raise ValueError(
            'the correlation is fitted from a start that has one. Use start = "haloes".'
        )
    mocks = [mock for mock in mocks if mock.correlation]
    if not mocks:
        raise ValueError("no mock has a correlation to fit. Give each correlation = true.")
    stacks = [Stack.of(mock.correlation, start) for mock in mocks if mock.correlation]
    found = [mean_variables(mock, stack.shares) for mock, stack in zip(mocks, stacks, strict=True)]
    ratios = np.array([own["Q"][0] for own in found])
    shells = len(start.scatter)
    precision, pull = np.zeros((shells, shells)), np.zeros(shells)
    for rows in by_simulation(mocks).values():
        for row in rows:
            expected = products(start.terms, found[row])[0] @ start.coefficients
            # The mocks of one simulation count as one.
            weight, scale = (
                stacks[row].precision(np.zeros_like(precision)) / len(rows),
                ratios[row] / ratios.mean(),
            )
            precision += scale**2 * weight
            pull += scale * weight @ (stacks[row].quadrupole - expected)
    prior = start.errors + start.scatter
    left = prior @ np.linalg.inv(np.eye(shells) + precision @ prior)
    coefficients = start.coefficients.copy()
    coefficients[start.terms.index("Q")] += left @ pull / ratios.mean()
    clustering = [own["c"][0] for own in found]
    # Moving away from the mocks is a step within the start's model, so a margin is allowed.
    valid = {
        "Q": (0.7 * float(ratios.min()), 1.4 * float(ratios.max())),
        "c": (float(min(clustering)) - 0.3, float(max(clustering)) + 0.3),
    }
    errors = (left + left.T) / 2
    return dataclasses.replace(
        start, coefficients=coefficients, errors=errors, scatter=0 * errors, valid=valid
    )
