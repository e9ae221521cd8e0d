"""Linear theory for the simulations, independent of the package's.

Neutrinos are smooth: they add to the expansion, and not to the force.
"""

import camb
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import integrate

from suite.boxes import Box, Parameters

CRITICAL_DENSITY = 2.775e11  # (Msun/h) / (Mpc/h)³
Power = tuple[NDArray, NDArray]


def neutrino_density(cosmology: Parameters) -> float:
    return cosmology["mnu"] / 93.14 / cosmology["h"] ** 2


class Growth:
    """A flat universe with H0 = 1, as functions of the scale factor. D is 1 today."""

    def __init__(self, cosmology: Parameters) -> None:
        self.omegam, self.w, self.wa = (cosmology[name] for name in ("omegam", "w", "wa"))
        self.clustering = self.omegam - neutrino_density(cosmology)

        def slopes(a: float, state: NDArray) -> list[float]:
            factor, momentum = state
            hubble = self.hubble(a)
            return [momentum / a**3 / hubble, 1.5 * self.clustering * factor / a**2 / hubble]

        first = 1e-4
        rate = (np.sqrt(1 + 24 * self.clustering / self.omegam) - 1) / 4
        start = [1.0, first**2 * self.hubble(first) * rate]
        self._solution = integrate.solve_ivp(
            slopes, (first, 1), start, dense_output=True, rtol=1e-9, atol=1e-14
        ).sol
        self._today = self._solution(1.0)[0]

    def hubble(self, a: ArrayLike) -> NDArray:
        dark = a ** (-3 * (1 + self.w + self.wa)) * np.exp(-3 * self.wa * (1 - a))
        return np.sqrt(self.omegam / a**3 + (1 - self.omegam) * dark)

    def factor(self, a: float) -> float:
        return self._solution(a)[0] / self._today

    def momentum(self, a: float) -> float:
        """a² dD/dt: the momentum of a unit displacement."""
        return self._solution(a)[1] / self._today

    def rate(self, a: float) -> float:
        return self.momentum(a) / (a**2 * self.hubble(a) * self.factor(a))

    def matter_fraction(self, a: float) -> float:
        return self.omegam / a**3 / self.hubble(a) ** 2


def linear_power(box: Box, growth: Growth) -> Power:
    """k in h/Mpc, and P(k) of CDM and baryons for D = 1.

    It is CAMB's spectrum in the middle of the box's outputs, scaled with the simulation's own growth.
    """
    given, h = box.cosmology, box.cosmology["h"]
    middle = (min(box.redshifts) + max(box.redshifts)) / 2
    parameters = camb.set_params(
        H0=100 * h, ombh2=given["omegab"] * h**2,
        omch2=(growth.clustering - given["omegab"]) * h**2, ns=given["ns"], mnu=given["mnu"],
        w=given["w"], wa=given["wa"], dark_energy_model="ppf", redshifts=[middle, 0], kmax=8,
        WantCls=False,
    )  # fmt: skip
    results = camb.get_results(parameters)
    cold = "delta_nonu"
    spectrum = results.get_matter_power_interpolator(False, cold, cold, extrap_kmax=30)
    k = np.geomspace(1e-4, 20, 4000)
    amplitude = given["sigma8"] / results.get_sigma8_0() / growth.factor(1 / (1 + middle))
    return k, spectrum.P(middle, k) * amplitude**2


def ranked_masses(abundance: NDArray, power: Power, growth: Growth, a: float) -> NDArray:
    """M200m in Msun/h above which haloes have this density (Tinker et al. 2008)."""
    mass = np.geomspace(1e16, 1e10, 480)
    density = CRITICAL_DENSITY * growth.clustering
    k, p = power
    x = np.outer((3 * mass / (4 * np.pi * density)) ** (1 / 3), k)
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    variance = np.trapezoid(k**3 * p * window**2, np.log(k)) / (2 * np.pi**2)
    sigma = growth.factor(a) * np.sqrt(variance)
    rise = (sigma / (2.57 * a**0.0107)) ** (-1.47 * a**0.06) + 1
    multiplicity = 0.186 * a**0.14 * rise * np.exp(-1.19 / sigma**2)
    heavier = integrate.cumulative_trapezoid(multiplicity * density / mass, np.log(sigma))
    return np.exp(np.interp(np.log(abundance), np.log(heavier), np.log(mass[1:])))
