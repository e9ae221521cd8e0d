"""Timing, boxes to time, and the baseline."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

import voidcosmo as vc

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    """The wall time in seconds, and the result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_of(repeats: int, work: Callable[[], object]) -> float:
    """The shortest wall time, in seconds."""
    return min(timed(work)[0] for _ in range(repeats))


def shuffled(path: Path) -> vc.Tracers:
    tracers = vc.read_tracers(path)
    return vc.Tracers(
        np.random.default_rng(0).permutation(tracers.positions), tracers.box, tracers.redshift
    )


def tiled(
    tracers: vc.Tracers, number: int, tiles: tuple[int, int, int], dtype: type = np.float32
) -> vc.Tracers:
    """Copies of the first `number` tracers, side by side."""
    shifts = (np.indices(tiles).reshape(3, -1).T * tracers.box).astype(dtype)
    positions = tracers.positions[:number, None].astype(dtype) + shifts
    return vc.Tracers(positions.reshape(-1, 3), np.multiply(tiles, tracers.box))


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
