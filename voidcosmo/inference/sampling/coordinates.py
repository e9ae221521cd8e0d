"""Coordinates in which a posterior is nearly a unit ball, learnt from points on it.

Counts fix about σ_8 F^1.25, where F holds the product s (b - 1), so the posterior is a thin, curved
ridge. Positive parameters are replaced by their logarithms, which straightens the power law. Then
each in turn has taken from it a cubic in those before it, which straightens the rest. That step is
a shear, so only the logarithms enter the Jacobian, however poor the cubics are.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from ...likelihood.priors import Prior
from ...support.checks import Array
from ...support.records import Numbers
from ...theory.polynomial import ForwardSelection

DEGREE = 3
# A curved term is kept if it explains this share of what is left, which chance seldom does.
LEAST_GAIN = 0.03
MOST_TERMS = 24
# Logarithms are cut here, far beyond any prior, so that a wild proposal stays finite.
LARGEST_LOG = 200.0


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A map between points (n, parameter) and straight coordinates of the same shape.

    Attributes
    ----------
    logged : whether each parameter's logarithm is taken.
    centre, scale : then standardise each.
    order : the parameters, such that each is predicted from earlier ones alone.
    factors : (term, DEGREE), the parameters that each term multiplies; their number stands for 1.
    coefficients : (term, parameter), of each term in each parameter's prediction.
    widths : the scatter of each about its prediction.
    """

    logged: Annotated[Array, Numbers(None, kind=bool)]
    centre: Annotated[Array, Numbers(None)]
    scale: Annotated[Array, Numbers(None, above=0)]
    order: Annotated[Array, Numbers(None, least=0, kind=int)]
    factors: Annotated[Array, Numbers(None, DEGREE, least=0, kind=int)]
    coefficients: Annotated[Array, Numbers(None, None)]
    widths: Annotated[Array, Numbers(None, above=0)]

    def contradiction(self) -> str | None:
        """What is wrong with coordinates that were read from a checkpoint, if anything."""
        size = len(self.logged)
        lengths = {len(x) for x in (self.centre, self.scale, self.order, self.widths)}
        if lengths != {size} or self.coefficients.shape != (len(self.factors), size):
            return "its coordinates' arrays differ in size"
        if (self.order >= size).any() or (self.factors > size).any() or not self.is_a_shear():
            return "its coordinates cannot be undone"
        return None

    @cached_property
    def _predictions(self) -> list[tuple[int, Array, Array]]:
        """Each parameter in order, with the factors and coefficients of its own terms."""
        used = self.coefficients != 0
        return [
            (int(k), self.factors[used[:, k]], self.coefficients[used[:, k], k]) for k in self.order
        ]

    def is_a_shear(self) -> bool:
        """Whether the map can be undone, with the Jacobian that is claimed for it."""
        known = {len(self.order)}
        for parameter, factors, _ in self._predictions:
            if parameter in known or not known.issuperset(factors.ravel().tolist()):
                return False
            known.add(parameter)
        return True

    def straighten(self, points: Array) -> Array:
        standard = _with_ones((_with_logs(points, self.logged) - self.centre) / self.scale)
        predicted = standard[:, self.factors].prod(axis=2) @ self.coefficients
        return (standard[:, :-1] - predicted) / self.widths

    def restore(self, straight: Array) -> Array:
        standard = _with_ones(straight * self.widths)
        for parameter, factors, coefficients in self._predictions:
            standard[:, parameter] += standard[:, factors].prod(axis=2) @ coefficients
            # Cubics of cubics would otherwise overflow, far outside the priors.
            standard[:, parameter] = np.minimum(np.maximum(standard[:, parameter], -1e9), 1e9)
        points = standard[:, :-1] * self.scale + self.centre
        points[:, self.logged] = np.exp(points[:, self.logged].clip(-LARGEST_LOG, LARGEST_LOG))
        return points

    def log_jacobian(self, points: Array) -> Array:
        """ln |d points / d straight|, but for a constant."""
        return np.log(points[:, self.logged]).sum(axis=1)


def _with_logs(points: Array, logged: Array) -> Array:
    result = points.copy()
    result[:, logged] = np.log(points[:, logged])
    return result


def _with_ones(points: Array) -> Array:
    result = np.ones((len(points), points.shape[1] + 1))
    result[:, :-1] = points
    return result


def _choose(terms: Array, target: Array, linear: Array) -> list[int]:
    """The terms that predict the target: all the `linear` ones, and the curved ones that help."""
    fit = ForwardSelection(terms, target[:, None])
    for term in np.flatnonzero(linear)[::-1]:
        fit.take(int(term))
    for _ in range(MOST_TERMS):
        gains = fit.gains()
        if gains.max() <= LEAST_GAIN * max((fit.residual**2).sum(), 1e-12 * len(target)):
            break
        fit.take(int(gains.argmax()))
    return fit.chosen


def learn_coordinates(points: Array, priors: Mapping[str, Prior]) -> Coordinates:
    """From some hundreds of points, or more, that follow the posterior."""
    size = len(priors)
    # Where a prior reaches almost to zero, the logarithm would have a long tail.
    logged = np.array([prior.min > 0.02 * prior.max > 0 for prior in priors.values()])
    # σ_8 comes last: the others then have nearly the shape of their priors.
    order = np.argsort([name == "sigma8" for name in priors], kind="stable")
    stretched = _with_logs(points, logged)
    centre, scale = stretched.mean(axis=0), np.maximum(stretched.std(axis=0), 1e-12)
    standard = _with_ones((stretched - centre) / scale)

    factors = np.array(list(itertools.combinations_with_replacement(range(size + 1), DEGREE)))
    degrees = (factors < size).sum(axis=1)
    terms = standard[:, factors[:, 0]]
    for column in factors.T[1:]:
        terms = terms * standard[:, column]
    coefficients = np.zeros((len(factors), size))
    for place, parameter in enumerate(order):
        allowed = np.flatnonzero(np.isin(factors, [size, *order[:place]]).all(axis=1))
        target = standard[:, parameter]
        chosen = allowed[_choose(terms[:, allowed], target, degrees[allowed] <= 1)]
        coefficients[chosen, parameter] = np.linalg.lstsq(terms[:, chosen], target)[0]
    widths = np.maximum((standard[:, :-1] - terms @ coefficients).std(axis=0), 1e-9)
    used = coefficients.any(axis=1) | (degrees == 0)
    return Coordinates(logged, centre, scale, order, factors[used], coefficients[used], widths)
