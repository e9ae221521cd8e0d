"""Timing, and the baseline."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

import voidcosmo as vc


def best_of(repeats: int, work: Callable[[], object]) -> float:
    """The shortest wall time, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def shuffled(path: Path) -> vc.Tracers:
    tracers = vc.read_tracers(path)
    return vc.Tracers(
        np.random.default_rng(0).permutation(tracers.positions), tracers.box, tracers.redshift
    )


def kd_tree_radii(tracers: vc.Tracers, centres: NDArray, threshold: float, r_max: float) -> NDArray:
    """Exact threshold radii as one would write them with SciPy; r_max where there is none."""
    box, points = tracers.box, tracers.positions.astype(float) % tracers.box
    tree = cKDTree(points, boxsize=box, balanced_tree=False, compact_nodes=False)
    allowed = (1 + threshold) * len(points) / box**3 * 4 * np.pi / 3
    radii = []
    for centre in centres % box:
        gaps = np.abs(points[tree.query_ball_point(centre, r_max)] - centre)
        edges = np.append(np.sort(np.linalg.norm(np.minimum(gaps, box - gaps), axis=1)), r_max)
        radii.append(edges[np.arange(len(edges)) <= allowed * edges**3][-1])
    return np.array(radii)
