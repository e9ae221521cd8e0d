"""The likelihood of all the samples' counts, with the errors that they share."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import gammaln

from ..calibration.scatter import SHIFTS, square_root
from ..support.checks import Array
from ..support.files import fingerprint
from ..theory.tables import CosmologyTables
from .integral import Form
from .laplace import marginalise
from .prediction import Prediction, Tracers
from .sample import Sample


class Expected(NamedTuple):
    """Counts (point, bin), with all samples' bins in a row; and `modes` (point, bin, mode), how their
    logarithms move with each unit Gaussian of the model's error."""

    counts: Array
    modes: Array


def _errors(sample: Sample, number: int) -> dict[Hashable, Array]:
    """Each error's root, on the rows of a prediction's derivatives. Samples with one key share it."""
    if (calibration := sample.calibration) is None:
        return {}
    terms, key = len(calibration.covariance), fingerprint(vars(calibration.multiplicity))
    errors: dict[Hashable, Array] = {
        (key, fingerprint(calibration.covariance)): np.pad(
            calibration.root, [(0, len(SHIFTS)), (0, 0)]
        )
    }
    if scatter := calibration.scatter:
        root = np.pad(square_root(scatter.tracers), [(terms, 0), (0, 0)])
        errors[sample.tracer or number, fingerprint(scatter.tracers)] = root
    return errors


def _mixing(samples: Sequence[Sample]) -> list[Array]:
    """For each sample, the matrix from its prediction's derivatives to the modes of them all."""
    errors = [_errors(sample, number) for number, sample in enumerate(samples)]
    widths = {key: root.shape[1] for own in errors for key, root in own.items()}
    matrices = []
    for own in errors:
        rows = max(map(len, own.values()), default=0)
        blocks = [own.get(key, np.zeros((rows, width))) for key, width in widths.items()]
        matrices.append(np.hstack([np.zeros((rows, 0)), *blocks]))
    return matrices


class Counting:
    """`data` holds all the samples' counts in a row, and `places` gives each sample's part of it."""

    def __init__(self, samples: Sequence[Sample], predictions: Sequence[Prediction]) -> None:
        self.samples, self.predictions = samples, predictions
        self.data = np.concatenate([sample.counts for sample in samples])
        ends = np.cumsum([0, *(len(sample.counts) for sample in samples)])
        self.places = [slice(start, end) for start, end in zip(ends[:-1], ends[1:], strict=True)]
        self._forms = [s.calibration and Form.of(s.calibration.multiplicity) for s in samples]
        self._mixing = _mixing(samples)
        self._poisson = np.repeat([sample.noise.poisson for sample in samples], np.diff(ends))
        self._constraints = block_diag(*(sample.noise.constraints for sample in samples))
        self._norm = sum(sample.noise.norm for sample in samples)
        # The scatter moves counts far enough that the curvature must follow them.
        wide = any(sample.calibration and sample.calibration.scatter for sample in samples)
        self._rounds, self._steps = (2, 4) if wide else (1, 3)

    def expected(self, universe: CosmologyTables, tracers: Sequence[Tracers]) -> Expected:
        counts = np.empty((len(universe.omegam), len(self.data)))
        modes = np.zeros((*counts.shape, self._mixing[0].shape[1]))
        for n, (prediction, place) in enumerate(zip(self.predictions, self.places, strict=True)):
            if form := self._forms[n]:
                counts[:, place], slopes = prediction.calibrated(form, universe, tracers[n])
                modes[:, place] = slopes.mT @ self._mixing[n]
            else:
                counts[:, place] = prediction.textbook(self.samples[n].form, universe, tracers[n])
        return Expected(counts, modes)

    def marginalised(self, expected: Expected, data: Array) -> tuple[Array, Array]:
        """ln L, and the expected counts at the most probable errors. `data` is (bin,) or (point, bin)."""
        data = np.atleast_2d(data)
        totals, best = np.empty(len(expected.counts)), np.empty_like(expected.counts)
        marginalise(
            data, expected.counts, expected.modes, self._poisson, self._constraints,
            self._rounds, self._steps, totals, best,
        )  # fmt: skip
        return totals + self._norm - gammaln(data[:, self._poisson] + 1).sum(axis=1), best

    def misfit(self, expected: Expected, data: Array) -> Array:
        """How far ln L falls short of that of a perfect model."""
        data = np.atleast_2d(data)
        perfect = Expected(data, np.zeros((*data.shape, 0)))
        return self.marginalised(perfect, data)[0] - self.marginalised(expected, data)[0]

    def simulate(self, expected: Expected, rng: np.random.Generator) -> Array:
        """Counts drawn at each point, with the model's errors."""
        shifts = rng.standard_normal((len(expected.counts), expected.modes.shape[-1], 1))
        means = expected.counts * np.exp((expected.modes @ shifts)[..., 0])
        pairs = zip(self.samples, self.places, strict=True)
        return np.hstack([sample.noise.draw(means[:, place], rng) for sample, place in pairs])
