"""The calibrated size function, integrated over bins and shells: the likelihood's inner loop.

Its formula is in `theory.models.calibrated`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..cleaning.field import SPHERE
from ..support.checks import Array
from ..support.compiled import kernel
from ..theory.models.calibrated import VARIABLES, Multiplicity
from ..theory.thresholds import BERNARDEAU
from ..theory.variance import LN_R, LN_SIGMA, SLOPE, cubic_weights

# The kernel's rows of scaled variables: those of VARIABLES, then ones, then ν without its limits.
NU, SHOT_SHARE, ONES, FREE_NU = 0, 1, len(VARIABLES), len(VARIABLES) + 1


class CompiledMultiplicity(NamedTuple):
    """A multiplicity as arrays.

    `factors` (term, 3) names each term's rows. `polynomials` (3, term) holds the coefficients of the
    exponent, and of its derivatives by ν and by the share of shot noise. Only the first `fitted`
    terms are the multiplicity's own: the rest serve those derivatives.
    """

    factors: Array
    polynomials: Array
    middles: Array
    scales: Array
    shot: float
    fitted: int

    @classmethod
    def of(cls, multiplicity: Multiplicity) -> "CompiledMultiplicity":
        spans = np.array([multiplicity.ranges[name] for name in VARIABLES])
        scales = 2 / np.diff(spans)[:, 0]
        own = [tuple(VARIABLES.index(name) for name in term) for term in multiplicity.products]
        terms, fitted = own.copy(), len(own)
        polynomials = np.zeros((3, 3 * fitted))
        polynomials[0, :fitted] = multiplicity.coefficients
        for term, coefficient in zip(own, multiplicity.coefficients, strict=True):
            for row in {NU, SHOT_SHARE} & set(term):
                rest = term[: term.index(row)] + term[term.index(row) + 1 :]
                if rest not in terms:
                    terms.append(rest)
                change = coefficient * term.count(row) * scales[row]
                polynomials[1 + row, terms.index(rest)] += change
        factors = np.full((len(terms), 3), ONES)
        for rows, term in zip(factors, terms, strict=True):
            rows[: len(term)] = FREE_NU if term == (NU,) else term
        polynomials = polynomials[:, : len(terms)].copy()
        return cls(factors, polynomials, spans.mean(axis=1), scales, multiplicity.shot, fitted)


@kernel
def _held(value: float, middle: float, scale: float) -> float:
    return min(max((value - middle) * scale, -1.0), 1.0)


@kernel
def integrate(
    form: CompiledMultiplicity, tables: Array, columns: Array, void_bias: Array, volumes: Array,
    threshold: float, densities: Array, radii: Array, weights: Array, counts: Array, slopes: Array,
) -> None:  # fmt: skip
    """Add up `counts` (point, bin), and their derivatives `slopes` (point, row, bin).

    The rows are the coefficients, then ln σ and the logarithm of the shot noise. `void_bias` and
    `volumes` (point, shell) are F and the true volume over the measured one. `weights` (shell,
    node) are those of the `radii`, with the same number of nodes in each bin.
    """
    nodes, terms, fitted = len(radii), len(form.factors), form.fitted
    middles, scales, each = form.middles, form.scales, len(radii) // counts.shape[1]
    ln_radii, per_volume = np.empty(nodes), np.empty(nodes)
    for k in range(nodes):
        ln_radii[k], per_volume[k] = math.log(radii[k]), 1 / (SPHERE * radii[k] ** 3)
    scaled, features = np.ones((FREE_NU + 1, nodes)), np.empty((terms, nodes))
    raw, sums = np.empty((5, nodes)), np.empty((fitted + 3, nodes))
    exponent, by_nu, by_noise = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    nu, share, slope, number, variance = raw[0], raw[1], raw[2], raw[3], raw[4]
    per_step, size = 1 / (LN_R[1] - LN_R[0]), len(LN_R)
    for point in range(len(counts)):
        sums.fill(0.0)
        for shell in range(len(columns)):
            table, matter = tables[point, columns[shell]], threshold / void_bias[point, shell]
            stretch = (1 + matter) ** (-1 / BERNARDEAU)
            linear = BERNARDEAU * (1 - stretch)
            response = stretch / (1 + matter) * matter / threshold
            noise = form.shot * response**2 * (1 + threshold) / densities[shell]
            first_place = math.log(volumes[point, shell] * (1 + matter)) / 3 - LN_R[0]
            depth = _held(linear, middles[2], scales[2])
            biased = _held(max(1 - matter / threshold, 0.0), middles[4], scales[4])
            for k in range(nodes):
                place = (first_place + ln_radii[k]) * per_step
                i, (a, b, c, d) = cubic_weights(min(place, size - 1.0) if place > 0 else 0.0, size)
                ln_sigma = a * table[LN_SIGMA, i] + b * table[LN_SIGMA, i + 1]
                ln_sigma += c * table[LN_SIGMA, i + 2] + d * table[LN_SIGMA, i + 3]
                slope[k] = a * table[SLOPE, i] + b * table[SLOPE, i + 1]
                slope[k] += c * table[SLOPE, i + 2] + d * table[SLOPE, i + 3]
                variance[k] = math.exp(2 * ln_sigma)
            for k in range(nodes):
                per_total = 1 / (variance[k] + noise * per_volume[k])
                nu[k], share[k] = -linear * math.sqrt(per_total), noise * per_volume[k] * per_total
                scaled[0, k] = _held(nu[k], middles[0], scales[0])
                scaled[1, k] = _held(share[k], middles[1], scales[1])
                scaled[3, k] = _held(slope[k], middles[3], scales[3])
                scaled[2, k], scaled[4, k] = depth, biased
                scaled[FREE_NU, k] = (nu[k] - middles[0]) * scales[0]
                exponent[k], by_nu[k], by_noise[k] = -nu[k] * nu[k] / 2, -nu[k], 0.0
            for term in range(terms):
                u, v, w = form.factors[term, 0], form.factors[term, 1], form.factors[term, 2]
                x, y, z, feature = scaled[u], scaled[v], scaled[w], features[term]
                p, p_nu = form.polynomials[0, term], form.polynomials[1, term]
                p_noise = form.polynomials[2, term]
                for k in range(nodes):
                    feature[k] = product = x[k] * y[k] * z[k]
                    exponent[k] += p * product
                    by_nu[k] += p_nu * product
                    by_noise[k] += p_noise * product
            for k in range(nodes):
                q = share[k]
                rise = slope[k] * (1 - q) + 1.5 * q
                number[k] = weights[shell, k] * per_volume[k] * nu[k] * rise * math.exp(exponent[k])
                through_nu = 1 + nu[k] * by_nu[k]
                through_noise = 2 * q * (1 - q) * ((1.5 - slope[k]) / rise + by_noise[k])
                sums[fitted, k] -= number[k] * ((1 - q) * through_nu + through_noise)
                sums[fitted + 1, k] += number[k] * (through_noise - q * through_nu)
                sums[fitted + 2, k] += number[k]
            for term in range(fitted):
                total, feature = sums[term], features[term]
                for k in range(nodes):
                    total[k] += number[k] * feature[k]
        for place in range(counts.shape[1]):
            for k in range(place * each, (place + 1) * each):
                counts[point, place] += sums[fitted + 2, k]
                for row in range(fitted + 2):
                    slopes[point, row, place] += sums[row, k]
