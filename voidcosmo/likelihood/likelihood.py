"""The one likelihood of voids. Every sampler and adapter ends up here."""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeVar

import numpy as np

from ..support.checks import Array, check_keys
from ..theory.tables import CosmologyTables
from .forward import BiasParameters, Shells
from .noise import Expected, Member, NoiseModel, Part
from .options import STATISTICS
from .parameters import name_parameters, populations
from .prediction import Curves, Goodness, Joint, Prediction
from .priors import Prior
from .sample import Sample

Values = Mapping[str, Array]
T = TypeVar("T")
DERIVED = ("bsigma8", "fsigma8")
# How many sets of data are drawn for a p-value.
DRAWS = 1000


class Likelihood:
    """The statistics of all the samples, under one noise model.

    Methods take `tables` at the `redshifts`, and `values` with an array for each of `parameters`.

    Attributes
    ----------
    samples, labels : the samples, and their names.
    parameters : the tracers' parameters, by their names in a chain, fixed or with priors.
    roles : for each sample, the names of its b, b_slope, s and rsd.
    """

    def __init__(self, samples: Sequence[Sample]) -> None:
        if not len(samples) or not all(isinstance(sample, Sample) for sample in samples):
            raise ValueError("an analysis needs at least one Sample, or [[sample]] table")
        self.samples = list(samples)
        self.labels = [sample.name or str(n + 1) for n, sample in enumerate(samples)]
        if len(set(self.labels)) < len(samples):
            raise ValueError("two samples have the same name. Give each its own.")
        self.redshifts = np.unique(np.concatenate([s.forward.redshifts for s in samples]))
        self.parameters, self.roles = name_parameters(self.samples, self.labels)
        suffixes = [f"_{label}" for label in self.labels] if len(samples) > 1 else [""]
        self.derived_names = [name + suffix for suffix in suffixes for name in DERIVED]
        each = zip(self.labels, samples, populations(samples), strict=True)
        self.members = [Member(label, s, s.parts, population) for label, s, population in each]
        self.noise = NoiseModel(self.members)

    @property
    def statistics(self) -> tuple[str, ...]:
        """The names of those that are fitted in any sample."""
        return tuple(name for name in STATISTICS if any(name in m.parts for m in self.members))

    def only(
        self, labels: Collection[str] | None = None, statistics: Collection[str] | None = None
    ) -> "Likelihood":
        """The likelihood of some samples or statistics alone. It takes the same tables and values."""
        check_keys(labels or (), self.labels, "sample")
        check_keys(statistics or (), STATISTICS, "statistic")
        part = copy.copy(self)
        part.members = []
        for member in self.members:
            kept = {k: v for k, v in member.parts.items() if statistics is None or k in statistics}
            if kept and (labels is None or member.label in labels):
                part.members.append(member._replace(parts=kept))
        if not part.members:
            raise ValueError("none of those samples has any of those statistics")
        part.noise = NoiseModel(part.members)
        return part

    def shells(self, label: str, tables: CosmologyTables, values: Values) -> Shells:
        """The forward model of one sample."""
        number = self.labels.index(label)
        forward = self.samples[number].forward
        own = {role: values[name] for role, name in self.roles[number].items()}
        return forward(tables, BiasParameters(**own, offset=forward.offset))

    def expected(self, tables: CosmologyTables, values: Values) -> Expected:
        responses = []
        for member in self.members:
            shells = self.shells(member.label, tables, values)
            responses += [statistic.expected(shells) for statistic in member.parts.values()]
        return self.noise.expected(responses)

    def __call__(self, tables: CosmologyTables, values: Values) -> Array:
        """ln L at each point."""
        with np.errstate(all="ignore"):
            return self.noise.log_likelihood(self.expected(tables, values))

    def values_at(self, sampled: Mapping[str, float]) -> dict[str, Array]:
        """The `values` of one point, given only the parameters that have priors."""
        return {
            name: np.array([sampled[name] if isinstance(value, Prior) else value], float)
            for name, value in self.parameters.items()
        }

    def at_point(self, tables: CosmologyTables, sampled: Mapping[str, float]) -> float:
        """ln L for one cosmology, given only the parameters that have priors."""
        return float(self(tables, self.values_at(sampled))[0])

    def derived(self, tables: CosmologyTables, values: Values) -> dict[str, Array]:
        """b σ_8(z) and f σ_8(z), at each sample's mean redshift."""
        found = []
        for sample, roles in zip(self.samples, self.roles, strict=True):
            columns, to_mean = sample.forward.columns(tables), sample.forward.to_mean
            amplitude = tables.sigma(columns, 8.0) @ to_mean
            rate = tables.growth_rate[:, columns] @ to_mean
            found += [values[roles["b"]] * amplitude, rate * amplitude]
        return dict(zip(self.derived_names, found, strict=True))

    def void_bias(self, tables: CosmologyTables, values: Values) -> list[Array]:
        """F at each sample's mean redshift."""
        return [
            self.shells(label, tables, values).void_bias @ sample.forward.to_mean
            for label, sample in zip(self.labels, self.samples, strict=True)
        ]

    def _for_each_part(self, make: Callable[[Part], T]) -> dict[str, dict[str, T]]:
        found: dict[str, dict[str, T]] = {}
        for part in self.noise.parts:
            found.setdefault(part.label, {})[part.name] = make(part)
        return found

    def joint(self, tables: CosmologyTables, values: Values) -> Joint:
        """The data and the model, with the covariance between all samples and statistics."""
        with np.errstate(all="ignore"):
            expected = self.expected(tables, values)
            covariance = self.noise.covariance(expected)
        places = {(part.label, part.name): part.place for part in self.noise.parts}
        return Joint(self.noise.data.copy(), expected.values, covariance, places)

    def predict(self, tables: CosmologyTables, values: Values) -> dict[str, dict[str, Prediction]]:
        """The data and the model at the first point, by sample and statistic."""
        data, (model, *_), covariance, _ = self.joint(tables, values)
        if np.isnan(model).any():
            raise ValueError(
                "there is no model at these parameters: the matter in voids would be emptier than "
                "empty. Raise b."
            )

        def prediction(part: Part) -> Prediction:
            own, place = part.statistic, part.place
            x, edges = own.x.copy(), own.edges.copy()
            return Prediction(x, data[place], model[place], covariance[place, place], edges)

        return self._for_each_part(prediction)

    def curves(self, tables: CosmologyTables, values: Values) -> dict[str, dict[str, Curves]]:
        """The model at each point, moved by the most probable of its errors."""
        best = self.noise.marginal(self.expected(tables, values)).best
        errors = np.sqrt(self.noise.fixed_covariance(best[0]).diagonal())
        return self._for_each_part(lambda part: Curves(best[:, part.place], errors[part.place]))

    def predictive_p(
        self, tables: CosmologyTables, values: Values, rng: np.random.Generator
    ) -> float:
        """How often data that are drawn at these points fit worse than the real ones."""
        expected = self.expected(tables, values)
        repeats = -(-DRAWS // len(expected.values))
        expected = expected._replace(
            values=np.repeat(expected.values, repeats, axis=0),
            modes=np.repeat(expected.modes, repeats, axis=0),
        )
        drawn = self.noise.chi_square(expected, self.noise.simulate(expected, rng))
        return float(np.mean(drawn >= self.noise.chi_square(expected, self.noise.data)))

    def goodness(
        self, tables: CosmologyTables, values: Values, rng: np.random.Generator | None = None
    ) -> dict[str, dict[str, Goodness]]:
        """Of each sample's statistics, each taken alone: χ² at the first point, and p over them all."""
        generator = rng or np.random.default_rng(0)

        def goodness(part: Part) -> Goodness:
            alone = self.only([part.label], [part.name])
            chi2 = alone.noise.chi_square(alone.expected(tables, values), alone.noise.data)[0]
            p = alone.predictive_p(tables, values, generator)
            return Goodness(max(float(chi2), 0.0), len(part.statistic.compression), p)

        return self._for_each_part(goodness)
