"""Linear spectra and distances on a host's own grids. Lengths are in Mpc/h."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from ..support.checks import Array
from ..theory import variance

# Hosts round the redshifts that they are asked for, CLASS to six figures.
SAME_REDSHIFT = 1e-4
# In ln(1 + z). Rows further apart than this are not trusted to a cubic spline.
WIDEST_STEP = 0.4
# Likewise, between the rows from which the growth rate is found.
GROWTH_STEP = 0.08


def at_redshifts(redshifts: Array, grid: Array, values: Array) -> Array:
    """Rows of `values`, which are given at the redshifts `grid`, interpolated to `redshifts`."""
    grid, rows = np.unique(grid, return_index=True)
    if redshifts.min() < grid[0] - SAME_REDSHIFT or redshifts.max() > grid[-1] + SAME_REDSHIFT:
        raise ValueError(
            f"the voids need z = {redshifts.min():g} to {redshifts.max():g}, and were given "
            f"{grid[0]:g} to {grid[-1]:g}. Widen zmin and zmax."
        )
    gaps = np.abs(grid - redshifts[:, None])
    if (gaps.min(axis=1) < 1e-9).all():
        return values[rows[gaps.argmin(axis=1)]]

    between = redshifts[gaps.min(axis=1) > SAME_REDSHIFT]
    steps = np.diff(np.log1p(grid))[np.searchsorted(grid, between) - 1]
    if len(between) and (len(grid) < 4 or steps.max() > WIDEST_STEP):
        raise ValueError(
            f"{len(grid)} redshifts from {grid[0]:g} to {grid[-1]:g} are too few to interpolate "
            "between. Raise nz."
        )
    if len(grid) == 1:
        return values[np.repeat(rows, len(redshifts))]
    return CubicSpline(np.log1p(grid), values[rows])(np.log1p(redshifts))


def rows_for(redshifts: Array) -> Array:
    """The redshifts at which to ask a host for spectra: these, and more that give the growth rate."""
    steps = np.arange(np.log1p(redshifts.max()) // GROWTH_STEP + 4)
    more = np.expm1(GROWTH_STEP * steps).round(3)
    apart = np.abs(more[:, None] - redshifts).min(axis=1) > 0.01
    return np.union1d(redshifts, [0.0, *more[apart]])


@dataclass(frozen=True)
class Spectra:
    """`power` (redshift, k) in (Mpc/h)³, at rising `k` in h/Mpc."""

    redshifts: Array
    k: Array
    power: Array

    @property
    def is_physical(self) -> bool:
        return bool(np.isfinite(self.power).all() and (self.power > 0).all())

    def at(self, redshifts: Array) -> "Spectra":
        power = np.exp(at_redshifts(redshifts, self.redshifts, np.log(self.power)))
        return Spectra(redshifts, self.k, power)

    def times(self, factor: Array | float) -> "Spectra":
        return replace(self, power=self.power * factor)

    def at_scale(self, k: float) -> Array:
        """P at one wavenumber, for each redshift."""
        return np.exp([np.interp(np.log(k), np.log(self.k), np.log(row)) for row in self.power])

    def sigma8(self) -> Array:
        """At each redshift."""
        return variance.integrate(variance.resample(self.k, self.power))[1]

    def growth_rate(self, redshifts: Array) -> Array | None:
        """f = dlnσ_8/dlna; None if the rows are too few, or too far apart, to give it."""
        times = np.log1p(self.redshifts)
        first, *later = np.argsort(times)
        rows = [first]
        for row in later:
            # Between close rows, the host's rounding would pass for growth.
            if times[row] - times[rows[-1]] > GROWTH_STEP / 4:
                rows.append(row)
        if len(rows) < 3:
            return None
        around = np.searchsorted(times[rows], np.log1p(redshifts)) - 1
        if np.diff(times[rows]).take(around, mode="clip").max() > WIDEST_STEP:
            return None
        return -CubicSpline(times[rows], np.log(self.sigma8()[rows]))(np.log1p(redshifts), 1)


@dataclass(frozen=True)
class Neutrinos:
    """Massive neutrinos: their `fraction` of `omegam`, and the `mass` of each in eV."""

    omegam: float
    fraction: float
    mass: float

    def cold_over_total(self, spectra: Spectra) -> Array:
        """Roughly, the power of CDM and baryons over that of all matter, on the grid of `spectra`.

        The neutrinos' contrast is that of all matter over (1 + k/k_fs)², with k_fs their
        free-streaming scale (Ali-Haïmoud & Bird 2013).
        """
        if not self.fraction:
            return np.ones_like(spectra.power)
        streaming = 0.8 * self.mass * np.sqrt(self.omegam / 0.3 / (1 + spectra.redshifts))
        clustered = 1 / (1 + spectra.k / streaming[:, None]) ** 2
        return ((1 - self.fraction * clustered) / (1 - self.fraction)) ** 2
