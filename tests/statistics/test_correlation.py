"""The void-galaxy correlation, against pair counts and planted signals."""

import dataclasses
import json

import numpy as np
import pytest
from helpers import DATA, holey
from scipy.spatial import KDTree

import voidcosmo as vc
from voidcosmo.cleaning.pipeline import Cleaning
from voidcosmo.cleaning.settings import Settings
from voidcosmo.formats.sky.masks import read_mask
from voidcosmo.geometry.footprint import Footprint
from voidcosmo.geometry.pixels import Rings
from voidcosmo.geometry.sky import to_cartesian, to_sky
from voidcosmo.statistics import jackknife
from voidcosmo.statistics.correlation import clean_and_correlate, correlate_cleaning
from voidcosmo.support.threads import Threads
from voidcosmo.theory import background

POINTS, HOLLOWS = holey(0, holes=30)
WEIGHTS = np.random.default_rng(1).uniform(0.5, 2, len(POINTS))
TRACERS = vc.Tracers(POINTS, 100, 0.5, redshift_space=True)
GIVEN = vc.Voids(HOLLOWS, np.linspace(6, 16, len(HOLLOWS)))
FIDUCIAL, GRID = {"omegam": 0.3}, np.linspace(0, 1, 5000)
DISTANCES = background.radial_distance(FIDUCIAL, GRID)


def legendre(mu):
    return 1.5 * mu**2 - 0.5


def pair_count(centres, radii, edges, axis, weights):
    """Each void's monopole and quadrupole, from every pair in the periodic box."""
    rows = []
    for centre, radius in zip(centres, radii, strict=True):
        offsets = (POINTS - centre + 50) % 100 - 50
        away = np.linalg.norm(offsets, axis=1)
        expected = weights.sum() / 1e6 * 4 / 3 * np.pi * np.diff((edges * radius) ** 3)
        plain, tilted = (
            np.histogram(away - 1e-10, edges * radius, weights=weights * factor)[0] / expected
            for factor in (1, legendre(offsets[:, axis] / away))
        )
        rows.append(np.concatenate([plain - 1, 5 * tilted]))
    return np.array(rows)


def both(correlation):
    return np.concatenate([correlation.monopole, correlation.quadrupole])


@pytest.mark.parametrize("axis", "xyz")
def test_it_equals_a_count_of_pairs(axis):
    tracers = vc.Tracers(POINTS, 100, weights=WEIGHTS, redshift_space=axis)
    found = vc.correlate(tracers, GIVEN, regions=len(GIVEN))
    each = pair_count(HOLLOWS, GIVEN.radii, found.edges, "xyz".index(axis), WEIGHTS)
    np.testing.assert_allclose(both(found), each.mean(axis=0), atol=1e-9)
    # With one void to a region, the jackknife is the covariance of a mean.
    np.testing.assert_allclose(found.covariance, np.cov(each.T) / len(each), atol=1e-9)
    assert (found.axis, found.voids, found.cores) == (axis, len(GIVEN), False)
    other = vc.correlate(tracers, GIVEN, axis=1, regions=len(GIVEN))
    np.testing.assert_allclose(found.axis_quadrupoles[1], other.quadrupole)
    np.testing.assert_allclose(found.axis_errors[1], other.quadrupole_error, atol=1e-12)


def test_the_tracer_on_a_spheres_surface_is_inside():
    spheres = vc.clean(TRACERS, overlap="none")
    found = vc.correlate(TRACERS, spheres, reach=1.5, bins=12)
    each = pair_count(spheres.centres, spheres.radii, found.edges, 2, np.ones(len(POINTS)))
    np.testing.assert_allclose(both(found), each.mean(axis=0), atol=1e-9)
    assert found.mean_radius == pytest.approx(spheres.radii.mean())


def test_by_default_it_stacks_every_sphere_of_a_lattice_that_is_below_the_threshold():
    found = vc.correlate(TRACERS, threshold=-0.5)
    allowed = 0.5 * len(POINTS) / 1e6 * 4 / 3 * np.pi
    most = int(allowed * 14**3)
    radius, side = np.cbrt((most + 0.5) / allowed), (np.arange(7) + 0.5) * 100 / 7
    lattice = np.array(np.meshgrid(side, side, side)).reshape(3, -1).T
    counts = KDTree(POINTS, boxsize=100).query_ball_point(lattice, radius, return_length=True)
    cores = lattice[counts <= most]
    each = pair_count(cores, np.full(len(cores), radius), found.edges, 2, np.ones(len(POINTS)))
    np.testing.assert_allclose(both(found), each.mean(axis=0), atol=1e-9)
    assert found.cores and found.shell_voids == (len(cores),) and found.calibrated() is found


@pytest.mark.parametrize("periodic", [True, False])
def test_every_way_to_the_calibrated_stack_gives_the_same(periodic):
    tracers = vc.Tracers(POINTS, 100, periodic=periodic)
    direct = vc.correlate(tracers, threshold=-0.4, threads=1)
    paper = Cleaning(tracers, GIVEN, Settings(-0.4, "paper"), Threads(3))
    cleaned = paper.run()
    ways = [
        vc.correlate(tracers, GIVEN, -0.4, bins=5).calibrated(),
        vc.correlate(tracers, cleaned).calibrated(),
        clean_and_correlate(tracers, -0.4)[1],
        correlate_cleaning(tracers, paper, cleaned),
    ]
    for way in ways:
        np.testing.assert_array_equal(both(way), both(direct))
        np.testing.assert_array_equal(way.covariance, direct.covariance)
    with pytest.raises(ValueError, match="too few. Use a shallower threshold"):
        vc.correlate(tracers, GIVEN, threshold=-0.999).calibrated()


MONOPOLE, QUADRUPOLE = np.array([-0.8, 0.5, 0.2]), np.array([0, 0.4, 0])


def planted(points, centres, radius, sights, rng):
    """Thin uniform points to MONOPOLE and QUADRUPOLE, in shells one radius thick."""
    away, nearest = KDTree(centres).query(points)
    mu = np.einsum("ij,ij->i", points - centres[nearest], sights[nearest]) / away
    shell = np.minimum(away // radius, 3).astype(int)
    contrast = np.append(MONOPOLE, 0)[shell] + np.append(QUADRUPOLE, 0)[shell] * legendre(mu)
    return points[2 * rng.random(len(points)) < 1 + contrast]


def check_planted(found, mean_over_background):
    expected = np.concatenate([1 + MONOPOLE, QUADRUPOLE]) / mean_over_background
    expected[:3] -= 1
    errors = np.sqrt(found.covariance.diagonal())
    assert (
        (np.abs(both(found) - expected) < 4 * errors).all() and errors[4] < 0.03 and errors[5] < 0.1
    )


def test_walls_neither_dilute_the_signal_nor_add_one():
    rng, side = np.random.default_rng(0), np.arange(6) * 60 + 30.0
    centres = np.array([(x, y, 11) for x in side for y in side])
    points = rng.random((300_000, 3)) * (360, 360, 26)
    kept = planted(points, centres, 10, np.tile([0, 0, 1], (36, 1)), rng)
    tracers = vc.Tracers(kept, (360, 360, 26), periodic=False, origin=0)
    voids = vc.Voids(centres, np.full(36, 10))
    check_planted(vc.correlate(tracers, voids, bins=3, regions=36), 2 * len(kept) / len(points))


def test_nor_do_a_surveys_edges_holes_and_selection():
    rng, rings, near, far = np.random.default_rng(0), Rings(0.5), 585.0, 615.0
    ra, dec, _ = rings.cells(np.arange(rings.starts[-1]))
    seen = (ra < 48) & (np.abs(dec) < 18) & (rng.random(len(ra)) > 0.1)
    mask = Footprint(rings, seen * np.where(ra < 24, 1, 0.6))
    ra, dec = np.meshgrid(np.arange(8) * 6.5 + 1.2, np.arange(6) * 6.5 - 16.5)
    sights = to_cartesian(ra.ravel(), dec.ravel())
    sights = sights[mask.completeness(ra.ravel(), dec.ravel()) > 0]

    number, top = 700_000, np.sin(np.radians(19))
    ra, dec = rng.uniform(-1, 49, number), np.degrees(np.arcsin(rng.uniform(-top, top, number)))
    distances = np.cbrt(rng.uniform(near**3, far**3, number))
    falling = np.exp((near - distances) / 40)
    observed = rng.random(number) < mask.completeness(ra, dec) * falling
    points = to_cartesian(ra, dec, distances)[observed]
    kept = planted(points, 598 * sights, 10, sights, rng)
    ra, dec, distances = to_sky(kept)
    survey = vc.Survey(
        vc.SkyTracers(ra, dec, np.interp(distances, DISTANCES, GRID)),
        mask=mask,
        redshift_range=np.interp([near, far], DISTANCES, GRID),
        fiducial=FIDUCIAL,
        nz=(GRID, np.exp((near - DISTANCES) / 40)),
    )
    voids = vc.Voids(598 * sights, np.full(len(sights), 10))
    found = vc.correlate(survey, voids, bins=3, regions=len(voids))
    assert found.voids == len(voids) and found.axis is None
    check_planted(found, 2 * len(kept) / len(points))
    profile = vc.stacked_profile(survey, voids, bins=3)
    np.testing.assert_allclose(profile.density[[0, 2]] - 1, found.monopole[[0, 2]], atol=0.02)
    with pytest.raises(ValueError, match="its own line of sight"):
        vc.correlate(survey, voids, axis="z")


def test_unclustered_points_in_the_boss_footprint_give_no_quadrupole(shared):
    mask = read_mask(shared / "public/boss_masks/DR12v5_CMASS_South_mask.fits")
    rng, number = np.random.default_rng(0), 500_000
    ra, dec = rng.uniform(-50, 50, number), np.degrees(np.arcsin(rng.uniform(-0.3, 0.7, number)))
    cubes = np.interp([0.45, 0.6], GRID, DISTANCES) ** 3
    z = np.interp(np.cbrt(rng.uniform(*cubes, number)), DISTANCES, GRID)
    kept = rng.random(number) < mask.completeness(ra, dec) * np.exp((0.45 - z) / 0.2)
    galaxies = vc.SkyTracers(ra[kept], dec[kept], z[kept])
    survey = vc.Survey(galaxies, mask=mask, redshift_range=(0.45, 0.6), fiducial=FIDUCIAL)
    found = vc.correlate(survey)
    outer, inverse = found.quadrupole[8:], np.linalg.inv(found.covariance[32:, 32:])
    assert found.voids > 200 and outer @ inverse @ outer / found.hartlap(16) < 39  # p = 0.001
    assert np.abs(found.monopole[-8:].mean()) < 0.01


def test_regions_are_compact_and_equally_full():
    centres = np.random.default_rng(0).random((6400, 3)) * (200, 100, 100)
    members = jackknife.split(centres, 54)
    assert sorted(np.concatenate(members)) == list(range(6400))
    assert np.ptp([len(rows) for rows in members]) <= 1
    assert max(np.ptp(centres[rows], axis=0).max() for rows in members) < 2 * (2e6 / 54) ** (1 / 3)
    counts = [jackknife.count_regions(None, 5000, volume, 20.0) for volume in (5e6, 2e7, 1e8, 1e10)]
    assert counts == [23, 64, 100, 512]


def test_the_correction_makes_the_inverse_covariance_unbiased():
    found = dataclasses.replace(vc.correlate(TRACERS, GIVEN), regions=30)
    draws = np.random.default_rng(0).normal(size=(2000, 30, 10))
    inverses = np.linalg.inv([np.cov(rows.T) for rows in draws])
    assert inverses.trace(axis1=1, axis2=2).mean() / 10 == pytest.approx(found.hartlap(10), 0.02)
    # The mean of ten points, fitted with each noisy covariance: its true and its quoted variance.
    information = inverses.sum(axis=(1, 2))
    scatter = ((inverses.sum(axis=1) / information[:, None]) ** 2).sum(axis=1).mean()
    assert scatter / (1 / information).mean() == pytest.approx(found.percival(10, 1), rel=0.02)
    with pytest.raises(ValueError, match="30 jackknife regions cannot give"):
        found.hartlap(26)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"voids": vc.Voids(HOLLOWS)}, "with radii"),
        ({"voids": vc.Voids(HOLLOWS, 1000 * GIVEN.radii)}, "wider than the whole volume"),
        ({"voids": HOLLOWS}, "must be Voids"),
        ({"voids": GIVEN, "regions": 100}, "cannot fill 100 regions"),
        ({"voids": GIVEN[:1]}, "at least two voids"),
        ({"axis": "w"}, "axis must be"),
        ({"reach": 150}, "in void radii"),
        ({"threshold": 0.3}, "use -0.7"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        vc.correlate(TRACERS, **options)


def test_the_first_format_opens_whole(tmp_path):
    found = vc.Correlation.load(DATA / "correlation_v1.json")
    stored = json.loads((DATA / "correlation_v1.json").read_text())
    assert found.quadrupole.tolist() == stored["quadrupole"] and found.axis == "z"
    assert found.calibrated().covariance.tolist() == stored["core_stack"]["covariance"]
    assert found.region.box.size == (100, 100, 100) and found.region.redshifts == (0.5,)
    found.save(tmp_path / "again.json")
    again = vc.Correlation.load(tmp_path / "again.json")
    assert again.region == found.region and repr(again) == repr(found)
    np.testing.assert_array_equal(again.axis_errors, found.axis_errors)


def entries(node):
    """Each (container, key) of a JSON tree, with only the first and last of each list."""
    keys = node if isinstance(node, dict) else {0, len(node) - 1} if node else ()
    for key in keys:
        yield node, key
        if isinstance(node[key], dict | list):
            yield from entries(node[key])


def test_a_damaged_file_is_refused_by_name_or_is_still_usable(tmp_path):
    path, rng = tmp_path / "damaged.json", np.random.default_rng(0)
    text, refused = (DATA / "correlation_v1.json").read_text(), 0
    junk = [None, True, -1, 0, 1e300, float("nan"), "x", [], {}, [[1]], 10**30]
    for _ in range(200):
        stored = json.loads(text)
        places = list(entries(stored))
        node, key = places[rng.integers(len(places))]
        if rng.random() < 0.2:
            del node[key]
        else:
            node[key] = junk[rng.integers(len(junk))]
        path.write_text(json.dumps(stored))
        try:
            found = vc.Correlation.load(path).calibrated()
        except ValueError as error:
            assert len(str(error)) < 400
            assert str(error).startswith((str(path), "this correlation is of"))
            refused += 1
        else:
            assert np.isfinite([*found.quadrupole_error, *found.region.separations]).all()
    assert refused > 130
