"""Do mock surveys give the truth, and what does each correction do?"""

import dataclasses
import json

import mock_survey
import numpy as np
from fit_calibration import DATA
from fits import PULL_HEADS, analysis, bias_prior, markdown, pull_cells, recover
from suite import COUNTS, HELD_OUT, Run

import voidcosmo as vc
from voidcosmo.catalogues.records import Record
from voidcosmo.geometry.region import Region, tuples
from voidcosmo.likelihood.priors import middle


def whole_shells(region: Region) -> dict:
    return {"usable": tuples(np.repeat(np.array(region.usable)[:, :1], len(region.radii), axis=1))}


def one_shell(region: Region) -> dict:
    volumes = np.array(region.usable)[:, 0]
    means = {
        name: (np.average(getattr(region, name), weights=volumes),)
        for name in ("redshifts", "densities")
    }
    return means | {"usable": tuples(np.sum(region.usable, axis=0, keepdims=True))}


# Each variant: the footprint that it was cleaned with, and what it changes in the record.
VARIANTS = {
    "all corrections": ("mask", lambda region: {}),
    "randoms (10×) for the mask": ("randoms", lambda region: {}),
    "no Alcock–Paczyński": ("mask", lambda region: {"fiducial": None}),
    "no redshift-space term": ("mask", lambda region: {"redshift_space": False}),
    "one redshift and density": ("mask", one_shell),
    "holes ignored": ("no holes", lambda region: {}),
    "whole volume for every radius": ("mask", whole_shells),
}


def sample_of(run: Run, kind: str, variant: str) -> vc.Sample | None:
    stored = json.loads((COUNTS / f"{run.name}.survey.json").read_text())[kind]
    footprint, change = VARIANTS[variant]
    if footprint not in stored:
        return None
    record, radii, z = (
        Record.from_dict(stored[footprint]["record"]),
        *(np.array(stored[footprint][k]) for k in ("radii", "redshifts")),
    )
    record = dataclasses.replace(
        record, region=dataclasses.replace(record.region, **change(record.region))
    )
    voids = vc.Voids(None, radii, ra=0 * z, dec=0 * z, redshift=z, record=record)
    slope = stored["b_slope"] * (len(record.region.densities) > 1)
    return vc.Sample(
        voids, bias_prior(stored["b"]), b_slope=slope, calibration=DATA / "toy_galaxies.json"
    )


def row(kind: str, variant: str) -> list[str] | None:
    fits, found, expected = [], 0.0, 0.0
    for run in HELD_OUT:
        if (sample := sample_of(run, kind, variant)) is None:
            return None
        fits.append(recover(run, sample))
        fit = analysis(run, sample)
        truth = [getattr(run, name, middle(prior)) for name, prior in fit.priors.items()]
        found, expected = (
            found + sample.counts.sum(),
            expected + fit.expected(np.array([truth]))[0].counts.sum(),
        )
    return [
        f"{kind.capitalize()}: {variant}",
        f"{found / expected:.3f} ± {found**0.5 / expected:.3f}",
        *pull_cells(fits),
    ]


def edge_excess(realisations: int = 6) -> list[list[str]]:
    """Voids of unclustered points, against how far they are from the edge.

    They are compared with the same voids placed at random wherever the cleaner would accept them.
    """
    from voidcosmo.cleaning.survey_space import SurveySpace
    from voidcosmo.support.threads import Threads

    rng, bounds, tally = np.random.default_rng(0), np.array([0, 25, 40, 70, 400]), np.zeros((2, 4))
    for _ in range(realisations):
        survey = vc.Survey(
            mock_survey.unclustered(0.004, 0.3, rng), mask=mock_survey.footprint(),
            redshift_range=mock_survey.REDSHIFT_RANGE, fiducial={"omegam": 0.3},
        )  # fmt: skip
        voids, space = (
            vc.clean(survey, threshold=-0.6, r_min=5, progress=False),
            SurveySpace(survey, -0.6, Threads()),
        )
        local = np.interp(
            np.linalg.norm(voids.centres, axis=1), survey._shell_middles, survey._densities
        ) ** (-1 / 3)
        large = voids.radii > 2 * local
        places = space._probes[rng.integers(len(space._probes), size=200_000)]
        density = np.interp(
            np.linalg.norm(places, axis=1), survey._shell_middles, survey._densities
        )
        # Unclustered voids scale with the local separation, so their number follows the density.
        sizes = rng.choice((voids.radii / local)[large], len(places)) * density ** (-1 / 3)
        chance = np.histogram(
            mock_survey.edge_distance(survey, places),
            bounds,
            weights=density * space.holds(places, sizes),
        )[0]
        tally += [
            np.histogram(mock_survey.edge_distance(survey, voids.centres[large]), bounds)[0],
            chance * large.sum() / chance.sum(),
        ]
    return [
        [f"{a}–{b}", f"{n:.0f}", f"{n / m:.2f} ± {m**-0.5:.2f}"]
        for a, b, n, m in zip(bounds, bounds[1:], *tally, strict=False)
    ]


def tables() -> dict[str, str]:
    rows = [row(kind, variant) for kind in ("galaxies", "matter") for variant in VARIANTS]
    return {
        "surveys": markdown(
            ["Mock survey", "Voids / model at the truth", *PULL_HEADS], list(filter(None, rows))
        ),
        "edges": markdown(
            ["Distance from the edge, Mpc/h", "Voids", "Found / expected"], edge_excess()
        ),
    }
