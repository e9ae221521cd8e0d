"""Filling haloes with galaxies, by the occupation of Zheng et al. (2007) with assembly bias."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, special

from suite.boxes import Box
from suite.linear import CRITICAL_DENSITY, neutrino_density

GRAVITY = 4.301e-9  # in (km/s)² Mpc / Msun
CONCENTRATION = 6.0


@dataclass(frozen=True)
class Occupation:
    """How galaxies of a `density`, in (h/Mpc)³, fill haloes.

    `completeness` is the chance that a heavy halo has a central, `width` that of the mass cut in
    dex, `satellites` their share, `assembly` the shift of the cut in dex from the emptiest
    surroundings to the densest, and `dispersion` scales the satellites' virial motion.
    """

    density: float
    completeness: float = 1.0
    width: float = 0.3
    satellites: float = 0.12
    slope: float = 1.0
    assembly: float = 0.0
    dispersion: float = 1.0


@dataclass(frozen=True)
class Galaxies:
    """Positions in Mpc/h, velocities in km/s, and the linear bias that their occupation gives."""

    positions: NDArray
    velocities: NDArray
    b: float


class Haloes:
    """One snapshot's haloes, heaviest first."""

    def __init__(self, box: Box, redshift: float, saved: Mapping[str, NDArray]) -> None:
        self.positions, self.velocities = saved["positions"], saved["velocities"]
        self.mass, self.matter = saved["mass"].astype(float), saved["matter"]
        self.side, self.redshift = float(box.side), redshift
        self.omegam = box.cosmology["omegam"] - neutrino_density(box.cosmology)

    @property
    def density(self) -> float:
        return len(self.mass) / self.side**3

    @property
    def radii(self) -> NDArray:
        """R200m, comoving."""
        return (3 * self.mass / (800 * np.pi * CRITICAL_DENSITY * self.omegam)) ** (1 / 3)

    def _read(self, field: NDArray) -> NDArray:
        places = self.positions.T * len(field) / self.side
        return ndimage.map_coordinates(field, places, order=1, mode="grid-wrap")

    @functools.cached_property
    def environment(self) -> NDArray:
        """Rank of the surrounding density, from 0 to 1, among haloes of like mass."""
        width = 5 * len(self.matter) / self.side
        around = self._read(ndimage.gaussian_filter(self.matter, width, mode="wrap"))
        parts = np.array_split(around, 200)
        return np.concatenate([part.argsort().argsort() / len(part) for part in parts])

    @functools.cached_property
    def bias(self) -> NDArray:
        """Each halo's share of the cross power over the matter power, on large scales.

        The mean over any sample's hosts is its bias. Modes reach k = 0.07 h/Mpc, or further in a
        box that would otherwise have too few.
        """
        cells = len(self.matter)
        n = fft.fftfreq(cells, 1 / cells)
        size = np.sqrt(n[:, None, None] ** 2 + n[:, None] ** 2 + n[: cells // 2 + 1] ** 2)
        large = (size > 0) & (size < max(0.07 * self.side / (2 * np.pi), 4.3))
        field = fft.irfftn(fft.rfftn(self.matter) * large, self.matter.shape)
        return self._read(field) / np.mean(field.astype(float) ** 2)

    def heaviest(self, density: float) -> Galaxies:
        """Plain haloes above a mass."""
        rows = slice(round(density * self.side**3))
        return Galaxies(self.positions[rows], self.velocities[rows], float(self.bias[rows].mean()))

    def mean_occupation(self, model: Occupation) -> tuple[NDArray, NDArray]:
        """The mean numbers of centrals and of satellites in each halo."""
        log_mass = np.log10(self.mass) + model.assembly * (self.environment - 0.5)
        wanted = model.density * self.side**3
        number, edges = np.histogram(log_mass, 1000)
        middles = (edges[1:] + edges[:-1]) / 2

        def centrals(log_mass: NDArray, cut: float) -> NDArray:
            return model.completeness * (1 + special.erf((log_mass - cut) / model.width)) / 2

        low, high = 10.0, 15.0
        for _ in range(25):
            cut = (low + high) / 2
            too_many = number @ centrals(middles, cut) > wanted * (1 - model.satellites)
            low, high = (cut, high) if too_many else (low, cut)
        central = centrals(log_mass, cut)
        if central.sum() < 0.99 * wanted * (1 - model.satellites):
            raise ValueError("too few haloes for this density: use a smaller box")
        satellite = central * np.maximum(10 ** (log_mass - cut) - 0.5, 0) ** model.slope
        return central, satellite * wanted * model.satellites / satellite.sum()

    def populate(self, model: Occupation, rng: np.random.Generator) -> Galaxies:
        central, satellite = self.mean_occupation(model)
        centrals = np.flatnonzero(rng.random(len(central)) < central)
        hosts = np.repeat(np.arange(len(satellite)), rng.poisson(satellite))
        offsets, motions = self._orbits(hosts, rng)
        return Galaxies(
            np.r_[self.positions[centrals], self.positions[hosts] + offsets] % self.side,
            np.r_[self.velocities[centrals], self.velocities[hosts] + model.dispersion * motions],
            float(np.average(self.bias, weights=central + satellite)),
        )

    def _orbits(self, hosts: NDArray, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
        """Offsets drawn from an NFW profile, and Gaussian virial velocities."""
        radius, x = self.radii[hosts], np.linspace(0, CONCENTRATION, 200)
        enclosed = np.log1p(x) - x / (1 + x)
        share = np.interp(rng.random(len(hosts)), enclosed / enclosed[-1], x / CONCENTRATION)
        direction = rng.standard_normal((len(hosts), 3))
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        speed = np.sqrt(GRAVITY * self.mass[hosts] * (1 + self.redshift) / (2 * radius))
        motions = speed[:, None] * rng.standard_normal((len(hosts), 3))
        return (radius * share)[:, None] * direction, motions
