"""The cleaner against a k-d tree, and against its starting points.

python benchmarks/cleaner.py TRACERS VOIDS [--no-speed]
"""

import sys
import time
from pathlib import Path

import numpy as np
from common import best_of, kd_tree_radii, shuffled

import voidcosmo as vc
from voidcosmo.cleaning.pipeline import Cleaning
from voidcosmo.cleaning.seeds import density_minima
from voidcosmo.cleaning.settings import Settings
from voidcosmo.support.threads import Threads


def speed(tracers: vc.Tracers, voids: vc.Voids) -> None:
    start = time.perf_counter()
    exact = kd_tree_radii(tracers, voids.centres, -0.7, 60)
    baseline = time.perf_counter() - start
    every = vc.clean(tracers, voids, recipe="paper", select=(), overlap="none", r_min=0, r_max=60)
    error = np.abs(every.radii - exact[every.input_index]).max()
    print(
        f"baseline {baseline:.1f} s; {len(every)} of {len(voids)} radii "
        f"differ from it by at most {error:.0e} Mpc/h"
    )
    jobs = {
        "paper, all three tests": (
            voids,
            {"recipe": "paper", "select": ("radius", "central-density", "contrast")},
        ),
        "paper, every centre rescaled": (voids, {"recipe": "paper", "select": ()}),
        "maximal, from minima": (None, {}),
    }
    for name, (given, options) in jobs.items():

        def clean(threads: int, given: vc.Voids | None = given, options: dict = options) -> None:
            vc.clean(
                vc.Tracers(tracers.positions, tracers.box),
                given,
                r_max=60,
                threads=threads,
                **options,
            )

        one, two = best_of(3, lambda: clean(1)), best_of(5, lambda: clean(2))
        run = Cleaning(tracers, given, Settings(r_max=60, **options), Threads(2))
        run.run()
        steps = ", ".join(f"{step} {1000 * seconds:.0f}" for step, seconds in run.seconds.items())
        print(
            f"{name}: {two:.3f} s, {baseline / two:.0f}x the baseline; two "
            f"threads gain {one / two:.2f}x; ms: {steps}"
        )


def independence(tracers: vc.Tracers, voids: vc.Voids) -> None:
    minima = density_minima(Cleaning(tracers, voids, Settings(), Threads(2)).field, -0.7)
    more = np.random.default_rng(1).random((40_000, 3)) * tracers.box
    starts = {
        "minima": None,
        "finder": voids,
        "both and 40,000 more": vc.Voids(np.vstack([minima, voids.centres, more])),
    }
    for name, given in starts.items():
        cleaned = vc.clean(tracers, given)
        large = (cleaned.radii > 3 * cleaned.record.region.separations[0]).sum()
        print(
            f"{name}: {cleaned.record.started} starting points, {large} voids above three separations"
        )


if __name__ == "__main__":
    catalogues = shuffled(Path(sys.argv[1])), vc.read_voids(sys.argv[2])
    if "--no-speed" not in sys.argv:
        speed(*catalogues)
    independence(*catalogues)
