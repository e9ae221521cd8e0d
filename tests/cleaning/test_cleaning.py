"""The recipes: their steps, their rules, and what must not change the result."""

import subprocess
import sys

import numpy as np
import pytest
from helpers import distances, holey
from scipy import ndimage

import voidcosmo as vc
from voidcosmo.cleaning import box_space
from voidcosmo.cleaning.pipeline import Cleaning
from voidcosmo.cleaning.settings import Settings
from voidcosmo.cleaning.tophat_minima import emptiest
from voidcosmo.support import resources
from voidcosmo.support.threads import Threads

POINTS, HOLLOWS = holey(0, 20_000, holes=25)
TRACERS = vc.Tracers(POINTS, 100.0, 0.0)
SEEDS = np.vstack([HOLLOWS, np.random.default_rng(1).random((300, 3)) * 100])


@pytest.mark.parametrize("options", [{}, {"recipe": "paper"}, {"minima": True}, {"weighted": True}])
def test_order_and_threads_change_nothing(options):
    options, rng = dict(options), np.random.default_rng(2)
    minima, weights = (
        options.pop("minima", False),
        rng.random(len(POINTS)) if options.pop("weighted", False) else None,
    )
    rows, order = rng.permutation(len(POINTS)), rng.permutation(len(SEEDS))
    first = vc.clean(
        vc.Tracers(POINTS, 100, weights=weights),
        None if minima else vc.Voids(SEEDS),
        threads=1,
        **options,
    )
    shuffled = vc.Tracers(POINTS[rows], 100, weights=None if weights is None else weights[rows])
    second = vc.clean(shuffled, None if minima else vc.Voids(SEEDS[order]), threads=3, **options)
    assert len(first) > 5 and first.record == second.record
    np.testing.assert_array_equal(first.centres, second.centres)
    np.testing.assert_array_equal(first.radii, second.radii)
    np.testing.assert_array_equal(
        first.input_index, np.where(second.input_index < 0, -1, order[second.input_index])
    )


@pytest.mark.parametrize(
    ("recipe", "wrap"), [("paper", True), ("paper", False), ("maximal", False)]
)
def test_translation_changes_nothing(recipe, wrap):
    shift = np.array([37.0, -50.0, 81.5])
    moved = [(x + shift) % 100 if wrap else x + shift for x in (POINTS, SEEDS)]
    first = vc.clean(TRACERS, vc.Voids(SEEDS), recipe=recipe)
    second = vc.clean(vc.Tracers(moved[0], 100), vc.Voids(moved[1]), recipe=recipe)
    np.testing.assert_allclose(second.radii, first.radii, rtol=1e-9)
    assert distances(second.centres - first.centres, shift, 100).max() < 1e-6


def density_within(centres, radii):
    inside = [
        (distances(POINTS, c, 100) < r).sum()
        for c, r in zip(centres, np.broadcast_to(radii, len(centres)), strict=True)
    ]
    return np.array(inside) / (len(POINTS) / 1e6 * 4 / 3 * np.pi * np.power(radii, 3))


@pytest.mark.parametrize("test", ["radius", "central-density", "contrast"])
def test_each_selection_test_matches_its_definition(test):
    sizes = np.random.default_rng(3).uniform(2, 30, len(SEEDS))
    passed = {
        "radius": (sizes >= 4) & (sizes <= 25),
        "central-density": density_within(SEEDS, 2 * (1e6 / len(POINTS)) ** (1 / 3)) < 0.3,
        "contrast": density_within(SEEDS, 1.5 * sizes) >= 1.2 * density_within(SEEDS, sizes),
    }[test]
    cleaned = vc.clean(
        TRACERS,
        vc.Voids(SEEDS, sizes),
        recipe="paper",
        select=[test],
        r_min=4,
        r_max=25,
        min_contrast=1.2,
    )
    assert cleaned.record.removed[test] == (~passed).sum() > 0
    assert passed[cleaned.input_index].all()
    assert cleaned.record.started - sum(cleaned.record.removed.values()) == len(cleaned)


@pytest.mark.parametrize(
    ("rule", "column", "sign"),
    [
        ("largest", "radii", -1),
        ("lowest-central-density", "central_density", 1),
        ("highest-central-density", "central_density", -1),
        ("highest-contrast", "contrast", -1),
        ("lowest-contrast", "contrast", 1),
    ],
)
def test_overlap_rules_keep_the_void_that_they_name(rule, column, sign):
    rng = np.random.default_rng(4)
    voids = vc.Voids(
        SEEDS, central_density=rng.random(len(SEEDS)), contrast=1 + rng.random(len(SEEDS))
    )
    options = {"recipe": "paper", "select": (), "r_min": 3, "densities": "catalogue"}
    every, kept = vc.clean(TRACERS, voids, overlap="none", **options), []
    for row in np.argsort(sign * getattr(every, column)):
        if (
            distances(every.centres[kept], every.centres[row], 100)
            >= every.radii[kept] + every.radii[row]
        ).all():
            kept.append(row)
    assert 5 < len(kept) < len(every)
    np.testing.assert_array_equal(
        vc.clean(TRACERS, voids, overlap=rule, **options).input_index, every.input_index[kept]
    )


def test_a_planted_void_is_found_from_off_centre():
    points = np.random.default_rng(5).random((60_000, 3)) * 100
    tracers = vc.Tracers(points[distances(points, (2, 50, 99), 100) > 20], 100)
    for voids in (None, vc.Voids([[12, 55, 92]])):
        cleaned = vc.clean(tracers, voids)
        assert distances(cleaned.centres[:1], (2, 50, 99), 100) < 3
        # (R³ - 20³) n = 0.3 R³ n̄, where n̄ is lower than n by the void's share of the box.
        assert cleaned.radii[0] == pytest.approx(20 / (1 - 0.3 * 0.9665) ** (1 / 3), rel=0.02)


def test_counts_from_two_separations_do_not_depend_on_the_starting_points():
    tracers = vc.demo_tracers()
    more = vc.Voids(np.random.default_rng(0).random((5000, 3)) * 512)
    alone, helped = (
        np.histogram(voids.radii / voids.record.region.separations[0], [2, 2.5, 3, 99])[0]
        for voids in (vc.clean(tracers), vc.clean(tracers, more))
    )
    assert (alone > 50).all()
    assert (abs(alone - helped) < 0.6 * np.sqrt(alone)).all()


def test_a_finders_voids_are_joined_by_ours_and_keep_their_index():
    alone = vc.clean(TRACERS)
    given = vc.Voids(alone.centres[:4] + 1.5, radii=[9.0] * 4)
    both = vc.clean(TRACERS, given)
    assert both.record.least_separations == alone.record.least_separations == 2
    assert both.record.started == alone.record.started + 4
    assert both.record.started - sum(both.record.removed.values()) == len(both)
    assert len(both) == pytest.approx(len(alone), abs=1) and len(both.steps["input"]) == 4
    assert sorted(both.input_index[both.input_index >= 0]) == [0, 1, 2, 3]
    for row in np.flatnonzero(both.input_index >= 0):
        gap = distances(both.centres[[row]], given.centres[both.input_index[row]], 100)
        assert gap < 0.5 * both.radii[row]


@pytest.mark.parametrize(
    "options", [{"select": "radius"}, {"densities": "catalogue"}, {"recipe": "paper"}]
)
def test_a_choice_among_the_finders_voids_gets_none_of_ours(options):
    cleaned = vc.clean(TRACERS, vc.Voids(HOLLOWS, np.full(len(HOLLOWS), 10.0)), **options)
    assert len(cleaned) > 3 and (cleaned.input_index >= 0).all()
    assert cleaned.record.started == len(HOLLOWS) and cleaned.record.least_separations == 3


@pytest.mark.parametrize("options", [{}, {"recipe": "paper", "select": (), "overlap": "largest"}])
def test_no_void_takes_the_place_of_one_above_r_max(options):
    every = vc.clean(TRACERS, vc.Voids(SEEDS), **options)
    r_max = every.radii[4:6].mean()
    some = vc.clean(TRACERS, vc.Voids(SEEDS), r_max=r_max, **options)
    np.testing.assert_array_equal(some.radii, every.radii[5:])
    assert some.record.removed["above-r-max"] == 5 and some.record.refilled == 0


def test_the_record_counts_large_voids_that_the_radius_test_dropped():
    sizes = np.where(np.arange(len(HOLLOWS)) < 3, 40.0, 10.0)
    cleaned = vc.clean(TRACERS, vc.Voids(HOLLOWS, sizes), recipe="paper", r_max=30)
    assert cleaned.record.refilled == 3


@pytest.mark.parametrize("weighted", [False, True])
def test_a_mesh_without_a_copy_of_the_tracers_finds_the_same_voids(monkeypatch, weighted):
    weights = np.random.default_rng(6).random(len(POINTS)) if weighted else None
    tracers = vc.Tracers(POINTS, 100, weights=weights)
    copied = vc.clean(tracers)
    monkeypatch.setattr(box_space, "MOST_COPIED", 0)
    cleaning = Cleaning(tracers, None, Settings(), Threads(2))
    assert np.shares_memory(cleaning.field.mesh.points, POINTS)
    indexed = cleaning.run()
    for column in ("centres", "radii", "contrast"):
        np.testing.assert_array_equal(getattr(indexed, column), getattr(copied, column))


def test_starts_are_the_minima_of_counts_in_spheres_of_cells():
    field = box_space.BoxSpace(TRACERS, Threads()).field
    centres, densities = emptiest(field, 8.0, 0.65)
    cells = round(100 / (8 * (4 / 3 * np.pi / 179) ** (1 / 3)))
    counts = np.histogramdd(POINTS, cells, [(0, 100)] * 3)[0]
    ball = ((np.indices((7, 7, 7)) - 3) ** 2).sum(axis=0) <= 12
    exact = ndimage.convolve(counts, ball, mode="wrap") / (ball.sum() * counts.mean())
    found = np.zeros(exact.shape, bool)
    places = tuple((centres * cells / 100).astype(int).T)
    found[places] = True
    np.testing.assert_allclose(densities, exact[places], rtol=1e-3)
    others = np.ones((3, 3, 3), bool)
    others[1, 1, 1] = False
    around = ndimage.minimum_filter(exact, footprint=others, mode="wrap")
    assert found[(exact < around) & (exact < 0.649)].all() and (exact <= around)[found].all()
    assert found.sum() == len(centres) > 20


@pytest.mark.parametrize(("recipe", "margin"), [("maximal", 1.4), ("paper", 1.0)])
def test_usable_volume_matches_the_margin_kept_from_walls(recipe, margin):
    cleaned = vc.clean(vc.Tracers(POINTS, 100, periodic=False), recipe=recipe)
    room = np.minimum(cleaned.centres, 100 - cleaned.centres).min(axis=1)
    assert len(cleaned) > 0 and (room >= margin * cleaned.radii).all()
    np.testing.assert_allclose(
        cleaned.record.region.usable_volume(np.array([0, 10, 60]))[0],
        [1e6, (100 - 20 * margin) ** 3, 0],
    )


def test_profile_matches_brute_force():
    cleaned = vc.clean(TRACERS)
    profile = vc.stacked_profile(TRACERS, cleaned, reach=2, bins=8)
    assert profile.enclosed[5] == pytest.approx(
        density_within(cleaned.centres, 1.5 * cleaned.radii).mean()
    )
    assert profile.enclosed[3] == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vc.clean(TRACERS, threshold=0.3), "use -0.7"),
        (lambda: vc.clean(TRACERS, overlap="larget"), "did you mean 'largest'"),
        (lambda: vc.clean(TRACERS, r_max=51), "half the box"),
        (lambda: vc.clean(TRACERS, vc.Voids(SEEDS * 1000)), "do not share a volume"),
        (lambda: vc.clean(TRACERS, vc.Voids(SEEDS / 1000)), "do not share a volume"),
        (lambda: vc.clean(TRACERS, vc.Voids(SEEDS * 0.7)), "length unit"),
        (lambda: vc.clean(TRACERS, vc.Voids(SEEDS - 50)), "same origin"),
        (lambda: vc.clean(vc.Tracers(POINTS, 140)), "only part of the box"),
        (
            lambda: vc.clean(TRACERS, vc.Voids(SEEDS), densities="catalogue", recipe="paper"),
            "central_density column",
        ),
        (lambda: vc.Tracers(POINTS * 1000, 100), "kpc/h"),
        (lambda: vc.Tracers(POINTS), "no box size"),
        (lambda: vc.Tracers(np.where(POINTS[7, 1] == POINTS, np.nan, POINTS), 100), "row 8.*NaN"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_job_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 1e5)
    with pytest.raises(ValueError, match="GB of memory.*subsample"):
        vc.clean(TRACERS)


def test_a_second_process_does_not_compile():
    vc.clean(TRACERS)
    code = (
        "import numpy as np, voidcosmo as vc; from voidcosmo.cleaning import spheres\n"
        "vc.clean(vc.Tracers(np.random.default_rng(0).random((3000, 3)), 1.0), threshold=-0.4)\n"
        "stats = spheres.climb.stats; print(len(stats.cache_hits), len(stats.cache_misses))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["1", "0"]
