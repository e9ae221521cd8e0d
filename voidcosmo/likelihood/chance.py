"""How one sample's statistics scatter by chance, about a model that is known."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..support.checks import Array
from .counts import CountsStatistic
from .sample import Sample
from .statistic import Statistic

# The counts may explain at most this much of the multipoles' scatter, in any direction.
MOST_CORRELATION = 0.9


def percival_power(mocks: int, points: int, parameters: int = 1) -> float:
    """m in L = (1 + χ²/(mocks - 1))^(-m/2), from Percival et al. (2022).

    With it the posterior's width matches the scatter of the best fit, which the noise of the
    covariance increases. One parameter gives the widest errors, so it is safe for any number.
    """
    spare = mocks - points
    if spare <= 4:
        return parameters + 3.0  # The limit of what follows.
    excess = (spare - 2) / ((spare - 1) * (spare - 4)) * max(points - parameters, 0)
    return parameters + 2 + (mocks - 1 + excess) / (1 + excess)


@dataclass(frozen=True)
class Chance:
    """The chance errors of some of a sample's statistics, with their bins in a row.

    Attributes
    ----------
    counts, poisson : the counts, if they follow Poisson's law; and which bins are theirs.
    mocked, measured : which bins have a covariance from mocks, and which from a jackknife.
    covariance : of all bins but Poisson's.
    compression : (sum, bin), for all the statistics.
    """

    counts: CountsStatistic | None
    poisson: Array
    mocked: Array
    measured: Array
    covariance: Array
    compression: Array

    @classmethod
    def of(cls, sample: Sample, parts: Mapping[str, Statistic]) -> "Chance":
        names = np.repeat(list(parts), [len(part.data) for part in parts.values()])
        mocked = np.isin(names, list(sample.mocked))
        poisson = (names == "counts") & ~mocked
        measured = ~mocked & ~poisson
        covariance = np.zeros((len(names), len(names)))
        if mocked.any():
            table = np.hstack([sample.mocked[name] for name in parts if name in sample.mocked])
            covariance[np.ix_(mocked, mocked)] = np.cov(table.T)
        if sample.multipoles and measured.any():
            covariance[np.ix_(measured, measured)] = sample.multipoles.covariance(list(parts))
        counts = parts.get("counts")
        return cls(
            counts if isinstance(counts, CountsStatistic) and poisson.any() else None,
            poisson, mocked, measured, covariance,
            block_diag(*(part.compression for part in parts.values())),
        )  # fmt: skip

    def sums(self, bins: Array) -> Array:
        """The rows of the compression that act on those bins."""
        return self.compression[self.compression[:, bins].any(axis=1)]


def with_counts(
    sample: Sample, parts: Mapping[str, Statistic], chance: Chance
) -> tuple[Array, Array]:
    """The counts' summaries (summary, bin), and the covariance of the measured sums with them."""
    sums = chance.sums(chance.measured)
    coupling = sample.calibration.coupling if sample.calibration else None
    counts = parts.get("counts")
    if not (coupling and len(sums) and isinstance(counts, CountsStatistic)):
        return np.zeros((0, sums.shape[1])), np.zeros((len(sums), 0))
    own = counts.summaries()
    correlations = [
        coupling.chance.get(name, np.zeros((len(part.compression), len(own))))
        for name, part in parts.items()
        if part is not counts
    ]
    covariance = sums @ chance.covariance @ sums.T
    cross = np.sqrt(covariance.diagonal())[:, None] * np.vstack(correlations)
    # The correlations are a typical sample's, and this one's covariance must stay positive.
    largest = np.linalg.norm(np.linalg.solve(np.linalg.cholesky(covariance), cross), 2)
    summaries = np.zeros((len(own), sums.shape[1]))
    summaries[:, ~chance.measured] = own
    return summaries, cross / max(1, largest / MOST_CORRELATION)
