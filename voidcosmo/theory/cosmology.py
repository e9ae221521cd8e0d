"""One cosmology, and its σ(R, z)."""

import functools
import math
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field
from typing import Any

import numpy as np

from ..support.checks import Array, check_number, check_redshift
from . import variance
from .boltzmann import NEUTRINO_MASS, camb_tables, cold_dark_matter
from .growth import growth_factor
from .linearity import check_linear

# Parameters that set the shape of the spectrum or its growth. σ_8 only scales it.
SHAPE = ("omegam", "h", "omegab", "ns", "mnu", "w", "wa", "omegak")
PARAMETERS = ("omegam", "sigma8", *SHAPE[1:])
# Open intervals in which each parameter makes sense.
LIMITS = {
    "omegam": (0.0, 1.5), "sigma8": (0.0, 10.0), "h": (0.2, 1.5), "omegab": (0.0, 1.0),
    "ns": (0.0, 2.0), "mnu": (-1e-12, 10.0), "w": (-5.0, 3.0), "wa": (-10.0, 10.0),
    "omegak": (-0.6, 0.6),
}  # fmt: skip
SIGMA8 = 0.81
HIGHEST_REDSHIFT = 20.0
_LN_A = np.linspace(0, -np.log1p(HIGHEST_REDSHIFT), 32)

# The parameters that each physical density follows from.
DENSITIES = {
    "H0": ("h",), "ombh2": ("omegab", "h"), "omch2": ("omegam", "omegab", "h"),
    "ommh2": ("omegam", "h"),
}  # fmt: skip

Shape = tuple[tuple[str, float], ...]


def physical_densities(values: Mapping[str, Any]) -> dict[str, Any]:
    """H0 in km/s/Mpc, Ω_b h², Ω_c h² and Ω_m h², of which the last includes neutrinos."""
    h = values["h"]
    return {
        "H0": 100 * h,
        "ombh2": values["omegab"] * h**2,
        "omch2": cold_dark_matter(values),
        "ommh2": values["omegam"] * h**2,
    }


def rename_w0(given: Mapping[str, Any]) -> dict[str, Any]:
    """`w0` is another name for `w`."""
    if "w" in given and "w0" in given:
        raise ValueError("w and w0 are the same parameter. Give one of them.")
    return {"w" if name == "w0" else name: value for name, value in given.items()}


@functools.lru_cache(maxsize=16)
def _history(shape: Shape, power: tuple[bytes, bytes] | None) -> Array:
    """Variance tables at each of `_LN_A`, for σ_8 = 1. CAMB runs once for each shape."""
    redshifts = np.abs(np.expm1(-_LN_A))
    if power is None:
        return camb_tables(dict(shape), redshifts.tolist())
    table, sigma8 = _integrated(power)
    tables = np.repeat(table[None], len(redshifts), axis=0)
    tables[:, variance.LN_SIGMA] += np.log(growth_factor(dict(shape), redshifts) / sigma8)[:, None]
    return tables


@functools.lru_cache(maxsize=16)
def _integrated(power: tuple[bytes, bytes]) -> tuple[Array, Array]:
    k, values = map(np.frombuffer, power)
    if len(k) < 10 or not (np.isfinite([k, values]).all() and (k > 0).all() and (values > 0).all()):
        raise ValueError("power needs at least 10 values of k and P, all positive and finite")
    if (np.diff(k) <= 0).any() or k[0] > 0.02 or k[-1] < 1:
        raise ValueError("power needs k in rising order, from 0.02 h/Mpc or less to 1 or more")
    check_linear(k, values)
    return variance.integrate(variance.resample(k, values))


@dataclass(frozen=True)
class Cosmology:
    """A cosmology, with the parameter names of GetDist and Cobaya.

    Parameters
    ----------
    omegam, omegab, omegak : float
        Today's densities, over the critical one. `omegam` includes massive neutrinos.
    sigma8 : float
        Of all matter at z = 0. By default 0.81, or that of `power`.
    h, ns : float
        H0 in 100 km/s/Mpc, and the primordial index.
    mnu : float
        The sum of neutrino masses in eV.
    w, wa : float
        Dark energy's equation of state, w + wa z/(1 + z). w + wa must be negative.
    power : pair of arrays, optional
        k in h/Mpc and P in (Mpc/h)³, linear and at z = 0, in place of CAMB's.
    w0 : float, optional
        Another name for `w`.

    Examples
    --------
    >>> cosmology = vc.Cosmology(omegam=0.3, sigma8=0.8)
    >>> cosmology.sigma([8, 20], redshift=0.5)
    """

    omegam: float = 0.31
    sigma8: float = None  # type: ignore[assignment]
    h: float = 0.68
    omegab: float = 0.049
    ns: float = 0.965
    mnu: float = 0.0
    w: float = -1.0
    wa: float = 0.0
    omegak: float = 0.0
    power: Any = field(default=None, repr=False, compare=False)
    _power: tuple[bytes, bytes] | None = field(default=None, init=False, repr=False)
    w0: InitVar[float | None] = None

    def __post_init__(self, w0: float | None) -> None:
        if w0 is not None:
            if self.w not in (-1, w0):
                raise ValueError("w and w0 are the same parameter. Give one of them.")
            object.__setattr__(self, "w", w0)
        sigma8 = SIGMA8
        if self.power is not None:
            if len(self.power) != 2 or len(self.power[0]) != len(self.power[1]):
                raise ValueError("power must be a pair of arrays of one length, (k, P)")
            table = tuple(np.asarray(column, float).tobytes() for column in self.power)
            object.__setattr__(self, "_power", table)
            sigma8 = float(_integrated(table)[1])
        if self.sigma8 is None:
            object.__setattr__(self, "sigma8", sigma8)
        values = vars(self)
        for name, (low, high) in LIMITS.items():
            values[name] = check_number(name, values[name], low, high)
        if cold_dark_matter(values) <= 0:
            least = self.omegab + self.mnu / NEUTRINO_MASS / self.h**2
            raise ValueError(
                f"omegam = {self.omegam:g} is not above omegab and neutrinos, {least:g}. "
                "omegam is all the matter, baryons included: raise it, or lower omegab."
            )
        if self.w + self.wa >= 0:
            raise ValueError("w + wa must be negative, or dark energy rules the early universe")

    def variance_table(self, redshift: float) -> Array:
        if (redshift := check_redshift(redshift)) > HIGHEST_REDSHIFT:
            raise ValueError(f"redshift must be at most {HIGHEST_REDSHIFT:g}, not {redshift:g}")
        history = _history(tuple((name, getattr(self, name)) for name in SHAPE), self._power)
        first, weights = variance.cubic_weights(-math.log1p(redshift) / _LN_A[1], len(_LN_A))
        table = (np.array(weights) @ history[first : first + 4].reshape(4, -1)).reshape(3, -1)
        table[variance.LN_SIGMA] += math.log(self.sigma8)
        return table

    def sigma(self, radii: Any, redshift: float = 0.0) -> Array:
        """The linear rms density of CDM and baryons in spheres of `radii` Mpc/h."""
        return np.exp(variance.look_up(self.variance_table(redshift), 0, log_radii(radii), 1)[0])

    def sigma_slope(self, radii: Any, redshift: float = 0.0) -> Array:
        """dlnσ/dlnR, which is negative, at `radii` in Mpc/h."""
        return -variance.look_up(self.variance_table(redshift), 0, log_radii(radii), 2)[
            variance.SLOPE
        ]


def log_radii(radii: Any) -> Array:
    radii = np.asarray(radii, float)
    if radii.size and not 0.05 <= radii.min() <= radii.max() <= variance.LARGEST:
        raise ValueError(f"radii must lie between 0.05 and {variance.LARGEST:g} Mpc/h")
    return np.log(radii)
