"""How much the maximal recipe's counts depend on its starting points.

    python benchmarks/starting_points.py TRACERS [VOIDS] [--threshold -0.7]

It counts voids with the recipe's own starts alone, with a finder's too, and with random ones too.
"""

import argparse
from pathlib import Path

import numpy as np
from common import shuffled

import voidcosmo as vc

# In mean separations.
EDGES = (2, 2.25, 2.5, 3, np.inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracers", type=Path)
    parser.add_argument("voids", type=Path, nargs="?")
    parser.add_argument("--threshold", type=float, default=-0.7)
    arguments = parser.parse_args()
    tracers, rng = shuffled(arguments.tracers), np.random.default_rng(1)
    starts: dict[str, vc.Voids | None] = {"own": None}
    if arguments.voids:
        starts["and the finder's"] = vc.read_voids(arguments.voids)
    for share in (100, 10):
        places = rng.random((len(tracers) // share, 3)) * tracers.box + tracers.bounds.origin
        starts[f"and one at random for every {share} tracers"] = vc.Voids(places)
    print("starting points; then voids from", *EDGES[:-1], "mean separations")
    for name, given in starts.items():
        cleaned = vc.clean(tracers, given, arguments.threshold)
        counts = np.histogram(cleaned.radii / cleaned.record.region.separations[0], EDGES)[0]
        print(f"{name}: {cleaned.record.started};", *counts)


if __name__ == "__main__":
    main()
