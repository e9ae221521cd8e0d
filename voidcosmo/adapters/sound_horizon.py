"""The sound horizon at the drag epoch, which BAO likelihoods need."""

import itertools
from collections.abc import Mapping

import numpy as np
from numpy.polynomial import chebyshev

from ..support.checks import Array
from ..theory.boltzmann import cold_dark_matter

# Of the polynomial, in each of the coordinates that varies.
DEGREES = (4, 3, 3)
# Near Ω_b h². The horizon is close to a power of Ω_c h² plus this.
BARYONS = 0.022


def _coordinates(parameters: Mapping[str, Array] | Mapping[str, float]) -> Array:
    """The horizon depends only on the physical densities of CDM, baryons and neutrinos."""
    cold = np.maximum(cold_dark_matter(parameters), 1e-3)
    baryons = parameters["omegab"] * parameters["h"] ** 2
    return np.array([np.log(cold + BARYONS), np.log(baryons), parameters["mnu"]])


def _from_camb(coordinates: Array) -> float:
    import camb

    cold, baryons, mnu = np.exp(coordinates[0]) - BARYONS, np.exp(coordinates[1]), coordinates[2]
    settings = camb.set_params(H0=70, omch2=cold, ombh2=baryons, mnu=mnu, WantCls=False)
    return camb.get_background(settings).get_derived_params()["rdrag"]


class SoundHorizon:
    """r_drag in Mpc, interpolated between CAMB's values over the range of `parameters`."""

    def __init__(self, parameters: Mapping[str, Array]) -> None:
        coordinates = _coordinates(parameters)
        low, high = coordinates.min(axis=1), coordinates.max(axis=1)
        varies = high - low > 1e-8
        self.centre, self.reach = (low + high) / 2, np.where(varies, (high - low) / 2, 1.0)
        degrees = np.where(varies, DEGREES, 0)
        nodes = np.array(list(itertools.product(*(chebyshev.chebpts1(n + 1) for n in degrees))))
        values = np.log([_from_camb(self.centre + self.reach * node) for node in nodes])
        design = chebyshev.chebvander3d(nodes[:, 0], nodes[:, 1], nodes[:, 2], degrees.tolist())
        self.coefficients = np.linalg.solve(design, values).reshape(degrees + 1)

    def __call__(self, parameters: Mapping[str, float]) -> float:
        x, y, z = (_coordinates(parameters) - self.centre) / self.reach
        return float(np.exp(chebyshev.chebval3d(x, y, z, self.coefficients)))
