"""Fitting the multipoles' models to a user's mocks."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.multipole import MultipoleModel, features
from ..likelihood.multipoles import IN_REAL_SPACE, MultipoleData
from ..likelihood.options import MULTIPOLE_STATISTICS
from ..support.checks import Array
from .mock import MockModel, by_simulation


@dataclasses.dataclass(frozen=True)
class Comparison:
    """One mock's multipole against its model.

    `lever` is the model's change for a unit change in the coefficients of its leading term.
    """

    residual: Array
    lever: Array
    precision: Array
    variables: dict[str, float]

    @classmethod
    def of(cls, name: str, calibration: Calibration, mock: MockModel) -> "Comparison":
        assert mock.correlation is not None
        model, shells = calibration.multipoles[name], mock.shells(calibration)
        measured = MultipoleData.of(mock.correlation, {name: model})
        statistic = MULTIPOLE_STATISTICS[name](measured, calibration)
        template = statistic.template(shells, measured.region, model.edges)
        leading = features((statistic.leading,), shells.variables)
        return cls(
            statistic.data - statistic.expected(shells).values[0],
            measured.shares @ (template * leading)[0] * np.ones(len(statistic.data)),
            model.precision(measured.joint_covariance),
            {key: float(values[0] @ measured.shares) for key, values in shells.variables.items()},
        )


def _refit(name: str, calibration: Calibration, mocks: Sequence[MockModel]) -> MultipoleModel:
    start = calibration.multipoles[name]
    found = [Comparison.of(name, calibration, mock) for mock in mocks]
    lever, shells = np.mean([own.lever for own in found], axis=0), len(start.scatter)
    precision, pull = np.zeros((shells, shells)), np.zeros(shells)
    for rows in by_simulation(mocks).values():
        for own in (found[row] for row in rows):
            # The mocks of one simulation count as one.
            scale, weight = np.diag(own.lever / lever), own.precision / len(rows)
            precision += scale @ weight @ scale
            pull += scale @ weight @ own.residual
    prior = start.errors + calibration.scatter_of(name)
    left = prior @ np.linalg.inv(np.eye(shells) + precision @ prior)
    coefficients = start.coefficients.copy()
    coefficients[start.products.index(MULTIPOLE_STATISTICS[name].leading)] += left @ pull / lever
    ratios, clustering = (
        [own.variables[k] for own in found] for k in ("kaiser_ratio", "clustering")
    )
    # Moving away from the mocks is a step within the start's model, so a margin is allowed.
    valid = {
        "kaiser_ratio": (0.7 * min(ratios), 1.4 * max(ratios)),
        "clustering": (min(clustering) - 0.3, max(clustering) + 0.3),
    }
    errors = (left + left.T) / 2
    return dataclasses.replace(
        start, coefficients=coefficients, errors=errors, scatter=0 * errors, valid=valid
    )


def refit_multipoles(start: Calibration, mocks: Sequence[MockModel]) -> Calibration:
    """Find how the mocks' galaxies differ from the start's mean, with its errors as the prior.

    The mocks are taken to be one kind of galaxy, the user's own. So their difference is added to
    the model, and what remains unknown of it replaces the scatter between kinds.
    """
    if not start.multipoles:
        raise ValueError(
            'the correlation is fitted from a start that has one. Use start = "haloes".'
        )
    mocks = [mock for mock in mocks if mock.correlation]
    if not mocks:
        raise ValueError("no mock has a correlation to fit. Give each correlation = true.")
    distorted = [mock for mock in mocks if mock.binned.record.region.redshift_space]
    models: dict[str, Any] = {}
    for name in start.multipoles:
        if own := distorted if MULTIPOLE_STATISTICS[name].needs_redshift_space else mocks:
            models[name] = _refit(name, start, own)
    if not models:
        raise ValueError(IN_REAL_SPACE)
    coupling = start.coupling
    if coupling:
        others = {k: loadings for k, loadings in coupling.population.items() if k not in models}
        coupling = dataclasses.replace(coupling, population=others)
    return dataclasses.replace(start, coupling=coupling, **models)
