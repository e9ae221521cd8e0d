"""Two catalogues by other people, which the calibration is never fitted to.

    python validation/others.py DR7-lrg.fits randcat_DR72_1x.dat gals_Mr19.ff

measures them again. The first two are SDSS DR7's luminous red galaxies, from the gundam package (E.
Donoso), and their randoms, from correlcalc (R. Kumar). The last is in the source package of Corrfunc
2.5.3 (Sinha & Garrison 2020): galaxies in a full N-body box, in real space.
"""

import dataclasses
import sys
from pathlib import Path

import numpy as np
from fits import MAIN, Fit, estimates_of, markdown, signed
from suite.boxes import DEMO
from suite.store import STORE

import voidcosmo as vc
from voidcosmo.inference.sampling.posterior import Posterior
from voidcosmo.statistics.correlation import clean_and_correlate

FOLDER = STORE / "others"
THRESHOLDS = (-0.7, -0.8)
PRIORS = {"omegam": vc.Uniform(0.12, 0.6), "sigma8": vc.Uniform(0.3, 1.7)}
# Each catalogue's label, reference cosmology and bias. The box's cosmology is inferred to be LasDamas's.
CATALOGUES = {
    "lrg": (
        "SDSS LRGs, against Planck",
        {"omegam": 0.315, "sigma8": 0.811, "h": 0.674, "omegab": 0.049, "ns": 0.965},
        vc.Gaussian(2.01, 0.06),
    ),
    "mr19": (
        "Corrfunc's N-body box",
        {"omegam": 0.25, "sigma8": 0.8, "h": 0.7, "omegab": 0.04, "ns": 1.0},
        vc.Gaussian(1.10, 0.03),
    ),
}


def measure(galaxies: Path, randoms: Path, box: Path) -> None:
    redshifts, ra, dec = np.loadtxt(randoms, skiprows=1).T
    survey = vc.Survey(
        galaxies, randoms=vc.SkyTracers(np.degrees(ra), np.degrees(dec), redshifts),
        redshift_range=(0.16, 0.36), fiducial={"omegam": 0.31},
    )  # fmt: skip
    FOLDER.mkdir(exist_ok=True)
    for name, tracers in [("lrg", survey), ("mr19", vc.read_tracers(box, box=420, redshift=0.054))]:
        for threshold in THRESHOLDS:
            voids, correlation = clean_and_correlate(tracers, threshold)
            vc.write_voids(FOLDER / f"{name}{threshold}.txt", voids)
            correlation.save(FOLDER / f"{name}{threshold}.correlation.json")


def fit(sample: vc.Sample, cosmology: dict[str, float]) -> Fit:
    return Fit("", cosmology, estimates_of(Posterior(cosmology | PRIORS, sample)))


def others_table() -> str:
    rows = []
    for name, (label, cosmology, b) in CATALOGUES.items():
        for threshold in THRESHOLDS:
            voids = vc.read_voids(FOLDER / f"{name}{threshold}.txt")
            stack = FOLDER / f"{name}{threshold}.correlation.json"
            for words, correlation in [("Counts", None), ("Jointly", stack)]:
                found = fit(vc.Sample(voids, b, correlation=correlation), cosmology)
                rows.append([label, signed(f"{threshold}"), words, *map(found.cell, MAIN)])
    return markdown(["Catalogue", "Threshold", "Fit", "Ω_m", "σ_8"], rows)


def without_largest(voids: vc.Voids) -> vc.Voids:
    kept = voids[np.arange(len(voids)) != voids.radii.argmax()]
    return dataclasses.replace(kept, record=voids.record)


def largest_table() -> str:
    _, planck, b = CATALOGUES["lrg"]
    cases = {
        "The demo": (vc.clean(vc.demo_tracers("haloes")), DEMO.cosmology, vc.Gaussian(2.01, 0.04))
    }
    for threshold in THRESHOLDS:
        voids = vc.read_voids(FOLDER / f"lrg{threshold}.txt")
        cases[signed(f"SDSS LRGs, at {threshold}")] = voids, planck, b
    rows = []
    for label, (voids, cosmology, b) in cases.items():
        whole, less = (
            fit(vc.Sample(own, b), cosmology).estimates["omegam"]
            for own in (voids, without_largest(voids))
        )
        cells = [f"{found.mean:.3f} ± {found.sd:.3f}" for found in (whole, less)]
        rows.append([label, *cells, signed(f"{(less.mean - whole.mean) / whole.sd:+.2f}σ")])
    return markdown(["Counts alone", "Ω_m", "Without the largest void", "Shift"], rows)


def tables() -> dict[str, str]:
    return {"others": others_table(), "largest": largest_table()}


if __name__ == "__main__":
    measure(*map(Path, sys.argv[1:]))
