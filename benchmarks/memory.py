"""Clean 10⁸ tracers, made by tiling a box: python benchmarks/memory.py TRACERS"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
from common import shuffled
from scaling import tiled

import voidcosmo as vc

box = shuffled(Path(sys.argv[1]))
tracers = tiled(box, len(box), (4, 4, int(np.ceil(1e8 / 16 / len(box)))))
start = time.perf_counter()
cleaned = vc.clean(tracers, progress=True)
peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(
    f"{len(tracers):,} tracers, {len(cleaned):,} voids, {time.perf_counter() - start:.0f} s; the "
    f"process peaked at {peak / len(tracers):.1f} bytes a tracer, the input's 12 included"
)
