"""Fitting the quadrupole's model to a user's mocks."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.multipole import MultipoleModel
from ..likelihood.multipoles import IN_REAL_SPACE, MultipoleData, multipole_variables
from ..likelihood.quadrupole import precision as precision_of
from ..support.checks import Array
from .mock import MockModel, by_simulation


def mean_variables(mock: MockModel, calibration: Calibration, shares: Array) -> dict[str, Array]:
    found = multipole_variables(mock.shells(calibration))
    return {name: values @ shares for name, values in found.items()}


def refit_quadrupole(calibration: Calibration, mocks: Sequence[MockModel]) -> MultipoleModel:
    """Find how the mocks' galaxies differ from the start's mean, with its errors as the prior.

    The mocks are taken to be one kind of galaxy, the user's own. So their difference is added to
    the model, and what remains unknown of it replaces the scatter between kinds.
    """
    if (start := calibration.quadrupole) is None:
        raise ValueError(
            'the correlation is fitted from a start that has one. Use start = "haloes".'
        )
    mocks = [mock for mock in mocks if mock.correlation]
    if not mocks:
        raise ValueError("no mock has a correlation to fit. Give each correlation = true.")
    if not all(mock.binned.record.region.redshift_space for mock in mocks):
        raise ValueError(IN_REAL_SPACE)
    stacks = [
        MultipoleData.of(m.correlation, {"quadrupole": start}) for m in mocks if m.correlation
    ]
    pairs = zip(mocks, stacks, strict=True)
    found = [mean_variables(mock, calibration, stack.shares) for mock, stack in pairs]
    ratios = np.array([own["kaiser_ratio"][0] for own in found])
    shells = len(start.scatter)
    precision, pull = np.zeros((shells, shells)), np.zeros(shells)
    for rows in by_simulation(mocks).values():
        for row in rows:
            residual = stacks[row].values["quadrupole"] - start.polynomial(found[row])[0]
            # The mocks of one simulation count as one.
            weight = precision_of(start, stacks[row].joint_covariance) / len(rows)
            scale = ratios[row] / ratios.mean()
            precision += scale**2 * weight
            pull += scale * weight @ residual
    prior = start.errors + start.scatter
    left = prior @ np.linalg.inv(np.eye(shells) + precision @ prior)
    coefficients = start.coefficients.copy()
    coefficients[start.products.index(("kaiser_ratio",))] += left @ pull / ratios.mean()
    clustering = [own["clustering"][0] for own in found]
    # Moving away from the mocks is a step within the start's model, so a margin is allowed.
    valid = {
        "kaiser_ratio": (0.7 * float(ratios.min()), 1.4 * float(ratios.max())),
        "clustering": (float(min(clustering)) - 0.3, float(max(clustering)) + 0.3),
    }
    errors = (left + left.T) / 2
    return dataclasses.replace(
        start, coefficients=coefficients, errors=errors, scatter=0 * errors, valid=valid
    )
