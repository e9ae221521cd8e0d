"""How counts scatter between boxes, and how they change with force resolution."""

import numpy as np
from fit_calibration import DATA
from fits import markdown
from stored import measured, mocks
from suite import CALIBRATION, HELD_OUT, RESOLUTION

import voidcosmo as vc
from voidcosmo.mocks.calibrate import mock_models

RADII = np.array([9, 12, 16, 21, 28, 80])


def against_model(runs: list, **wanted: object) -> list[np.ndarray]:
    """For each sample: its bins' lower edges, its counts, and the model's in the true cosmology."""
    calibration = vc.Calibration.load(DATA / "toy_galaxies.json")
    vector = np.array(
        [*calibration.multiplicity.coefficients, calibration.s[0], calibration.rsd[0]]
    )
    chosen = mocks(
        measured(runs, redshift_space=False, **wanted), calibration.valid["radius"][0] * 0.999
    )
    return [
        np.array(
            [
                m.binned.edges[:-1],
                m.binned.counts,
                m.linearise(calibration.multiplicity, vector, np.zeros(len(vector), bool))[0],
            ]
        )
        for m in mock_models(chosen, 0)
    ]


def scatter_row(**wanted: object) -> list[str]:
    samples = against_model(CALIBRATION + HELD_OUT, threshold=-0.7, **wanted)
    pulls = [((counts - mean) / np.sqrt(mean))[mean > 5] for _, counts, mean in samples]
    every, totals = (
        np.concatenate(pulls),
        np.array([(c.sum() - m.sum()) / np.sqrt(m.sum()) for _, c, m in samples]),
    )
    pairs = np.concatenate([pull[1:] * pull[:-1] for pull in pulls]) / np.mean(every**2)
    return [
        str(len(samples)),
        f"{np.mean(every**2):.2f} ± {np.sqrt(2 / len(every)):.2f}",
        f"{pairs.mean():+.2f} ± {len(pairs) ** -0.5:.2f}",
        f"{np.mean(totals**2):.2f} ± {np.sqrt(2 / len(totals)):.2f}",
    ]


def resolution_row(side: float) -> list[str]:
    runs = [run for run in RESOLUTION + HELD_OUT if run.side == side]
    radii, counts, mean = np.concatenate(against_model(runs, kind="matter", threshold=-0.7), axis=1)
    found, expected = (np.histogram(radii, RADII, weights=values)[0] for values in (counts, mean))
    return [
        f"{n / m - 1:+.1%} ± {m**-0.5:.1%}" if m > 20 else ""
        for n, m in zip(found, expected, strict=True)
    ]


def tables() -> dict[str, str]:
    cases = {
        "Matter, z = 0": {"kind": "matter", "tracers": 2**21, "z": 0},
        "Matter, z = 1": {"kind": "matter", "tracers": 2**21, "z": 1},
        "Galaxies, z = 0.5": {"kind": "galaxies", "z": 0.5},
    }
    heads = [
        "Sample",
        "Boxes",
        "Variance of a bin / Poisson",
        "Correlation of neighbouring bins",
        "Variance of the total / Poisson",
    ]
    spans = [f"{low}–{high} Mpc/h" for low, high in zip(RADII, RADII[1:], strict=False)]
    return {
        "scatter": markdown(
            heads, [[name, *scatter_row(**wanted)] for name, wanted in cases.items()]
        ),
        "resolution": markdown(
            ["Box (cell), Mpc/h", *spans],
            [[f"{side} ({side // 256})", *resolution_row(side)] for side in (256, 512, 1024)],
        ),
    }
