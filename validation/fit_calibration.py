"""Fit the default calibration, from the committed counts: python validation/fit_calibration.py"""

import dataclasses
from pathlib import Path

import numpy as np
import stored
from haloes import boxes
from haloes import stored as halo_stored
from haloes.fit_quadrupole import fit_quadrupole
from suite import CALIBRATION, RESOLUTION

import voidcosmo as vc
from voidcosmo.calibrating.calibrate import fit_counts, with_counts
from voidcosmo.calibrating.counts_fit import MockFit
from voidcosmo.calibrating.mock import MockModel, mock_models
from voidcosmo.calibration.scatter import Scatter
from voidcosmo.statistics.counts import BinRule
from voidcosmo.theory.models.calibrated import VARIABLES, Multiplicity

ROOT = Path(__file__).parents[1]
DATA = ROOT / "voidcosmo" / "data"
RELEASED = vc.Calibration.load("particle-mesh")
# The terms were chosen one by one, by leave-one-box-out likelihood on the fitted boxes alone.
MATTER_TERMS = (
    "", "n", "q", "d", "s", "f", "nn", "ns", "qd", "nd", "df", "sf", "nnq", "ndf", "nqq", "qqq",
    "nnd", "qqd", "qdd", "nns", "nnn", "nqf", "nqd",
)  # fmt: skip
# More terms fit a little better, but let counts alone seem to measure b, from a shape that no box is
# large enough to test. So F enters only beside ν, and the list stops before that begins.
GALAXY_TERMS = (
    "", "n", "q", "d", "s", "f", "nn", "nq", "nd", "qd", "nf", "ff", "nns", "qqq", "nqq", "nnq",
    "nss", "nnn", "qqd", "nqd", "ndd", "nff",
)  # fmt: skip
# No box varied these, so they keep the ranges that the particle-mesh boxes tested.
UNVARIED = ("h", "omegab", "ns", "mnu", "w", "wa", "omegak")
FIRST_SCATTER = Scatter(np.diag([0.02, 0.03, 0.02]) ** 2, 10.0)
EXCLUSIONS = (12.0, 18.0, 24.0, 32.0, 42.0, 56.0)


def blank(
    models: list[MockModel], terms: tuple[str, ...], offset: float, s: float
) -> vc.Calibration:
    """A start with no knowledge in it, but for the ranges of the variables in bins that hold voids."""
    form = Multiplicity(terms, (0.0,) * len(terms), {}, RELEASED.multiplicity.shot)
    values: dict[str, list] = {letter: [] for letter in VARIABLES}
    for model in models:
        scale = model.prediction.scale(model.universe, model.tracers(offset, s, RELEASED.rsd[0]))
        held = np.repeat(model.binned.counts > 0, scale.radius.size // len(model.binned.counts))
        for letter, variable in form.variables(scale).items():
            values[letter].append(np.broadcast_to(variable, scale.radius.shape).ravel()[held])
    every = {letter: np.concatenate(parts) for letter, parts in values.items()}
    spans = {k: (round(float(v.min()), 3), round(float(v.max()), 3)) for k, v in every.items()}
    form = dataclasses.replace(form, spans=spans)
    return dataclasses.replace(
        RELEASED, multiplicity=form, covariance=np.eye(len(terms)), offset=offset, s=(s, 0.25),
        least_separations=2.0,
    )  # fmt: skip


def fit_with_scatter(
    models: list[MockModel], start: vc.Calibration, exclusions: tuple[float, ...] = EXCLUSIONS
) -> tuple[vc.Calibration, MockFit]:
    """The multiplicity, and the likeliest scatter and exclusion."""
    # The prior is centred on the start, so repeating a fit removes its pull towards zero.
    for scatter in (None, None, FIRST_SCATTER, FIRST_SCATTER):
        start = dataclasses.replace(start, scatter=scatter)
        fit = fit_counts(models, start, ["multiplicity"])
        start = dataclasses.replace(start, multiplicity=fit.multiplicity)
    tried = []
    for exclusion in exclusions:
        fit.solve(dataclasses.replace(fit.scatter, exclusion=exclusion))
        fit.solve(fit.best_scatter(0))
        tried.append((fit.log_evidence(), fit.scatter))
    # The weakest exclusion that the mocks allow, since too strong a one makes errors too small.
    best = max(evidence for evidence, _ in tried)
    fit.solve(next(scatter for evidence, scatter in tried if evidence > best - 5))
    return with_counts(start, fit), fit


def described(made: vc.Calibration, fit: MockFit, description: str, suite: list) -> vc.Calibration:
    provenance = {
        "description": description,
        "voidcosmo": vc.__version__,
        "fitted": ["multiplicity"]
        if made.offset == 1
        else ["multiplicity", "offset", "s", "correlation"],
        "mocks": len(fit.mocks),
        "simulations": len(fit.simulations),
        "voids": int(fit.counts.sum()),
        "boxes": {box.name: [box.omegam, box.sigma8, box.side] for box in suite},
    }
    valid = made.valid | {name: RELEASED.valid[name] for name in UNVARIED}
    return dataclasses.replace(made, provenance=provenance, valid=valid)


def resolution_shift(calibration: vc.Calibration) -> np.ndarray:
    """The change in the constant term, and in that in ν, that boxes of twice the resolution ask for."""
    runs = [run for run in RESOLUTION if run.side < 512]
    fine = mock_models(
        stored.mocks(stored.measured(runs), calibration.valid["radius"][0]), BinRule()
    )
    form = calibration.multiplicity
    start = np.array([*form.coefficients, 1.0, 1.0, 0.0])
    free = np.array([term in ("", "n") for term in form.terms] + [False] * 3)
    return (
        MockFit(fine, form, start, np.ones(len(start)), free, calibration.scatter).vector - start
    )[:-3]


def matter_calibration() -> vc.Calibration:
    models = mock_models(stored.mocks(stored.measured(CALIBRATION, kind="matter")), BinRule())
    made, fit = fit_with_scatter(models, blank(models, MATTER_TERMS, 1.0, 1.0))
    shift = resolution_shift(made)
    made = dataclasses.replace(
        made, covariance=made.covariance + np.outer(shift, shift), least_separations=3.0,
        valid=made.valid | {"radius": RELEASED.valid["radius"]},
    )  # fmt: skip
    return described(
        made, fit, "Matter in particle-mesh boxes (PySCo, 256³ particles)", CALIBRATION
    )


def fit_relation(models: list[MockModel]) -> vc.Calibration:
    """F's offset and slope, fitted with a form that has no term in F itself to trade against them."""
    start = blank(models, tuple(term for term in GALAXY_TERMS if "f" not in term), 1.1, 0.8)
    start = fit_with_scatter(models, start, EXCLUSIONS[1:2])[0]
    found = with_counts(start, fit_counts(models, start, ["multiplicity", "offset", "s"]))
    return dataclasses.replace(blank(models, GALAXY_TERMS, found.offset, found.s[0]), s=found.s)


def galaxy_mocks() -> tuple[list[halo_stored.Measured], list[MockModel]]:
    every = [sample for sample in halo_stored.measured(boxes.FITTED) if sample.counts]
    return every, mock_models([sample.mock() for sample in every], BinRule())


def galaxy_calibration() -> vc.Calibration:
    every, models = galaxy_mocks()
    plain = [model for model, sample in zip(models, every, strict=True) if not sample.stretch]
    made, fit = fit_with_scatter(plain, fit_relation(plain))
    made = dataclasses.replace(made, quadrupole=fit_quadrupole(every, models))
    return described(made, fit, "Galaxies in the haloes of FastPM boxes", boxes.FITTED)


def main() -> None:
    default = dataclasses.replace(galaxy_calibration(), matter=matter_calibration(), name="haloes")
    default.save(DATA / "haloes.json")
    vc.plots.save(
        vc.plots.calibration_residuals(default), ROOT / "docs" / "images" / "calibration.png"
    )
    print(default)


if __name__ == "__main__":
    main()
