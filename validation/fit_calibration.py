"""Fit the two calibrations that come with the package, from the committed counts.

python validation/fit_calibration.py
"""

import dataclasses
from pathlib import Path

import numpy as np
from stored import measured, mocks
from suite import CALIBRATION, OTHER_SHAPES, RESOLUTION

import voidcosmo as vc
from voidcosmo.mocks.calibrate import mock_models
from voidcosmo.mocks.mock_fit import MockFit
from voidcosmo.theory.models.calibrated import VARIABLES, Multiplicity

DATA = Path(__file__).parents[1] / "voidcosmo" / "data"
# The terms and c were chosen by leave-one-box-out deviance on the calibration boxes alone.
TERMS = (
    "",
    "n",
    "q",
    "d",
    "s",
    "nn",
    "nq",
    "nd",
    "qd",
    "nqd",
    "nds",
    "nqq",
    "nqs",
    "qdd",
    "qds",
    "qqq",
)
TERMS += ("f", "nf", "qf", "nnf", "nqf")
SHOT = 0.7
# Galaxies' s is not known without mocks of them.
GENERIC_S = (1.0, 0.25)
# No box varied these. Values this close to ΛCDM's change the growth less than the tested w does.
UNTESTED = {"mnu": (0.0, 0.1), "wa": (-0.3, 0.3), "omegak": (-0.02, 0.02)}


def blank(samples: list[vc.Mock]) -> vc.Calibration:
    """A start with no knowledge in it, but for the ranges of the variables in bins that hold voids."""
    form = Multiplicity(TERMS, (0.0,) * len(TERMS), dict.fromkeys(VARIABLES, (-1.0, 1.0)), SHOT)
    values: dict[str, list] = {letter: [] for letter in VARIABLES}
    for model in mock_models(samples, 0):
        scale = model.prediction.scale(model.universe, model.tracers(0.8, 0), True, 2)[0]
        held = np.repeat(model.binned.counts > 0, scale.radius.size // len(model.binned.counts))
        for letter, variable in form.variables(scale).items():
            values[letter].append(np.broadcast_to(variable, scale.radius.shape).ravel()[held])
    spans = {
        k: tuple(np.percentile(np.concatenate(v), [0, 100]).round(3).tolist())
        for k, v in values.items()
    }
    spans["f"] = (-spans["f"][1], spans["f"][1])  # So that matter stays at zero when scaled.
    settings = {"recipe": "maximal", "overlap": "largest", "select": ()}
    form = dataclasses.replace(form, spans=spans)
    return vc.Calibration(
        form, np.eye(len(TERMS)), GENERIC_S, (0.2, 0.0), {"radius": (0, 0)}, settings, {}
    )


def resolution_shift(calibration: vc.Calibration) -> np.ndarray:
    """The change in the constant term, and in that in ν, that boxes of twice the resolution ask for."""
    fine = mocks(
        measured(run for run in RESOLUTION if run.side < 512), calibration.valid["radius"][0]
    )
    form = calibration.multiplicity
    start = np.array([*form.coefficients, 1.0, 0.0])
    free = np.array([term in ("", "n") for term in form.terms] + [False] * 2)
    return (MockFit(mock_models(fine, 0), form, start, np.ones(len(start)), free).vector - start)[
        :-2
    ]


def default_calibration() -> vc.Calibration:
    galaxies = mocks(measured(CALIBRATION, kind="galaxies", redshift_space=False))
    matter = mocks(measured(CALIBRATION, kind="matter", redshift_space=False))
    text = "Matter and toy galaxies in particle-mesh boxes of 512 Mpc/h (PySCo, 256³ particles)"
    fitted = blank(matter + galaxies)
    # s is set on the multiplicity of matter alone, and the terms in bias take up what it leaves.
    # The prior is centred on the start, so repeating a fit removes its pull towards zero.
    for samples, target in (
        [(matter, "multiplicity")] * 2
        + [(galaxies, "s")]
        + [(matter + galaxies, "multiplicity")] * 3
    ):
        fitted = vc.calibrate(
            samples, target, start=dataclasses.replace(fitted, provenance={}), description=text
        )

    distorted = mocks(measured(CALIBRATION, kind="galaxies", redshift_space=True))
    rsd = vc.calibrate(
        distorted + mocks(measured(CALIBRATION, kind="matter", redshift_space=True)),
        "rsd",
        start=fitted,
    )

    valid = fitted.valid | UNTESTED
    for name in CALIBRATION[0].fixed:
        tested = [run.fixed[name] for run in CALIBRATION + OTHER_SHAPES]
        valid[name] = (min(tested), max(tested))
    shift = resolution_shift(fitted)
    provenance = fitted.provenance | {
        "boxes": {
            run.name: {"omegam": run.omegam, "sigma8": run.sigma8, "seed": run.seed}
            for run in CALIBRATION
        },
        "rsd": "toy galaxies and matter of the same boxes, in redshift space",
        "resolution": "the covariance includes the shift that 256 Mpc/h boxes ask for",
    }
    covariance = fitted.covariance + np.outer(shift, shift)
    return dataclasses.replace(
        fitted, covariance=covariance, s=GENERIC_S, rsd=rsd.rsd, valid=valid, provenance=provenance
    )


def toy_galaxy_calibration(default: vc.Calibration) -> vc.Calibration:
    galaxies = mocks(measured(CALIBRATION, kind="galaxies", threshold=-0.7, redshift_space=False))
    text = "s for the toy galaxies of the calibration boxes, which do not include the demo's"
    return vc.calibrate(galaxies, "s", start=default, description=text)


def main() -> None:
    default = default_calibration()
    toy = toy_galaxy_calibration(default)
    default.save(DATA / "calibration.json")
    toy.save(DATA / "toy_galaxies.json")
    vc.plots.save(
        vc.plots.calibration_residuals(default),
        DATA.parents[1] / "docs" / "images" / "calibration.png",
    )
    print(
        f"rsd = {default.rsd[0]:.3f} +/- {default.rsd[1]:.3f}; toy galaxies' "
        f"s = {toy.s[0]:.3f} +/- {toy.s[1]:.3f}"
    )


if __name__ == "__main__":
    main()
