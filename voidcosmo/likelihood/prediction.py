"""What a likelihood says of its data."""

from dataclasses import dataclass
from typing import NamedTuple

from ..support.checks import Array


@dataclass(frozen=True, eq=False)
class Prediction:
    """The data beside the model, at one point.

    Attributes
    ----------
    x, edges : the bins' middles and edges: a radius in Mpc/h for counts, and r/R for a multipole.
    data, model : the number of voids in each bin, or the multipole.
    covariance : of their difference, from chance and from the model's own errors. A fit uses
        Poisson's law for counts, and only a few sums over a multipole's bins, so a χ² from this
        matrix is close to the fit's but not equal to it.
    """

    x: Array
    data: Array
    model: Array
    covariance: Array
    edges: Array


class Joint(NamedTuple):
    """All the samples' statistics in a row, with `places` by (label, statistic).

    `model` is (point, bin). `covariance` is at the first point, as for a `Prediction`.
    """

    data: Array
    model: Array
    covariance: Array
    places: dict[tuple[str, str], slice]


class Curves(NamedTuple):
    """The model (point, bin) at its most probable errors, and the data's `errors` about the first."""

    values: Array
    errors: Array


class Goodness(NamedTuple):
    """χ², which for counts is Poisson's deviance; the number of points; and the chance of a worse fit."""

    chi2: float
    points: int
    p: float
