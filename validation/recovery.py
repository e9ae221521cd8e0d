"""Do the posteriors hold the truth, on boxes that the calibration never saw?"""

import dataclasses
from pathlib import Path

import numpy as np
from fit_calibration import DATA
from fits import MAIN, PULL_HEADS, bias_prior, markdown, pull_cells, recover
from stored import measured
from suite import HELD_OUT, OTHER_SHAPES

import voidcosmo as vc
from voidcosmo.plots.style import colour, panels

TOY = {"calibration": DATA / "toy_galaxies.json"}
EXACT = dataclasses.replace(vc.Calibration.load(), covariance=0 * vc.Calibration.load().covariance)
MATTER = {"kind": "matter", "tracers": 2**21}
DILUTED = {"kind": "matter", "tracers": 2**19}
GALAXIES = {"kind": "galaxies", "redshift_space": False}
# Each case: which counts, and the options of its sample.
CASES = {
    "Matter, z = 0": (MATTER | {"z": 0}, {}),
    "The same, without the calibration's error": (MATTER | {"z": 0}, {"calibration": EXACT}),
    "Matter, z = 0.5": (MATTER | {"z": 0.5}, {}),
    "Matter, z = 1": (MATTER | {"z": 1}, {}),
    "Matter / 2, threshold −0.6, z = 0.5": ({"kind": "matter", "threshold": -0.6}, {}),
    "Matter / 4, z = 0": (DILUTED | {"z": 0}, {}),
    "Matter / 4, z = 0.5": (DILUTED | {"z": 0.5}, {}),
    "Galaxies, z = 0": (GALAXIES | {"z": 0}, TOY),
    "Galaxies, z = 0.5": (GALAXIES | {"z": 0.5}, TOY),
    "Galaxies, z = 1": (GALAXIES | {"z": 1}, TOY),
    "Galaxies, redshift space, z = 0.5": (GALAXIES | {"z": 0.5, "redshift_space": True}, TOY),
    "Galaxies, default s, z = 0.5": (GALAXIES | {"z": 0.5}, {}),
    "Vdn: matter, z = 0": (MATTER | {"z": 0}, {"model": "vdn"}),
    "SvdW: matter, z = 0": (MATTER | {"z": 0}, {"model": "svdw"}),
    "Vdn: galaxies, z = 0.5": (GALAXIES | {"z": 0.5}, {"model": "vdn"}),
    "SvdW: galaxies, z = 0.5": (GALAXIES | {"z": 0.5}, {"model": "svdw"}),
}
DRAWN = [
    "Matter, z = 0",
    "Matter / 4, z = 0",
    "Galaxies, z = 0.5",
    "Vdn: matter, z = 0",
    "SvdW: matter, z = 0",
]


def fit_case(name: str, runs: list = HELD_OUT) -> list[dict]:
    wanted, options = CASES[name]
    return [
        recover(m.run, vc.Sample(m.binned(), bias_prior(m.b), **options))
        for m in measured(runs, **wanted)
    ]


def draw(fits: dict[str, list[dict]], path: Path) -> None:
    figure, (axes,) = panels(11, 4.6, 1, 2)
    for panel, name, symbol in zip(
        axes, MAIN, (r"$\Omega_\mathrm{m}$", r"$\sigma_8$"), strict=True
    ):
        for number, case in enumerate(DRAWN):
            truth, mean, error = np.array([fit[name] for fit in fits[case]]).T
            panel.errorbar(
                truth + 0.0012 * (number - 2),
                mean,
                error,
                fmt="os^xv"[number],
                ms=4,
                lw=0.8,
                color=colour(number),
                label=case,
            )
        panel.axline((truth[0],) * 2, slope=1, color="k", lw=0.8)
        panel.set(xlabel=f"true {symbol}", ylabel=f"fitted {symbol}")
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
    )
    vc.plots.save(figure, path)


def tables(images: Path) -> dict[str, str]:
    fits = {name: fit_case(name) for name in CASES}
    draw(fits, images / "recovery.png")
    shapes = [
        [", ".join(f"{k} = {v}" for k, v in run.fixed.items()), case]
        + ["{1:.3f} ± {2:.3f}".format(*fit_case(case, [run])[0][name]) for name in MAIN]
        for run in OTHER_SHAPES for case in ("Matter, z = 0", "Matter, z = 0.5")
    ]  # fmt: skip
    return {
        "recovery": markdown(
            ["Sample", *PULL_HEADS], [[name, *pull_cells(fit)] for name, fit in fits.items()]
        ),
        "shapes": markdown(["Box", "Sample", "Ω_m", "σ_8"], shapes),
    }
