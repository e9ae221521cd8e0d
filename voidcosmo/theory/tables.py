"""All that the likelihood needs of a batch of cosmologies, whichever code computed it."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.checks import Array
from . import background, growth, variance
from .cosmology import Cosmology
from .emulator import Emulator


@dataclass(frozen=True)
class CosmologyTables:
    """For n cosmologies at m redshifts.

    `tables` (n, m, 3, radii) is the variance of CDM and baryons. `expansion` (n, m) is H/H0,
    `distance` (n, m) is D_M in Mpc/h, and `omegam` (n,) is today's. `growth_rate` (n, m) is
    f = dlnσ/dlna, for the σ of CDM and baryons at 8 Mpc/h.
    """

    redshifts: Array
    tables: Array
    expansion: Array
    distance: Array
    omegam: Array
    growth_rate: Array

    @functools.cached_property
    def power_law_growth_rate(self) -> Array:
        """Ω_m(z)^0.55, which calibrations of versions 1 and 2 take for the growth rate."""
        return _power_law(self.omegam, self.redshifts, self.expansion)

    def sigma(self, columns: Array, radii: Array | float) -> Array:
        """σ (n, column) at the redshifts in those columns, for radii in Mpc/h at each.

        With several radii for each, along a last axis, so has the result.
        """
        which = np.arange(len(self.omegam))[:, None] * len(self.redshifts) + columns
        ln_radii = np.log(radii) + np.zeros(which.shape + (1,) * (np.ndim(radii) > 2))
        return np.exp(variance.look_up(self.tables, which, ln_radii, 1)[0])

    @classmethod
    def of(cls, cosmology: Cosmology, redshifts: Any) -> "CosmologyTables":
        """One cosmology, from its own run of CAMB or its own `power`."""
        z, values = np.array(redshifts, float, ndmin=1), vars(cosmology)
        tables = np.array([[cosmology.variance_table(redshift) for redshift in z.tolist()]])
        return cls(
            z,
            tables,
            background.expansion(values, z)[None],
            background.transverse_distance(values, z)[None],
            np.array([cosmology.omegam]),
            growth.growth_rate(values, z)[None],
        )

    @classmethod
    def interpolated(cls, emulator: Emulator, parameters: Mapping[str, Array]) -> "CosmologyTables":
        tables, z = emulator(parameters), emulator.redshifts
        tables[:, :, variance.LN_SIGMA] += np.log(parameters["sigma8"])[:, None, None]
        distance = background.transverse_distance(parameters, z)
        expansion, rate = background.expansion(parameters, z), growth.growth_rate(parameters, z)
        return cls(z, tables, expansion, distance, parameters["omegam"], rate)

    @classmethod
    def from_power(
        cls,
        redshifts: Any,
        k: Array,
        power: Array,
        expansion: Any,
        distance: Any,
        omegam: float,
        growth_rate: Any = None,
    ) -> "CosmologyTables":
        """One cosmology, from linear spectra (m, k) in (Mpc/h)³ at k in h/Mpc.

        Without a `growth_rate`, the power law stands in for it.
        """
        z = np.asarray(redshifts, float)
        tables = np.ascontiguousarray(variance.integrate(variance.resample(k, power))[0][None])
        expansion, distance, matter = (
            np.asarray(values, float)[None] for values in (expansion, distance, omegam)
        )
        if growth_rate is None:
            return cls(z, tables, expansion, distance, matter, _power_law(matter, z, expansion))
        return cls(z, tables, expansion, distance, matter, np.asarray(growth_rate, float)[None])


def _power_law(omegam: Array, redshifts: Array, expansion: Array) -> Array:
    return (omegam[:, None] * (1 + redshifts) ** 3 / expansion**2) ** 0.55
