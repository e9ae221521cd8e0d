"""An analysis's model at parameters that a user gives by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..inference.sampling.posterior import Posterior
from ..likelihood.prediction import Prediction
from ..likelihood.priors import Gaussian, Uniform, bounds
from ..support.checks import check_keys, check_number
from ..theory.cosmology import PARAMETERS, SHAPE, Cosmology, rename_w0
from ..theory.tables import CosmologyTables


def _every_value(posterior: Posterior, given: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise ValueError(f"parameters must map names to numbers, for {', '.join(posterior.names)}")
    given = rename_w0(given)
    check_keys(given, [*posterior.parameters, *posterior.derived_names], "parameter")
    values = {}
    for name, default in posterior.parameters.items():
        if name in given:
            values[name] = check_number(name, given[name])
        elif isinstance(default, Uniform):
            raise ValueError(f"{name} is sampled, so a prediction needs its value. Give it.")
        else:
            values[name] = default.mean if isinstance(default, Gaussian) else default
    return values


def _is_tabulated(posterior: Posterior, values: Mapping[str, float]) -> bool:
    ends = {name: bounds(posterior.parameters[name]) for name in SHAPE}
    return all(low <= values[name] <= high for name, (low, high) in ends.items())


def predict(
    posterior: Posterior, power: Any, given: Mapping[str, float]
) -> dict[str, dict[str, Prediction]]:
    """Within the priors, σ(R) comes from the fit's own table; beyond them, from CAMB or `power`."""
    values = _every_value(posterior, given)
    cosmology = Cosmology(**{name: values[name] for name in PARAMETERS}, power=power)
    point = {name: np.array([value], float) for name, value in values.items()}
    if _is_tabulated(posterior, values):
        tables = CosmologyTables.interpolated(posterior.emulator(), point)
    else:
        tables = CosmologyTables.of(cosmology, posterior.likelihood.redshifts)
    return posterior.likelihood.predict(tables, point)
