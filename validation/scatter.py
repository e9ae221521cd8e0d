"""How counts of matter scatter between boxes, and how they change with force resolution."""

import numpy as np
from fits import markdown
from numpy.typing import NDArray
from stored import measured, mocks
from suite import CALIBRATION, HELD_OUT, RESOLUTION

import voidcosmo as vc
from voidcosmo.calibrating.mock import MockModel, mock_models
from voidcosmo.calibration.scatter import VoidExclusion
from voidcosmo.likelihood.integral import Form
from voidcosmo.statistics.counts import BinRule

RADII = np.array([9, 12, 16, 21, 28, 80])
MATTER = vc.Calibration.load().for_tracers(matter=True)


def against_model(runs: list, **wanted: object) -> list[tuple[MockModel, NDArray]]:
    """Each sample, and the counts that the model expects in its true cosmology."""
    samples = measured(runs, kind="matter", redshift_space=False, threshold=-0.7, **wanted)
    models = mock_models(mocks(samples, MATTER.valid["radius"][0] * 0.999), BinRule())
    form = Form.of(MATTER.multiplicity)
    return [
        (m, m.prediction.calibrated(form, m.universe, m.tracers(1, 1, 0))[0][0]) for m in models
    ]


def scatter_row(**wanted: object) -> list[str]:
    bins, totals, volumes, modelled, filled = [], [], [], [], []
    for model, mean in against_model(CALIBRATION + HELD_OUT, **wanted):
        residuals, packing = model.binned.counts - mean, VoidExclusion.of(model.binned)
        bins += list((residuals**2 / mean)[mean > 5])
        totals.append(residuals.sum() ** 2 / mean.sum())
        volumes.append((residuals @ packing.volumes) ** 2 / (mean @ packing.volumes**2))
        modelled.append(1 / (1 + MATTER.scatter.exclusion * packing.filled))
        filled.append(packing.filled)
    variances = [
        f"{np.mean(x):.2f} ± {np.std(x) / len(x) ** 0.5:.2f}" for x in (bins, totals, volumes)
    ]
    return [str(len(totals)), f"{np.mean(filled):.2f}", *variances, f"{np.mean(modelled):.2f}"]


def resolution_row(side: float) -> list[str]:
    pairs = against_model([run for run in RESOLUTION + HELD_OUT if run.side == side])
    found = sum(
        np.histogram(m.binned.edges[:-1], RADII, weights=m.binned.counts)[0] for m, _ in pairs
    )
    expected = sum(np.histogram(m.binned.edges[:-1], RADII, weights=mean)[0] for m, mean in pairs)
    return [
        f"{n / m - 1:+.1%} ± {m**-0.5:.1%}" if m > 20 else ""
        for n, m in zip(found, expected, strict=True)
    ]


def tables() -> dict[str, str]:
    heads = ["Matter", "Boxes", "φ", "One bin", "All voids", "Volume in voids", "1 / (1 + c φ)"]
    spans = [f"{low}–{high} Mpc/h" for low, high in zip(RADII, RADII[1:], strict=False)]
    return {
        "scatter": markdown(
            heads, [[f"z = {z}", *scatter_row(tracers=2**21, z=z)] for z in (0, 0.5, 1)]
        ),
        "resolution": markdown(
            ["Box (cell), Mpc/h", *spans],
            [[f"{side} ({side // 256})", *resolution_row(side)] for side in (256, 512, 1024)],
        ),
    }
