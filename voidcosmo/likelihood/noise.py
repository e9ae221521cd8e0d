"""One noise model over all the statistics of all the samples.

Their bins lie in a row. Each sample has its own `Chance` errors. The model's errors are groups of
unit Gaussians, which statistics and samples may share. Those that are constant, and move only
Gaussian bins, join the fixed covariance; the rest are the modes of Laplace's method.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..support.checks import Array
from .chance import Chance, percival_power, with_counts
from .counts import CountsStatistic
from .laplace import Laplace, Law, Marginal
from .sample import Sample
from .statistic import ErrorGroup, Response, Statistic


class Member(NamedTuple):
    """A sample, with the statistics of it that are fitted. Members of one `population` share its errors."""

    label: str
    sample: Sample
    parts: Mapping[str, Statistic]
    population: Hashable


class Part(NamedTuple):
    """One statistic of one sample, and its `place` in the row of all bins."""

    label: str
    name: str
    statistic: Statistic
    place: slice


class Expected(NamedTuple):
    """The model's `values` (point, bin); and `modes` (point, bin, mode), how they move with each unit
    Gaussian of its error. In the `logarithmic` bins, which are the counts, their logarithms do."""

    values: Array
    modes: Array
    logarithmic: Array

    @property
    def counts(self) -> Array:
        return self.values[:, self.logarithmic]


class _Rows(NamedTuple):
    """A block of whitening rows. One with a covariance from so many `mocks` follows Student's law."""

    whitening: Array
    norm: float = 0.0
    excluding: bool = False
    mocks: int = 0

    @classmethod
    def of(cls, sums: Array, covariance: Array, mocks: int = 0) -> "_Rows":
        whitening = np.linalg.solve(np.linalg.cholesky(covariance), sums)
        return cls(whitening, -0.5 * np.linalg.slogdet(2 * np.pi * covariance)[1], mocks=mocks)


def _lay_out(members: Sequence[Member]) -> list[Part]:
    parts, start = [], 0
    for member in members:
        for name, statistic in member.parts.items():
            parts.append(
                Part(member.label, name, statistic, slice(start, start + len(statistic.x)))
            )
            start += len(statistic.x)
    return parts


class NoiseModel:
    """`data` holds all the bins in a row, and `parts` says which are whose."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.parts = _lay_out(members)
        self.data = np.concatenate([part.statistic.data for part in self.parts])
        self._chances = [Chance.of(member.sample, member.parts) for member in members]
        self._share_errors({member.label: member.population for member in members})
        self._blocks = [self._gaussian_rows(members), *self._own_rows(members)]
        # The scatter moves counts far enough that the curvature must follow them, and Student's
        # weights follow the residuals.
        wide = any(m.sample.calibration and m.sample.calibration.scatter for m in members)
        student = any(block.mocks for block in self._blocks)
        rounds, steps = (5, 6) if student else (2, 4) if wide else (1, 3)
        self._laplace = Laplace(self._law(), rounds, steps, careful=student)
        self._norm = sum(block.norm for block in self._blocks) - self._laplace.factorials(self.data)

    def _share_errors(self, populations: Mapping[str, Hashable]) -> None:
        """Sort the groups of errors into the `_fixed` covariance and the modes.

        `_constant` (bin, mode) holds the modes that are the same at every point, and `_mixing` each
        part's matrix from its derivatives to the others.
        """
        groups: dict[Hashable, list[tuple[int, ErrorGroup]]] = defaultdict(list)
        for number, part in enumerate(self.parts):
            for error in part.statistic.errors:
                groups[error.name, error.of_population and (populations[part.label],)].append(
                    (number, error)
                )
        gaussian = np.concatenate([chance.measured for chance in self._chances])
        self._fixed = np.zeros((len(self.data), len(self.data)))
        self._constant = np.zeros((len(self.data), 0))
        varying = []
        for users in groups.values():
            loading = np.zeros((len(self.data), users[0][1].loading.shape[1]))
            for number, error in users:
                if error.constant:
                    loading[self.parts[number].place] = error.loading
            if all(error.constant for _, error in users) and not loading[~gaussian].any():
                self._fixed += loading @ loading.T
                continue
            first = self._constant.shape[1]
            varying += [(n, first, error.loading) for n, error in users if not error.constant]
            self._constant = np.hstack([self._constant, loading])
        self._mixing: dict[int, Array] = {}
        for number, first, loading in varying:
            mixing = self._mixing.setdefault(
                number, np.zeros((len(loading), self._constant.shape[1]))
            )
            mixing[:, first : first + loading.shape[1]] = loading

    def _gaussian_rows(self, members: Sequence[Member]) -> _Rows:
        """The multipoles that have a jackknife covariance, given the residuals of the counts."""
        chances = self._chances
        sums = block_diag(*(chance.sums(chance.measured) for chance in chances))
        pairs = [with_counts(m.sample, m.parts, c) for m, c in zip(members, chances, strict=True)]
        summaries, cross = (block_diag(*blocks) for blocks in zip(*pairs, strict=True))
        by_chance = block_diag(*(chance.covariance for chance in chances))
        # What the counts' residuals lead one to expect of the multipoles', in every bin.
        spread = by_chance @ sums.T
        self._regression = spread @ np.linalg.solve(sums @ spread, cross @ summaries)
        covariance = by_chance + self._fixed
        return _Rows.of(sums - cross @ summaries, sums @ covariance @ sums.T - cross @ cross.T)

    def _own_rows(self, members: Sequence[Member]) -> list[_Rows]:
        """Each sample's exclusion, or what it has from mocks."""
        blocks, start = [], 0
        for member, chance in zip(members, self._chances, strict=True):
            placed = np.eye(len(chance.poisson), len(self.data), start)
            start += len(placed)
            if chance.counts and chance.counts.exclusion is not None:
                row = chance.counts.exclusion @ placed[chance.poisson]
                blocks.append(_Rows(row[None], excluding=True))
            if chance.mocked.any():
                sums, mocks = (
                    chance.sums(chance.mocked),
                    len(next(iter(member.sample.mocked.values()))),
                )
                blocks.append(_Rows.of(sums @ placed, sums @ chance.covariance @ sums.T, mocks))
        return blocks

    def _law(self) -> Law:
        sizes = [len(block.whitening) for block in self._blocks]
        student = [block for block in self._blocks if block.mocks]
        is_student = np.array([block.mocks > 0 for block in self._blocks])
        moved = np.asarray(self._constant.any(axis=1))
        for number in self._mixing:
            moved[self.parts[number].place] = True
        return Law(
            poisson=np.concatenate([chance.poisson for chance in self._chances]),
            logarithmic=np.concatenate(
                [np.full(len(p.statistic.x), p.statistic.logarithmic) for p in self.parts]
            ),
            moved=np.flatnonzero(moved),
            whitening=np.ascontiguousarray(
                np.vstack([block.whitening for block in self._blocks])[None]
            ),
            excluding=np.repeat([block.excluding for block in self._blocks], sizes),
            blocks=np.repeat(is_student.cumsum() * is_student, sizes),
            scales=np.array([0.0, *(block.mocks - 1 for block in student)]),
            powers=np.array([0.0, *(percival_power(b.mocks, len(b.whitening)) for b in student)]),
        )

    def _is_poisson(self, part: Part) -> bool:
        return bool(self._laplace.law.poisson[part.place].all())

    def expected(self, responses: Sequence[Response]) -> Expected:
        """From each part's own."""
        values = np.concatenate([response.values for response in responses], axis=1)
        modes = np.empty((len(values), *self._constant.shape))
        for number, (part, (_, derivatives)) in enumerate(zip(self.parts, responses, strict=True)):
            own, constant = modes[:, part.place], self._constant[part.place]
            if derivatives is None or number not in self._mixing:
                own[:] = constant
                continue
            np.matmul(derivatives.mT, self._mixing[number], out=own)
            if constant.any():
                own += constant
        return Expected(values, modes, self._laplace.law.logarithmic)

    def marginal(self, expected: Expected) -> Marginal:
        return self._laplace(self.data[None], expected.values, expected.modes)

    def log_likelihood(self, expected: Expected) -> Array:
        return self.marginal(expected).log_likelihood + self._norm

    def chi_square(self, expected: Expected, data: Array) -> Array:
        """Twice the fall in ln L from a perfect model to this one, at its most probable errors.

        For counts it is Poisson's deviance. `data` is (bin,) or (point, bin).
        """
        data = np.atleast_2d(data)
        perfect = self._laplace(data, data, np.zeros((*data.shape, 0)))
        return 2 * (perfect.peak - self._laplace(data, expected.values, expected.modes).peak)

    def fixed_covariance(self, values: Array) -> Array:
        """The covariance about a model (bin,) whose modes are known."""
        covariance = block_diag(*(chance.covariance for chance in self._chances)) + self._fixed
        for part in self.parts:
            if isinstance(part.statistic, CountsStatistic) and self._is_poisson(part):
                covariance[part.place, part.place] = part.statistic.covariance(values[part.place])
        between = self._regression @ covariance
        return covariance + between + between.T

    def covariance(self, expected: Expected) -> Array:
        """At the first point, with the modes to first order."""
        values = expected.values[0]
        modes = expected.modes[0] * np.where(expected.logarithmic, values, 1)[:, None]
        return self.fixed_covariance(values) + modes @ modes.T

    def simulate(self, expected: Expected, rng: np.random.Generator) -> Array:
        """Data drawn at each point, with the model's errors. Multipoles vary only in their sums."""
        law, points = self._laplace.law, len(expected.values)
        shifts = (expected.modes @ rng.standard_normal((points, expected.modes.shape[2], 1)))[
            ..., 0
        ]
        means = np.where(
            law.logarithmic, expected.values * np.exp(shifts), expected.values + shifts
        )
        data = means.copy()
        for part in self.parts:
            if self._is_poisson(part):
                constraints = law.whitening[0, law.excluding, part.place]
                data[:, part.place] = draw_counts(means[:, part.place], constraints, rng)
        gaussian = [block for block in self._blocks if not block.excluding]
        whitening = np.vstack([block.whitening for block in gaussian])
        misses = np.hstack([_draw_misses(block, points, rng) for block in gaussian])
        left = misses - (data - means) @ whitening.T
        data[:, ~law.poisson] += left @ np.linalg.pinv(whitening[:, ~law.poisson]).T
        return data


def _draw_misses(block: _Rows, points: int, rng: np.random.Generator) -> Array:
    """Whitened residuals. Under a covariance from mocks they follow Hotelling's law."""
    misses = rng.standard_normal((points, len(block.whitening)))
    if block.mocks:
        spare = block.mocks - len(block.whitening)
        misses *= np.sqrt((block.mocks - 1) / rng.chisquare(spare, (points, 1)))
    return misses


def draw_counts(expected: Array, constraints: Array, rng: np.random.Generator) -> Array:
    """By rejection from Poisson's law, narrowed by the `constraints` (row, bin); a row for each point."""
    counts, waiting = np.empty_like(expected), np.arange(len(expected))
    for _ in range(100):
        counts[waiting] = rng.poisson(expected[waiting])
        misses = (counts - expected)[waiting] @ constraints.T
        waiting = waiting[rng.exponential(2, len(waiting)) < (misses**2).sum(axis=1)]
        if not len(waiting):
            break
    return counts
