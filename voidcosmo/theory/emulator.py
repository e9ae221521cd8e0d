"""σ(R, z) over the sampled parameters, with no run of CAMB at any step of a chain."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from ..support.checks import Array, notice
from . import background, variance
from .cosmology import SHAPE, Cosmology
from .domain import is_computable, is_physical
from .late_times import LateTimes
from .shape_table import ShapeTable

# Errors in σ above the first get a note, and those above the second stop a run.
NOTABLE_ERROR, WORST_ERROR = 3e-3, 2e-2


class Emulator:
    """Variance tables for σ_8 = 1 at fixed redshifts, for any parameters within `ranges`.

    If w, wa or omegak is free, the tables are flat ΛCDM's with a correction. Without `separate`
    they are one polynomial in everything, as in the checkpoints of releases that had no other.

    Attributes
    ----------
    error : the largest relative error in σ, for R of 1-70 Mpc/h, at points that were left out of
        the fit, corners and edges of the ranges among them.
    runs : how many runs of CAMB that took.
    """

    def __init__(
        self,
        fixed: Cosmology,
        ranges: Mapping[str, tuple[float, float]],
        redshifts: Sequence[float],
        executor: Executor | None = None,
        separate: bool = True,
    ) -> None:
        self.free = [name for name in SHAPE if name in ranges]
        self.fixed = {name: getattr(fixed, name) for name in SHAPE if name not in ranges}
        self.redshifts, self.error, self.runs = np.array(redshifts, float), 0.0, 0
        self._table: Array | ShapeTable | LateTimes
        if fixed.power is not None:
            if self.free:
                raise ValueError(
                    f"a power table fixes the shape, so {self.free[0]} cannot be sampled"
                )
            self._table = np.array([fixed.variance_table(z) for z in redshifts])
            self._table[:, variance.LN_SIGMA] -= np.log(fixed.sigma8)
        elif separate and set(self.free) & set(background.DEFAULTS):
            shape = {name: ranges[name] for name in self.free if name not in background.DEFAULTS}
            flat = ShapeTable(self.fixed | background.DEFAULTS, shape, redshifts, executor)
            self._table = late = LateTimes(
                flat, self.fixed, {name: ranges[name] for name in self.free}, executor
            )
            self.error, self.runs = max(flat.error, late.error), flat.runs + late.runs
            if late.error > max(WORST_ERROR, 2 * flat.error):
                raise ValueError(self._too_wide())
        else:
            self._table = ShapeTable(self.fixed, ranges, redshifts, executor)
            self.error, self.runs = self._table.error, self._table.runs
        if self.error > NOTABLE_ERROR:
            notice(self._too_wide())

    def _too_wide(self) -> str:
        return (
            f"the table of σ(R) is off by up to {self.error:.2%} at the corners of the prior. To "
            f"do better, narrow the priors on {', '.join(self.free)}."
        )

    def covers(self, parameters: Mapping[str, Array]) -> Array:
        """Which points within the ranges it has a table for."""
        if isinstance(self._table, ShapeTable):
            return self._table.covers(parameters)
        return (is_computable if self.free else is_physical)(parameters)

    def __call__(self, parameters: Mapping[str, Array]) -> Array:
        """Tables (n, redshift, 3, radii), for arrays of length n for every parameter."""
        if isinstance(self._table, ShapeTable | LateTimes):
            return self._table(parameters)
        return np.repeat(self._table[None], len(parameters["omegam"]), axis=0)
