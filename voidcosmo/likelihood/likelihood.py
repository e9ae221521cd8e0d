"""The one likelihood of voids. Every sampler and adapter ends up here."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..support.checks import Array
from ..theory.tables import CosmologyTables
from .counting import Counting, Expected
from .parameters import name_parameters
from .prediction import Prediction
from .priors import Prior
from .sample import Sample
from .stacking import Stacking

Values = Mapping[str, Array]
DERIVED = ("bsigma8", "fsigma8")


class Likelihood:
    """The samples' counts, and the quadrupoles of those that have a correlation.

    `parameters` holds the tracers' parameters, by their names in a chain, fixed or with priors.

    """

    def __init__(self, samples: Sequence[Sample]) -> None:
        if not len(samples) or not all(isinstance(sample, Sample) for sample in samples):
            raise ValueError("an analysis needs at least one Sample, or [[sample]] table")
        self.samples = list(samples)
        self.labels = [sample.name or str(n + 1) for n, sample in enumerate(samples)]
        if len(set(self.labels)) < len(samples):
            raise ValueError("two samples have the same name. Give each its own.")
        self.redshifts = np.unique(
            np.concatenate([s.binned.record.region.redshifts or () for s in samples])
        )
        self.predictions = [
            Prediction(s.binned, self.redshifts, s.relation, s.calibration) for s in samples
        ]
        self.counting = Counting(self.samples, self.predictions)
        self.stacking = Stacking(self.samples, self.predictions)
        self.parameters, self.roles = name_parameters(self.samples, self.labels)
        suffixes = [f"_{label}" for label in self.labels] if len(samples) > 1 else [""]
        self.derived_names = [name + suffix for suffix in suffixes for name in DERIVED]

    def tracers(self, values: Values) -> list[dict[str, Array]]:
        """Each sample's parameters, by role."""
        return [{role: values[name] for role, name in roles.items()} for roles in self.roles]

    def expected(self, universe: CosmologyTables, values: Values) -> Expected:
        return self.counting.expected(universe, self.tracers(values))

    def derived(self, universe: CosmologyTables, values: Values) -> dict[str, Array]:
        """b σ_8(z) and f σ_8(z), at each sample's mean redshift."""
        columns = []
        for prediction, tracers in zip(self.predictions, self.tracers(values), strict=True):
            amplitude = universe.sigma(prediction.columns, 8.0) @ prediction.to_mean
            rate = universe.growth_rate[:, prediction.columns] @ prediction.to_mean
            columns += [tracers["b"] * amplitude, rate * amplitude]
        return dict(zip(self.derived_names, columns, strict=True))

    def __call__(self, universe: CosmologyTables, values: Values) -> Array:
        """ln L at each point; `values` holds an array for each of `parameters`."""
        with np.errstate(all="ignore"):
            tracers = self.tracers(values)
            expected = self.counting.expected(universe, tracers)
            total = self.counting.marginalised(expected, self.counting.data)[0]
            if self.stacking.stacks:
                total += self.stacking.log_likelihood(self.stacking.expected(universe, tracers))
        return np.where(np.isnan(total), -np.inf, total)

    def values_at(self, sampled: Mapping[str, float]) -> dict[str, Array]:
        """The `values` of one point, given only the parameters that have priors."""
        return {
            name: np.array([sampled[name] if isinstance(value, Prior) else value], float)
            for name, value in self.parameters.items()
        }

    def at_point(self, universe: CosmologyTables, sampled: Mapping[str, float]) -> float:
        """ln L for one cosmology, given only the parameters that have priors."""
        return float(self(universe, self.values_at(sampled))[0])
