"""Whether many fits hold the truth as often as their errors claim."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...support.checks import Array
from ..sampling.importance import Estimate

INSIDE_68, INSIDE_95 = 0.6827, 0.95


class Measure(NamedTuple):
    """A number and its standard error."""

    value: float
    error: float

    def __format__(self, form: str) -> str:
        return f"{self.value:{form}} +/- {self.error:{form.lstrip('+')}}"


def _mean(values: Array, groups: Array) -> Measure:
    """Groups count equally, and the error comes from their scatter. One group gives none."""
    means = np.bincount(groups, values) / np.bincount(groups)
    error = means.std(ddof=1) / np.sqrt(len(means)) if len(means) > 1 else np.nan
    return Measure(float(means.mean()), float(error))


def _at_least(measure: Measure, error: float) -> Measure:
    """A few fits may agree by chance, so no error is below that of independent, Gaussian ones."""
    return Measure(measure.value, float(np.maximum(measure.error, error)))


def _scatter(pulls: Array, groups: Array) -> Measure:
    centre = _mean(pulls, groups)
    variance = _mean((pulls - centre.value) ** 2, groups)
    # The mean is taken from the same pulls, which hides its own variance.
    scatter = float(np.sqrt(variance.value + centre.error**2))
    if not scatter > 0:
        return Measure(scatter, np.nan)
    measured = Measure(scatter, variance.error / (2 * scatter))
    return _at_least(measured, scatter / np.sqrt(2 * (len(pulls) - 1)))


def _coverage(intervals: Array, truth: Array, groups: Array, claimed: float) -> Measure:
    inside = (intervals[:, 0] <= truth) & (truth <= intervals[:, 1])
    return _at_least(_mean(inside, groups), np.sqrt(claimed * (1 - claimed) / len(inside)))


@dataclass(frozen=True, eq=False)
class Pulls:
    """One parameter over many fits. A pull is (posterior mean - truth) / posterior sd.

    Attributes
    ----------
    values : each fit's pull.
    mean, scatter : of the pulls, each with its standard error. Sound fits give 0 and 1.
    coverage68, coverage95 : the share of the fits whose central interval holds the truth.
    sd : the median of the posteriors' standard deviations.
    groups : how many independent groups the fits form.
    """

    values: Array
    mean: Measure
    scatter: Measure
    coverage68: Measure
    coverage95: Measure
    sd: float
    groups: int

    @classmethod
    def of(
        cls,
        estimates: Sequence[Estimate],
        truth: ArrayLike,
        groups: Sequence[Hashable] | None = None,
    ) -> "Pulls":
        """`truth` is one value, or one for each fit.

        Fits with the same label in `groups`, such as samples of one box, may be correlated.
        """
        labels = range(len(estimates)) if groups is None else groups
        if not estimates or len(labels) != len(estimates):
            raise ValueError("pulls need at least one fit, and any groups must label every fit")
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        grouped = np.array([numbers[label] for label in labels])
        true = np.broadcast_to(np.asarray(truth, float), len(estimates))
        means, sds = np.array([(estimate.mean, estimate.sd) for estimate in estimates]).T
        pulls = (means - true) / sds
        inner = np.array([estimate.interval68 for estimate in estimates])
        outer = np.array([estimate.interval95 for estimate in estimates])
        return cls(
            values=pulls,
            mean=_mean(pulls, grouped),
            scatter=_scatter(pulls, grouped),
            coverage68=_coverage(inner, true, grouped, INSIDE_68),
            coverage95=_coverage(outer, true, grouped, INSIDE_95),
            sd=float(np.median(sds)),
            groups=len(numbers),
        )
