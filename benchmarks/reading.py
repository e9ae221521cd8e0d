"""A clean text file against numpy.loadtxt: python benchmarks/reading.py"""

import io
import tempfile
import warnings
from pathlib import Path

import numpy as np
from common import best_of

import voidcosmo as vc

# One block is repeated, to write the file quickly.
warnings.filterwarnings("ignore", ".*duplicates")

np.savetxt(block := io.BytesIO(), np.random.default_rng(0).random((200_000, 3)) * 500, fmt="%.5f")
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "tracers.txt"
    for copies, repeats in [(10, 5), (100, 2)]:
        path.write_bytes(block.getvalue() * copies)
        plain, ours = (
            best_of(repeats, lambda: np.loadtxt(path)),
            best_of(repeats, lambda: vc.read_tracers(path, box=500)),
        )
        print(f"{200_000 * copies:,} rows: {ours:.2f} s, {ours / plain:.2f}x numpy.loadtxt")
