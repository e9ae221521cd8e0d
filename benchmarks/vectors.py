"""Whether the cleaner's inner loops use vector instructions here: python benchmarks/vectors.py

It compiles each afresh, and fails unless the named operation acts on vectors.
"""

import re
import sys

import numba
import numpy as np

from voidcosmo.cleaning import spheres
from voidcosmo.cleaning.mesh import build_mesh
from voidcosmo.geometry.box import Box
from voidcosmo.support.threads import Threads

points = np.random.default_rng(0).random((1000, 3), np.float32)
mesh = build_mesh(points, None, Box((1.0, 1.0, 1.0)), 0.1, Threads())
centre, near, scores = (0.5, 0.5, 0.5), np.zeros((4, 8), np.float32), np.zeros(64, np.int32)
LOOPS = {
    "counts in a sphere": (spheres._weight_within, (mesh, centre, 0.2, 0.1), "fmul", "double"),
    "scores of trial centres": (
        spheres._score_corners, (near, 8, points[:8], 0.5, scores), "fmul", "float",
    ),
}  # fmt: skip

scalar = []
for name, (function, arguments, operation, kind) in LOOPS.items():
    compiled = numba.njit(error_model="numpy")(function.py_func)
    compiled(*arguments)
    code = compiled.inspect_llvm(compiled.signatures[0])
    lanes = max(map(int, re.findall(rf"= {operation} [a-z ]*<(\d+) x {kind}>", code)), default=1)
    print(f"{name}: {lanes} at a time")
    scalar += [name] * (lanes == 1)
sys.exit(f"not vectorised: {', '.join(scalar)}" if scalar else 0)
