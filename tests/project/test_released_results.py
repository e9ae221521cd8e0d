"""ln L and cleaned voids are those of commit 5c53bc9, to rounding. Never edit the stored numbers."""

import functools
import json

import numpy as np
import pytest
from helpers import DATA, made_up_tables

import voidcosmo as vc
from voidcosmo.likelihood.likelihood import Likelihood

FOLDER = DATA / "released"
CALIBRATIONS = {
    "haloes-1": "haloes-1", "particle-mesh": "particle-mesh",
    "v1": DATA / "calibration_v1.json", "v2": DATA / "calibration_v2.json",
}  # fmt: skip
# The amplitude of the spectrum, omegam, and the galaxies' parameters.
POINTS = [
    (1.0, 0.3, {"b": 2.0, "b_slope": 0.0, "s": 0.7, "rsd": 0.22}),
    (1.3, 0.24, {"b": 1.8, "b_slope": 0.6, "s": 0.75, "rsd": 0.3}),
    (0.6, 0.4, {"b": 2.3, "b_slope": -0.4, "s": 0.9, "rsd": 0.1}),
]
pytestmark = pytest.mark.filterwarnings("ignore:.*neither population nor tracer")
FREE = vc.Uniform(1, 4)


@functools.cache
def voids(place):
    return vc.read_voids(FOLDER / f"{place}.txt")


def sample(place, calibration=None, quadrupole=False, b=FREE, **options):
    if quadrupole:
        options["correlation"] = FOLDER / f"{place}.correlation.json"
    if place == "survey":
        options["b_slope"] = vc.Uniform(-1, 1)
    return vc.Sample(voids(place), b, calibration=CALIBRATIONS.get(calibration), **options)


def cases():
    for place in ("box", "survey"):
        for name in CALIBRATIONS:
            yield f"{place}, {name}", [(place, name, False, {})]
        for name in ("haloes-1", "v2"):
            yield f"{place}, {name}, quadrupole", [(place, name, True, {})]
        yield f"{place}, vdn", [(place, None, False, {"model": "vdn"})]
        yield f"{place}, relation", [(place, "v1", False, {"bias_relation": (0.85, 0.42)})]
    yield "matter", [("box", "haloes-1", False, {"b": 1})]
    yield "two kinds", [("box", "haloes-1", True, {}), ("survey", "haloes-1", True, {})]
    yield "two caps", [("survey", "haloes-1", True, {"tracer": "LRG"})] * 2
    yield "two models", [("box", "v1", False, {}), ("survey", None, False, {"model": "svdw"})]


def log_likelihoods(case):
    """In made-up universes, so that no version of CAMB matters."""
    likelihood = Likelihood([sample(*given, **options) for *given, options in case])
    found = []
    for amplitude, omegam, galaxies in POINTS:
        tables = made_up_tables(likelihood.redshifts, amplitude, omegam)
        values = {name: galaxies[role] for own in likelihood.roles for role, name in own.items()}
        found.append(likelihood.at_point(tables, values))
    return found


def cleaned_radii(place):
    galaxies = vc.demo_tracers("haloes")
    points = galaxies.positions[(galaxies.positions < 500).all(axis=1)].astype(float)
    if place == "box":
        return vc.clean(vc.Tracers(points, 500, 0.5)).radii

    def on_sky(points):
        return vc.SkyTracers(*(points * [0.045, 0.045, 4.4e-4] + [100, -10, 0.4]).T)

    randoms = on_sky(500 * np.random.default_rng(1).random((400_000, 3)))
    where = {"redshift_range": (0.4, 0.62), "fiducial": {"omegam": 0.31}}
    return vc.clean(vc.Survey(on_sky(points), randoms=randoms, **where)).radii


def stored(name):
    return json.loads((FOLDER / "results.json").read_text())[name]


@pytest.mark.parametrize(("name", "case"), list(cases()), ids=dict(cases()))
def test_the_likelihood_is_the_released_one(name, case):
    assert log_likelihoods(case) == pytest.approx(stored(name), rel=1e-9)


@pytest.mark.parametrize("place", ["box", "survey"])
def test_the_cleaned_voids_are_the_released_ones(place):
    assert cleaned_radii(place) == pytest.approx(stored(f"radii in a {place}"), rel=1e-9)
