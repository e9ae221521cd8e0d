"""The likelihood against a CAMB call, and `size_function` against pysif if it is installed.

    python benchmarks/theory.py [--table]

--table also builds σ's table for six free parameters, from an empty cache, and checks it.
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
from voidcosmo.cli.executors import executor_for
from voidcosmo.statistics.counts import Binned
from voidcosmo.theory import emulator, variance
from voidcosmo.theory.boltzmann import camb_tables
from voidcosmo.theory.cosmology import SHAPE

ROOT = Path(__file__).parents[1]
BIAS = vc.Gaussian(2.0, 0.1)
RANGES = {
    "omegam": (0.15, 0.55),
    "h": (0.6, 0.8),
    "omegab": (0.04, 0.06),
    "ns": (0.9, 1.02),
    "mnu": (0.0, 0.5),
    "w": (-1.4, -0.6),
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
    sample = vc.Sample(Binned(box.edges, box.counts, np.ones((10, bins), bool), record), BIAS)
    sample.stack = dataclasses.replace(box.stack, shares=np.full(10, 0.1))
    return sample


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


def table() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["VOIDCOSMO_CACHE"] = folder
        with executor_for({"workers": 2}) as (executor, _):
            start = time.perf_counter()
            built = emulator.Emulator(vc.Cosmology(), RANGES, [0.5], executor)
            seconds = time.perf_counter() - start
            rng = np.random.default_rng(77)
            points = [
                built.fixed | {name: rng.uniform(*ends) for name, ends in RANGES.items()}
                for _ in range(20)
            ]
            exact = emulator.cached_camb(points, [0.5], executor)
    errors = built({name: np.array([point[name] for point in points]) for name in SHAPE}) - exact
    worst = np.abs(errors[:, :, variance.LN_SIGMA, emulator.CHECKED]).max()
    print(
        f"six parameters: {built.runs} CAMB runs, {seconds:.0f} s; own check "
        f"{built.error:.3%}; 20 more points {worst:.3%}"
    )


if __name__ == "__main__":
    likelihood()
    against_pysif()
    if "--table" in sys.argv:
        table()
