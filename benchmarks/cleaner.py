"""The cleaner against a k-d tree: python benchmarks/cleaner.py TRACERS VOIDS [--full]

The baseline is timed on a tenth of the voids, and scaled up. --full times it on all of them, and
adds the gain from a second thread and the time of each step.
"""

import argparse
import functools
from pathlib import Path
from typing import Any

import numpy as np
from common import best_of, kd_tree_radii, shuffled, timed

import voidcosmo as vc
from voidcosmo.cleaning.pipeline import Cleaning
from voidcosmo.cleaning.settings import TESTS, Settings
from voidcosmo.support.threads import Threads

THRESHOLD, R_MAX = -0.7, 60.0


def baseline(tracers: vc.Tracers, voids: vc.Voids, stride: int) -> float:
    """Seconds for every void's radius. Also checks the cleaner's radii against those found."""
    centres = voids.centres[::stride]
    tree, _ = timed(lambda: kd_tree_radii(tracers, centres[:0], THRESHOLD, R_MAX))
    seconds, exact = timed(lambda: kd_tree_radii(tracers, centres, THRESHOLD, R_MAX))
    seconds = tree + (seconds - tree) * len(voids) / len(centres)
    every = vc.clean(
        tracers, vc.Voids(centres), recipe="paper", select=(), overlap="none", r_min=0, r_max=R_MAX
    )
    error = np.abs(every.radii - exact[every.input_index]).max()
    print(
        f"baseline {seconds:.1f} s; {len(every)} radii differ from it by at most {error:.0e} Mpc/h"
    )
    return seconds


def clean(tracers: vc.Tracers, voids: vc.Voids | None, threads: int, **options: Any) -> None:
    """From bare positions, so that checking them is timed too."""
    checked = vc.Tracers(tracers.positions, tracers.box)
    vc.clean(checked, voids, THRESHOLD, r_max=R_MAX, threads=threads, progress=False, **options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracers", type=Path)
    parser.add_argument("voids", type=Path)
    parser.add_argument("--full", action="store_true")
    arguments = parser.parse_args()
    tracers, voids = shuffled(arguments.tracers), vc.read_voids(arguments.voids)
    seconds = baseline(tracers, voids, 1 if arguments.full else 10)
    jobs: dict[str, tuple[vc.Voids | None, dict[str, Any]]] = {
        "paper, all three tests": (voids, {"recipe": "paper", "select": TESTS}),
        "paper, every centre rescaled": (voids, {"recipe": "paper", "select": ()}),
        "maximal, with no finder": (None, {}),
    }
    for name, (given, options) in jobs.items():
        two = best_of(5, functools.partial(clean, tracers, given, 2, **options))
        print(f"{name}: {two:.3f} s, {seconds / two:.0f}x the baseline")
        if arguments.full:
            one = best_of(3, functools.partial(clean, tracers, given, 1, **options))
            run = Cleaning(tracers, given, Settings(THRESHOLD, r_max=R_MAX, **options), Threads(2))
            run.run()
            steps = ", ".join(f"{step} {1000 * time:.0f}" for step, time in run.seconds.items())
            print(f"    two threads gain {one / two:.2f}x; ms: {steps}")


if __name__ == "__main__":
    main()
