"""Threshold radii against brute force, on awkward tracers."""

import numpy as np
import pytest
from helpers import brute_radius, holey

import voidcosmo as vc

pytestmark = pytest.mark.filterwarnings("ignore:.*(fill only part|span only|are duplicates)")


def radii(tracers, centres, threshold, r_max):
    """By input row, with inf for a void that was dropped as too large."""
    cleaned = vc.clean(
        tracers,
        vc.Voids(centres),
        threshold,
        recipe="paper",
        select=(),
        overlap="none",
        r_min=0,
        r_max=r_max,
    )
    found = np.full(len(centres), np.inf)
    found[cleaned.input_index] = cleaned.radii
    return found


def awkward(kind, rng, size):
    if kind == "holes":
        return holey(rng.integers(1000), 4000, size)[0]
    if kind == "clumps":
        clumps = rng.random((15, 3))[rng.integers(15, size=3000)] + rng.normal(0, 0.01, (3000, 3))
        return np.vstack([clumps % 1, rng.random((300, 3))]) * size
    if kind == "lattice":  # Ties, duplicates, and points on both faces.
        return rng.integers(0, 9, (1500, 3)) / 8 * size
    return rng.random((int(rng.integers(1, 8)), 3)) * size


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", ["holes", "clumps", "lattice", "handful"])
@pytest.mark.parametrize("seed", range(4))
def test_radii_equal_brute_force(seed, kind, dtype):
    rng = np.random.default_rng(seed)
    size = np.array([[64.0] * 3, [128.0, 48.0, 80.0]][seed % 2])
    origin = [0 * size, -size / 2, np.array([250.0, -31.0, 1000.0]), 0 * size][seed]
    threshold, r_max = [-0.7, -0.3, -0.9, -0.05][seed], size.min() / 2
    points = (awkward(kind, rng, size) + origin).astype(dtype)
    centres = (
        np.vstack([rng.random((30, 3)), (rng.integers(0, 8, (10, 3)) + 0.5) / 8]) * size + origin
    )
    exact = [brute_radius(points, centre, size, threshold, r_max) for centre in centres]
    found = radii(vc.Tracers(points, size, origin=origin), centres, threshold, r_max)
    np.testing.assert_allclose(found, exact, rtol=1e-10)


def test_the_largest_crossing_wins_over_the_first():
    rng = np.random.default_rng(0)
    points = rng.random((20_000, 3)) * 100
    points = np.vstack(
        [points[np.linalg.norm(points - 50, axis=1) > 30], 50 + rng.normal(0, 0.5, (200, 3))]
    )
    (found,) = radii(vc.Tracers(points, 100), [[50, 50, 50]], -0.7, 50)
    assert found == pytest.approx(brute_radius(points, 50, 100, -0.7, 50)) and found > 30


def test_weighted_radii_equal_brute_force():
    points, centres = holey(1)
    weights = np.random.default_rng(1).lognormal(3, 1, len(points)) * (
        np.arange(len(points)) % 9 > 0
    )
    exact = [brute_radius(points, centre, 100, -0.6, 50, weights) for centre in centres]
    np.testing.assert_allclose(
        radii(vc.Tracers(points, 100, weights=weights), centres, -0.6, 50), exact
    )


def test_between_walls_a_sphere_stops_at_the_nearest_face():
    points, centres = holey(2, holes=30)
    room = np.minimum(centres, 100 - centres).min(axis=1)
    exact = [
        brute_radius(points, c, 100, -0.7, r, periodic=False)
        for c, r in zip(centres, room, strict=True)
    ]
    assert 3 < np.isfinite(exact).sum() < 27
    np.testing.assert_allclose(
        radii(vc.Tracers(points, 100, periodic=False), centres, -0.7, 50), exact
    )


@pytest.mark.parametrize("periodic", [True, False])
def test_maximal_radii_are_exact_at_their_new_centres(periodic):
    points, _ = holey(3, holes=20)
    cleaned = vc.clean(vc.Tracers(points, 100, periodic=periodic))
    room = (
        np.full(len(cleaned), 50)
        if periodic
        else np.minimum(cleaned.centres, 100 - cleaned.centres).min(axis=1)
    )
    exact = [
        brute_radius(points, c, 100, -0.7, r, periodic=periodic)
        for c, r in zip(cleaned.centres, room, strict=True)
    ]
    assert len(cleaned) >= 3
    np.testing.assert_allclose(cleaned.radii, exact)
