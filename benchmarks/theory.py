"""The likelihood against a CAMB call, and `size_function` against pysif if it is installed.

    python benchmarks/theory.py [--table]

--table also builds σ's table for several sets of free parameters, each from an empty cache, and
checks it. --small does so for the first two sets only.
"""

import dataclasses
import functools
import itertools
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import best_of

import voidcosmo as vc
from voidcosmo.theory import camb_runs, emulator
from voidcosmo.theory.boltzmann import camb_tables
from voidcosmo.theory.cosmology import SHAPE

ROOT = Path(__file__).parents[1]
BIAS = vc.Gaussian(2.0, 0.1)
MATTER = {"omegam": (0.15, 0.55)}
LATE = {"w": (-1.5, -0.5), "wa": (-1.0, 0.5), "omegak": (-0.1, 0.1)}
TABLES = {
    "omegam": MATTER,
    "with w, wa and omegak": MATTER | LATE,
    "with DESI's w and wa": MATTER | {"w": (-3.0, 1.0), "wa": (-3.0, 2.0)},
    "with w, wa, omegak, h and mnu": MATTER | LATE | {"h": (0.6, 0.8), "mnu": (0.0, 0.5)},
}


def survey_sample(box: vc.Sample) -> vc.Sample:
    """The box's data, as if spread over ten shells of a survey with a fiducial cosmology."""
    record, bins = box.binned.record, len(box.counts)
    region = dataclasses.replace(
        record.region, redshifts=tuple(np.linspace(0.43, 1.07, 10)), box=None,
        densities=record.region.densities * 10, fiducial={"omegam": 0.3},
        radii=(0, 1000), usable=((record.region.volume / 10,) * 2,) * 10,
    )  # fmt: skip
    record = dataclasses.replace(record, region=region)
    binned = dataclasses.replace(box.binned, counted=np.ones((10, bins), bool), record=record)
    sample = vc.Sample(binned, BIAS)
    multipoles = dataclasses.replace(box.multipoles, shares=np.full(10, 0.1))
    return sample.with_data(sample.binned, multipoles)


def likelihood() -> None:
    galaxies = vc.demo_tracers("haloes")
    voids = vc.clean(galaxies)
    joint = vc.Sample(voids, BIAS, correlation=vc.correlate(galaxies))
    shape = {name: getattr(vc.Cosmology(), name) for name in SHAPE}
    priors = shape | {"omegam": vc.Uniform(0.2, 0.45), "sigma8": vc.Uniform(0.6, 1.0)}
    camb = best_of(3, lambda: camb_tables(shape, [0.5]))
    print(f"CAMB {camb:.2f} s")
    cases = {
        "a box": vc.Sample(voids, BIAS),
        "ten shells and the correlation": survey_sample(joint),
    }
    for name, sample in cases.items():
        analysis = vc.Analysis(priors, sample)
        points = analysis.prior_transform(
            np.random.default_rng(0).random((64, len(analysis.names)))
        )
        each = best_of(200, functools.partial(analysis.log_likelihood, points)) / 64
        print(f"a likelihood point, {name}: {1e6 * each:.1f} µs, 1/{camb / each:,.0f} of CAMB")


def against_pysif() -> None:
    """The same Vdn curve from the same spectrum, with a new value of one input at each call."""
    try:
        from pysif.model import size_function_vdn
    except ImportError:
        print("pysif is not installed")
        return
    k, power = np.loadtxt(ROOT / "tests/data/cbl_power_z0.csv", delimiter=",", skiprows=1).T
    radii, cosmology = np.geomspace(2, 25, 100), vc.Cosmology(power=(k, power))
    fresh = (1 + 1e-5 * n for n in itertools.count())

    def theirs() -> np.ndarray:
        arrays = (values.astype(np.float32) for values in (k, power * next(fresh), radii))
        return size_function_vdn(
            *arrays, delta_v=float(vc.linear_contrast(-0.7)), delta_c=1.686
        ).vsf

    gap = np.abs(theirs() / vc.size_function(radii, cosmology) - 1).max()
    ours = {
        "redshift": lambda: vc.size_function(radii, cosmology, redshift=next(fresh)),
        "threshold": lambda: vc.size_function(radii, cosmology, threshold=-0.7 * next(fresh)),
        "sigma8": lambda: vc.size_function(
            radii, vc.Cosmology(sigma8=0.8 * next(fresh), power=(k, power))
        ),
    }
    baseline = best_of(100, theirs)
    ratios = ", ".join(
        f"{name} {baseline / best_of(3000, call):.1f}x" for name, call in ours.items()
    )
    print(
        f"pysif {1e3 * baseline:.2f} ms for 100 radii, within {gap:.2%} "
        f"of ours; we are faster for a new {ratios}"
    )


def table(ranges: dict[str, tuple[float, float]], checks: int) -> tuple[float, str]:
    """The seconds that it takes to build, and its errors: claimed, and at more points."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["VOIDCOSMO_CACHE"] = folder
        start = time.perf_counter()
        built = emulator.Emulator(vc.Cosmology(), ranges, [0.5])
        seconds = time.perf_counter() - start
        # Half of the values lie at an end of their range.
        unit = np.random.default_rng(77).uniform(-0.5, 1.5, (len(ranges), 200)).clip(0, 1)
        columns = {name: np.full(200, value) for name, value in built.fixed.items()}
        for (name, (low, high)), row in zip(ranges.items(), unit, strict=True):
            columns[name] = low + row * (high - low)
        covered = np.flatnonzero(built.covers(columns))[:checks]
        columns = {name: column[covered] for name, column in columns.items()}
        exact = camb_runs.cached_camb(camb_runs.rows_of(columns), [0.5], None)
    worst = camb_runs.largest_miss(built(columns), exact)
    return (
        seconds,
        f"{built.runs} CAMB runs; own check {built.error:.3%}; {checks} more points {worst:.3%}",
    )


def tables(small: bool) -> None:
    camb_tables({name: getattr(vc.Cosmology(), name) for name in SHAPE}, [0.5])  # Loads CAMB.
    first = None
    for name, ranges in list(TABLES.items())[: 2 if small else None]:
        seconds, errors = table(ranges, 2 if small else 20)
        first = first or seconds
        print(f"{name}: {seconds:.1f} s, {seconds / first:.1f} times the first; {errors}")


if __name__ == "__main__":
    likelihood()
    against_pysif()
    if {"--table", "--small"} & set(sys.argv):
        tables("--small" in sys.argv)
