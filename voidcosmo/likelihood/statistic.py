"""What the likelihood asks of a statistic. Each has a file of its own in this folder."""

from collections.abc import Hashable
from typing import NamedTuple, Protocol

import numpy as np

from ..calibration.calibration import Calibration
from ..support.checks import Array
from ..support.files import fingerprint
from .forward import Shells


class ErrorGroup(NamedTuple):
    """Unit Gaussians that shift a statistic's model.

    Attributes
    ----------
    name : groups of one name are the same Gaussians, in any statistic of any sample.
    loading : (derivative, Gaussian), on the derivatives of a `Response`; or (bin, Gaussian), on the
        values themselves, if the error is `constant`.
    of_population : whether only samples of one population share them.
    """

    name: Hashable
    loading: Array
    of_population: bool = False
    constant: bool = False


class Response(NamedTuple):
    """A model's `values` (point, bin), and their `derivatives` (point, derivative, bin), if any."""

    values: Array
    derivatives: Array | None = None


class Statistic(Protocol):
    """A measurement in bins, with its model.

    Attributes
    ----------
    edges, x, data : the bins' edges and middles, and what was measured in them.
    compression : (sum, bin), the sums over the bins that a Gaussian likelihood uses.
    logarithmic : whether errors and derivatives are those of the values' logarithms.
    errors : of the model.
    """

    edges: Array
    x: Array
    data: Array
    compression: Array
    logarithmic: bool
    errors: list[ErrorGroup]

    def expected(self, shells: Shells) -> Response: ...


def kind_of_galaxy(calibration: Calibration) -> Hashable:
    """The name of the Gaussians behind the counts' SHIFTS, which may move every statistic."""
    tracers = calibration.scatter.tracers if calibration.scatter else np.empty(0)
    return "kind of galaxy", fingerprint(tracers)
