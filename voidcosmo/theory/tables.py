"""All that the likelihood needs of a batch of cosmologies, whichever code computed it."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.checks import Array
from . import background, variance
from .emulator import Emulator


@dataclass(frozen=True)
class CosmologyTables:
    """For n cosmologies at m redshifts.

    `tables` (n, m, 3, radii) is the variance of CDM and baryons. `expansion` (n, m) is H/H0,
    `distance` (n, m) is D_M in Mpc/h, and `omegam` (n,) is today's.
    """

    redshifts: Array
    tables: Array
    expansion: Array
    distance: Array
    omegam: Array

    @functools.cached_property
    def power_law_growth_rate(self) -> Array:
        """Ω_m(z)^0.55, which calibrations of versions 1 and 2 take for the growth rate."""
        return (self.omegam[:, None] * (1 + self.redshifts) ** 3 / self.expansion**2) ** 0.55

    @property
    def growth_rate(self) -> Array:
        """f = dlnD/dlna."""
        return self.power_law_growth_rate

    def sigma(self, columns: Array, radii: Array | float) -> Array:
        """σ (n, column) at the redshifts in those columns, for a radius in Mpc/h at each."""
        which = np.arange(len(self.omegam))[:, None] * len(self.redshifts) + columns
        ln_radii = np.log(radii) + np.zeros(which.shape)
        return np.exp(variance.look_up(self.tables, which, ln_radii, 1)[0])

    @classmethod
    def interpolated(cls, emulator: Emulator, parameters: Mapping[str, Array]) -> "CosmologyTables":
        tables, z = emulator(parameters), emulator.redshifts
        tables[:, :, variance.LN_SIGMA] += np.log(parameters["sigma8"])[:, None, None]
        distance = background.transverse_distance(parameters, z)
        return cls(z, tables, background.expansion(parameters, z), distance, parameters["omegam"])

    @classmethod
    def from_power(
        cls, redshifts: Any, k: Array, power: Array, expansion: Any, distance: Any, omegam: float
    ) -> "CosmologyTables":
        """One cosmology, from linear spectra (m, k) in (Mpc/h)³ at k in h/Mpc."""
        tables = variance.integrate(variance.resample(k, power))[0]
        rows = (np.asarray(values, float)[None] for values in (expansion, distance, omegam))
        return cls(np.asarray(redshifts, float), np.ascontiguousarray(tables[None]), *rows)
