"""Peak memory, on a box tiled to 10⁸ tracers.

python benchmarks/memory.py TRACERS [--double] [--millions 100]
"""

import argparse
import resource
from pathlib import Path

import numpy as np
from common import shuffled, tiled, timed

import voidcosmo as vc


def peak() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tracers", type=Path)
    parser.add_argument("--double", action="store_true")
    parser.add_argument("--millions", type=float, default=100)
    arguments = parser.parse_args()
    box = shuffled(arguments.tracers)
    copies = 1e6 * arguments.millions / len(box)
    side = round(copies ** (1 / 3))
    tiles = (side, side, int(np.ceil(copies / side**2)))
    tracers = tiled(box, len(box), tiles, np.float64 if arguments.double else np.float32)
    seconds, cleaned = timed(lambda: vc.clean(tracers, threads=2))
    print(
        f"{len(tracers):,} tracers, {len(cleaned):,} voids, {seconds:.0f} s; the process peaked at "
        f"{peak() / len(tracers):.1f} bytes a tracer, with the input's {3 * tracers.positions.itemsize}"
    )


if __name__ == "__main__":
    main()
