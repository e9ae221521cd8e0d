"""The counts' part of the calibration: the multiplicity, F, and the scatter between kinds of tracer."""

import dataclasses

import numpy as np

import voidcosmo as vc
from voidcosmo.calibrating.calibrate import fit_counts, with_counts
from voidcosmo.calibrating.counts_fit import MockFit
from voidcosmo.calibrating.mock import MockModel
from voidcosmo.calibration.scatter import Scatter
from voidcosmo.likelihood.counts import linear_theory
from voidcosmo.theory.models.calibrated import LETTERS, VARIABLES, Multiplicity

# The fit starts from its F, and takes its exclusion: that is noise, which needs Gaussian boxes.
PREVIOUS = vc.Calibration.load("haloes-1")
# The terms were chosen one by one, by leave-one-box-out likelihood. Their letters are LETTERS.
MATTER_TERMS = (
    "", "n", "q", "d", "s", "f", "nn", "ns", "qf", "nqq", "qq", "nd", "nqd", "nnf", "ndd", "nnn",
    "qqq", "nq", "qdd", "nnd", "nqf", "nf", "qqf", "dff", "dd", "nff", "ndf", "qdf", "qqd", "df",
    "qd", "ssf", "sff", "nsf", "qsf", "nns",
)  # fmt: skip
GALAXY_TERMS = (
    "", "n", "q", "d", "s", "f", "nn", "ns", "nq", "nf", "qqq", "nqf", "nqq", "nnn", "qqs", "qd",
    "nqs", "nnq", "nnf", "nsf", "qsf", "ssf", "qf", "nd", "dss", "qss", "qq",
)  # fmt: skip
OPEN_BIN = 12
DAMPINGS = np.array([0.0, 0.6, 1.2])


def blank(models: list[MockModel], terms: tuple[str, ...], start: vc.Calibration) -> vc.Calibration:
    """A form with no knowledge in it, but for the ranges of the variables in bins that hold voids."""
    values: dict[str, list] = {name: [] for name in VARIABLES}
    for model in models:
        radii = model.quadrature.radii[model.binned.counts > 0]
        scale = linear_theory(model.shells(start), radii)
        for name, variable in start.multiplicity.variables(scale).items():
            values[name].append(variable.ravel())
    every = {name: np.concatenate(parts) for name, parts in values.items()}
    ranges = {k: (round(float(v.min()), 3), round(float(v.max()), 3)) for k, v in every.items()}
    names = {letter: name for name, letter in LETTERS.items()}
    products = tuple(tuple(names[letter] for letter in term) for term in terms)
    form = Multiplicity(products, (0.0,) * len(terms), ranges, start.multiplicity.shot)
    return dataclasses.replace(start, multiplicity=form, covariance=np.eye(len(terms)))


def fit_form(models: list[MockModel], start: vc.Calibration) -> tuple[vc.Calibration, MockFit]:
    """The multiplicity, and the likeliest scatter."""
    first = Scatter(np.diag([0.02, 0.03, 0.02]) ** 2, start.scatter.exclusion)
    # The prior is centred on the start, so repeating a fit removes its pull towards zero.
    for scatter in (None, first, first):
        start = dataclasses.replace(start, scatter=scatter)
        fit = fit_counts(models, start, ["multiplicity"])
        start = dataclasses.replace(start, multiplicity=fit.calibration.multiplicity)
    fit.solve(fit.best_scatter(0))
    return with_counts(start, fit), fit


def fit_relation(
    models: list[MockModel], terms: tuple[str, ...], start: vc.Calibration, targets: list[str]
) -> vc.Calibration:
    """F's parameters, fitted with a form that has no term in F itself to trade against them."""
    plain = tuple(term for term in terms if LETTERS["bias"] not in term)
    start = fit_form(models, blank(models, plain, start))[0]
    return with_counts(start, fit_counts(models, start, ["multiplicity", *targets]))


def fit_damping(models: list[MockModel], start: vc.Calibration) -> float:
    """The top of a parabola through the evidence, with the rest of F following it."""
    evidence = [
        fit_counts(models, dataclasses.replace(start, damping=damping), ["rsd"]).log_evidence()
        for damping in DAMPINGS
    ]
    curvature, slope, _ = np.polyfit(DAMPINGS, evidence, 2)
    return round(max(-slope / (2 * curvature), 0.0), 3)


def _start(matter: bool) -> vc.Calibration:
    return dataclasses.replace(
        PREVIOUS.for_tracers(matter), quadrupole=None, matter=None, growth_law="true",
        open_bin=OPEN_BIN,
    )  # fmt: skip


def fit_galaxies(models: list[MockModel]) -> tuple[vc.Calibration, MockFit]:
    exact = [model for model in models if not model.redshift_error]
    related = fit_relation(exact, GALAXY_TERMS, _start(False), ["offset", "s", "rsd"])
    related = dataclasses.replace(related, damping=fit_damping(models, related))
    return fit_form(models, blank(models, GALAXY_TERMS, related))


def fit_matter(models: list[MockModel], rsd: tuple[float, float]) -> tuple[vc.Calibration, MockFit]:
    """Samples share `rsd`, so it is the galaxies'. Matter's F differs from 1 only by it, and so the
    terms in F take up any difference."""
    start = dataclasses.replace(_start(True), rsd=rsd)
    return fit_form(models, blank(models, MATTER_TERMS, start))
