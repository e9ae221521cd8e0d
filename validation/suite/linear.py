"""Linear theory for the simulations, independent of the package's."""

from dataclasses import dataclass

import camb
import numpy as np
from numpy.typing import NDArray
from scipy import integrate

from haloes.boxes import FIXED

CRITICAL_DENSITY = 2.775e11  # (Msun/h) / (Mpc/h)³
Power = tuple[NDArray, NDArray]


def linear_power(omegam: float, sigma8: float) -> Power:
    """k in h/Mpc, and P(k) at z = 0, without massive neutrinos."""
    h, omegab = FIXED["h"], FIXED["omegab"]
    parameters = camb.set_params(
        H0=100 * h, ombh2=omegab * h**2, omch2=(omegam - omegab) * h**2,
        ns=FIXED["ns"], mnu=0, redshifts=[0], kmax=15, WantCls=False,
    )  # fmt: skip
    results = camb.get_results(parameters)
    k, _, power = results.get_matter_power_spectrum(1e-4, 20, 4000)
    return k, power[0] * (sigma8 / results.get_sigma8_0()) ** 2


@dataclass(frozen=True)
class Growth:
    """Flat ΛCDM with H0 = 1, as functions of the scale factor. D is 1 today."""

    omegam: float

    def hubble(self, a: float) -> float:
        return np.sqrt(self.omegam / a**3 + 1 - self.omegam)

    def _integral(self, a: float) -> float:
        return integrate.quad(lambda x: (x * self.hubble(x)) ** -3, 0, a)[0]

    def factor(self, a: float) -> float:
        return self.hubble(a) * self._integral(a) / self._integral(1.0)

    def matter_fraction(self, a: float) -> float:
        return self.omegam / a**3 / self.hubble(a) ** 2

    def rate(self, a: float) -> float:
        return 1 / (a**2 * self.hubble(a) ** 3 * self._integral(a)) - 1.5 * self.matter_fraction(a)

    def momentum(self, a: float) -> float:
        """a² dD/dt: the momentum of a unit displacement."""
        return a**2 * self.hubble(a) * self.rate(a) * self.factor(a)


def ranked_masses(abundance: NDArray, power: Power, growth: Growth, a: float) -> NDArray:
    """M200m in Msun/h above which haloes have this density (Tinker et al. 2008)."""
    mass = np.geomspace(1e16, 1e10, 480)
    density = CRITICAL_DENSITY * growth.omegam
    k, p = power
    x = np.outer((3 * mass / (4 * np.pi * density)) ** (1 / 3), k)
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    variance = np.trapezoid(k**3 * p * window**2, np.log(k)) / (2 * np.pi**2)
    sigma = growth.factor(a) * np.sqrt(variance)
    rise = (sigma / (2.57 * a**0.0107)) ** (-1.47 * a**0.06) + 1
    multiplicity = 0.186 * a**0.14 * rise * np.exp(-1.19 / sigma**2)
    heavier = integrate.cumulative_trapezoid(multiplicity * density / mass, np.log(sigma))
    return np.exp(np.interp(np.log(abundance), np.log(heavier), np.log(mass[1:])))
