"""What the mistakes that no audit can see do to the joint fit of the demo's galaxies."""

import dataclasses

import numpy as np
from fits import MAIN, PRIORS, markdown, signed
from suite.boxes import DEMO

import voidcosmo as vc
from voidcosmo.statistics.correlation import clean_and_correlate

BIAS = vc.Gaussian(2.01, 0.04)


def faulty_catalogues() -> dict[str, vc.Tracers]:
    sound, rng, h = vc.demo_tracers("haloes"), np.random.default_rng(1), DEMO.cosmology["h"]

    def made(positions: np.ndarray, side: float = DEMO.side, redshift: float = 0.5) -> vc.Tracers:
        return vc.Tracers(positions, side, redshift, redshift_space="z")

    def with_interlopers(share: float) -> vc.Tracers:
        rows = rng.random((len(sound), 1)) < share
        return made(np.where(rows, rng.uniform(0, DEMO.side, (len(sound), 3)), sound.positions))

    return {
        "None": sound,
        "Lengths in Mpc, taken for Mpc/h": made(sound.positions / h, DEMO.side / h),
        "A redshift of 0, for 0.5": dataclasses.replace(sound, redshift=0.0),
        "A redshift of 1, for 0.5": dataclasses.replace(sound, redshift=1.0),
        "5% of interlopers": with_interlopers(0.05),
        "15% of interlopers": with_interlopers(0.15),
    }


def fit(tracers: vc.Tracers) -> vc.Result:
    voids, correlation = clean_and_correlate(tracers)
    sample = vc.Sample(voids, BIAS, correlation=correlation)
    return vc.Analysis(DEMO.cosmology | PRIORS, sample, seed=1).run()


def tables() -> dict[str, str]:
    results = {name: fit(tracers) for name, tracers in faulty_catalogues().items()}
    sound, rows = results.pop("None").constraints, []
    for mistake, result in results.items():
        shifts = [(result.constraints[k]["mean"] - sound[k]["mean"]) / sound[k]["sd"] for k in MAIN]
        kinds = sorted({f"`{warning['kind']}`" for warning in result.warnings})
        rows.append(
            [mistake, *(signed(f"{shift:+.1f}σ") for shift in shifts), ", ".join(kinds) or "none"]
        )
    return {"mistakes": markdown(["Mistake", "Shift in Ω_m", "Shift in σ_8", "Warnings"], rows)}
