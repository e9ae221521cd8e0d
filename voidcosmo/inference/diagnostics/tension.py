"""Whether parts of a fit disagree: the data and a prior, two statistics, or two samples.

Near the best fit the model is linear in its parameters, and a Gaussian prior is one more measurement
of them. One side is then given parameters of its own. If it agrees with the other, the fall in χ²
follows a χ² law, with a degree of freedom for each direction in which both sides measure something.
This is Rao's score test. It needs no second fit, and allows for the sides' correlated errors.
It understates a large pull on a prior, so that is measured again, by the likelihood ratio.
"""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ...likelihood.likelihood import Likelihood
from ...likelihood.noise import Part
from ...likelihood.priors import CorrelatedGaussian, Gaussian, Uniform
from ...support.checks import Array
from ...theory.cosmology import PARAMETERS, SHAPE
from ..sampling.maximum import maximum
from ..sampling.posterior import Posterior
from .findings import MAIN, Finding

# The chance that a sound fit is warned of: shared among the tests of its priors, and among those of
# its statistics and samples. Together they stay below one in a hundred.
FALSE_ALARMS_OF_PRIORS, FALSE_ALARMS_OF_PARTS = 0.005, 0.002
# Below this chance, a prior's tension is measured again.
SUSPECT = 0.05
# A parameter's range of interest is this share of its value, or its prior's width if that is more.
RANGE = 0.5
# A direction counts as measured if its range squared is this many times its variance.
MEASURED = 2.0
# Of finite differences, in units of the range.
STEP = 0.01
ADVICE = {
    "prior": "Check the prior, and the bias, redshift and units of the data.",
    "statistic": "Check the catalogue's selection, redshift and units. Fit each alone, with statistics.",
    "sample": "Check each one's selection, bias, redshift and units, and fit each alone.",
}


class Tension(NamedTuple):
    """`kind` is a key of ADVICE, and `log_p` is ln of the chance of so large a difference."""

    kind: str
    side: str
    other: str
    log_p: float

    @property
    def sigmas(self) -> float:
        return float(-special.ndtri_exp(self.log_p - np.log(2)))


@dataclass(frozen=True)
class _Measurement:
    """Residuals at the best fit, and their slopes (row, parameter) in units of each one's range."""

    residuals: Array
    slopes: Array
    covariance: Array


def _pulls(measurements: Sequence[_Measurement], side: Array) -> Array:
    """Between the rows `side` of the first measurement and the rest, in each measured direction."""
    root = linalg.block_diag(*(np.linalg.cholesky(m.covariance) for m in measurements))
    residuals = np.concatenate([m.residuals for m in measurements])
    slopes = np.concatenate([m.slopes for m in measurements])
    own = np.zeros_like(slopes)
    own[side] = slopes[side]
    residuals, slopes, own = (
        linalg.solve_triangular(root, x, lower=True) for x in (residuals, slopes, own)
    )
    # What the side's own parameters can fit, and the shared ones cannot.
    own -= slopes @ np.linalg.lstsq(slopes, own)[0]
    directions, sizes, _ = np.linalg.svd(own, full_matrices=False)
    return residuals @ directions[:, sizes**2 > MEASURED]


def _log_p(chi2: float, freedom: int) -> float:
    chance = special.chdtrc(freedom, chi2)
    # Beyond the reach of a float, the leading term is enough.
    return float(np.log(chance) if chance > 0 else -chi2 / 2)


def _widening(likelihood: Likelihood, part: Part) -> float:
    """Of errors from mocks. Hartlap's factor enters the variance twice, to cover the best fit's too."""
    sample = likelihood.samples[likelihood.labels.index(part.label)]
    if part.name not in sample.mocked:
        return 1.0
    mocks = len(sample.mocked[part.name])
    points = sum(len(sample.parts[name].compression) for name in sample.mocked)
    return (mocks - 1) / max(mocks - points - 2, 1)


class _LinearFit:
    """The data and the Gaussian priors, with their models linearised about a point.

    `owners` names the sample, and the statistic, of each row of the data.
    """

    def __init__(self, posterior: Posterior, point: Array) -> None:
        self.posterior, self.point, priors = posterior, point, posterior.priors.values()
        self.ranges = np.maximum([prior.sd for prior in priors], RANGE * np.abs(point))
        steps = np.diag(STEP * self.ranges)
        ends = [prior.min for prior in priors], [prior.max for prior in priors]
        above, below = (point + steps).clip(*ends), (point - steps).clip(*ends)
        self._spans = (above - below).diagonal() / self.ranges
        tables, values = posterior.at(np.vstack([point, above, below]))
        joint, parts = posterior.likelihood.joint(tables, values), posterior.likelihood.noise.parts
        # A fit sees only some sums of each multipole's bins.
        sums = linalg.block_diag(*(part.statistic.compression for part in parts))
        lengths = [len(part.statistic.compression) for part in parts]
        widening = np.repeat([_widening(posterior.likelihood, part) for part in parts], lengths)
        covariance = sums @ joint.covariance @ sums.T * np.outer(widening, widening)
        self.data = self._measurement(sums @ joint.data, joint.model @ sums.T, covariance)
        self.owners = {
            "sample": np.repeat([part.label for part in parts], lengths),
            "statistic": np.repeat([part.name for part in parts], lengths),
        }

        values = values | posterior.likelihood.derived(tables, values)
        terms = [term for term in posterior.terms if isinstance(term, CorrelatedGaussian)]
        self.terms = [(term, self._of_prior(term, values)) for term in terms]
        self.priors = {
            name: self._of_prior(CorrelatedGaussian([name], [prior.mean], [[prior.sd**2]]), values)
            for name, prior in posterior.priors.items()
            if isinstance(prior, Gaussian)
        }

    def _measurement(self, data: Array, model: Array, covariance: Array) -> _Measurement:
        above, below = np.split(model[1:], 2)
        return _Measurement(data - model[0], (above - below).T / self._spans, covariance)

    def _of_prior(self, prior: CorrelatedGaussian, values: dict[str, Array]) -> _Measurement:
        model = np.column_stack([values[name] for name in prior.names])
        return self._measurement(prior.mean, model, prior.covariance)

    def priors_without(self, dropped: Sequence[str]) -> list[_Measurement]:
        """A parameter with no Gaussian prior is held loosely, within its range."""
        kept = {name: prior for name, prior in self.priors.items() if name not in dropped}
        loose = np.eye(len(self.ranges))[[name not in kept for name in self.posterior.names]]
        return [*kept.values(), _Measurement(np.zeros(len(loose)), loose, np.eye(len(loose)))]


def _likelihood_ratio(
    fit: _LinearFit, source: str | CorrelatedGaussian, prior: _Measurement
) -> float:
    """The fall in χ² when a term, or the prior on a named parameter, is taken away."""
    freed = copy.copy(fit.posterior)
    if isinstance(source, str):
        column = freed.names.index(source)
        centre, reach = fit.point[column], 1.5 * fit.ranges[column]
        freed.priors = freed.priors | {source: Uniform(centre - reach, centre + reach)}
    else:
        freed.terms = [term for term in freed.terms if term is not source]
    best = maximum(freed, fit.point, 0.1 * fit.ranges)
    before, after = freed.log_posterior(np.array([fit.point, best]))
    return 2 * (after - before) + prior.residuals @ np.linalg.solve(
        prior.covariance, prior.residuals
    )


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if names[1:] else names[0]


def _of_priors(fit: _LinearFit) -> Iterator[Tension]:
    """The calibration's own priors count with the data."""
    likelihood = fit.posterior.likelihood
    chosen = set(PARAMETERS)
    for sample, roles in zip(likelihood.samples, likelihood.roles, strict=True):
        chosen |= {roles[role] for role in sample.parameters}
    priors: list[tuple[str | CorrelatedGaussian, _Measurement]] = [
        (name, prior) for name, prior in fit.priors.items() if name in chosen
    ]
    priors += fit.terms
    every = [fit.data, *fit.priors_without(()), *(term for _, term in fit.terms)]
    other = "the voids with the other priors" if priors[1:] else "the voids"
    for source, prior in priors:
        names = [source] if isinstance(source, str) else source.names
        rest = [measurement for measurement in every if measurement is not prior]
        if not len(pulls := _pulls([prior, *rest], np.arange(len(names)))):
            continue
        log_p = _log_p(np.sum(pulls**2), len(pulls))
        # The table of σ(R) ends where the prior on a parameter of the spectrum's shape does.
        if log_p < np.log(SUSPECT) and source not in SHAPE:
            log_p = _log_p(max(_likelihood_ratio(fit, source, prior), 0), len(pulls))
        yield Tension("prior", f"the prior on {_listed(names)}", other, log_p)


def _of_parts(fit: _LinearFit, kind: str, dropped: Sequence[str]) -> Iterator[Tension]:
    """Each part against the others, without the `dropped` priors, which could take a side."""
    measurements, owners = [fit.data, *fit.priors_without(dropped)], fit.owners[kind]
    parts = list(dict.fromkeys(owners.tolist()))

    def named(chosen: Sequence[str]) -> str:
        heading = "the" if kind == "statistic" else "samples" if chosen[1:] else "sample"
        return f"{heading} {_listed(chosen)}"

    for part in parts if len(parts) > 2 else parts[:-1]:
        if len(pulls := _pulls(measurements, np.flatnonzero(owners == part))):
            others = [other for other in parts if other != part]
            yield Tension(kind, named([part]), named(others), _log_p(np.sum(pulls**2), len(pulls)))


def _is_positive(covariance: Array) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(covariance)).all())
    except np.linalg.LinAlgError:
        return False


def tensions(posterior: Posterior, best: Array) -> list[Tension]:
    """Every comparison that can be made, given the posterior's maximum."""
    with np.errstate(all="ignore"):
        fit = _LinearFit(posterior, best)
    # At the edge of what is physical, or far from the data, there is no linear fit.
    if not np.isfinite(fit.data.slopes).all() or not _is_positive(fit.data.covariance):
        return []
    biases = [roles["b"] for roles in posterior.likelihood.roles]
    return [
        *_of_priors(fit),
        *_of_parts(fit, "statistic", [*MAIN, *biases]),
        *_of_parts(fit, "sample", MAIN),
    ]


def _significant(found: Sequence[Tension], false_alarms: float) -> list[Tension]:
    """The strongest first."""
    beyond = [tension for tension in found if tension.log_p < np.log(false_alarms / len(found))]
    return sorted(beyond, key=lambda tension: tension.log_p)


def tension_findings(posterior: Posterior, best: Array) -> Iterator[Finding]:
    """Each prior that disagrees; and of the statistics and of the samples, the one that does most."""
    found = tensions(posterior, best)
    priors = _significant([t for t in found if t.kind == "prior"], FALSE_ALARMS_OF_PRIORS)
    parts = _significant([t for t in found if t.kind != "prior"], FALSE_ALARMS_OF_PARTS)
    strongest = {tension.kind: tension for tension in reversed(parts)}
    for tension in [*priors, *strongest.values()]:
        yield (
            "tension",
            f"There is a tension of {tension.sigmas:.1f} sigma between {tension.side} and "
            f"{tension.other}. The fit is a compromise, and its errors do not allow for that. "
            + ADVICE[tension.kind],
        )
