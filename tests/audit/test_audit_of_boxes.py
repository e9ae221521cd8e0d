"""Faults made in simulated galaxies are found and named, and the sound galaxies are not flagged."""

import re

import numpy as np
import pytest
from astropy.table import Table

import voidcosmo as vc
from voidcosmo.audit import audit

pytestmark = pytest.mark.filterwarnings("error::voidcosmo.support.checks.Notice")
SIDE = 768.0
POINTS = np.array(vc.demo_tracers("haloes").positions, float)
X, Y, Z = POINTS.T / SIDE
CHANCE = np.random.default_rng(0).random(len(POINTS))


def findings(points=POINTS, side=SIDE, redshift_space="z", **options):
    return audit(vc.Tracers(points, side, 0.5, redshift_space=redshift_space, **options)).findings


def only(found, kind):
    assert [finding.kind for finding in found] == [kind]
    return found[0].message


def smeared(width):
    shifts = np.random.default_rng(1).normal(0, width, len(POINTS))
    return (POINTS + np.outer(shifts, [0, 0, 1])) % SIDE


def test_sound_boxes_are_not_flagged():
    assert findings() == findings(POINTS[CHANCE < 0.2]) == findings(smeared(4.6)) == ()
    assert findings(POINTS.round(1), weights=1 + CHANCE) == ()
    assert findings(POINTS[X < 0.4], (0.4 * SIDE, SIDE, SIDE), periodic=False) == ()
    assert audit(vc.demo_tracers()).findings == ()


@pytest.mark.parametrize("seed", range(3))
def test_unclustered_points_are_not_flagged_in_either_space(seed):
    points = np.random.default_rng(seed).uniform(0, SIDE, (3000 * 5**seed, 3))
    assert findings(points) == findings(points, redshift_space=False) == ()


@pytest.mark.parametrize(
    ("lost", "where"),
    [
        (abs(Y - 0.5) < 0.01, r"at y = 37\d.* to 39\d"),
        ((abs(X - 0.5) < 0.03) & (CHANCE < 0.6), r"at x = 3[56]\d.* to 4[01]\d"),
        ((abs(X - 0.5) < 0.03) & (abs(Z - 0.2) < 0.03), r"at x = 3\d\d to 4\d\d, z = 1"),
        ((X < 0.2) & (Y < 0.2) & (Z > 0.8), r"at x = 0 to 1.*, y = 0 to 1.*, z = (59|6).* to 768"),
    ],
    ids=["slab", "thinned slab", "column", "cube"],
)
def test_a_missing_part_is_placed_and_measured(lost, where):
    message = only(findings(POINTS[~lost]), "empty")
    assert re.search(where, message), message
    share, level = (float(number) / 100 for number in re.findall(r"([\d.]+)%", message))
    assert share * (1 - level) == pytest.approx(lost.mean(), rel=0.3)


def test_a_box_that_is_too_large():
    assert only(findings(side=1.02 * SIDE), "empty").startswith("5.8% of the box holds no tracers")


def test_a_gradient_between_walls():
    message = only(findings(POINTS[CHANCE > 0.25 * Y], periodic=False), "density")
    assert re.search(r"from 0\.[89]\d of that expected, at y = [67]\d\d.* to 1\.[12]", message), (
        message
    )


@pytest.mark.parametrize(("part", "decimals"), [(1, 3), (0.3, 1), (0.03, 2)])
def test_a_copy_at_another_precision(part, decimals):
    message = only(findings(np.vstack([POINTS, POINTS[part > CHANCE].round(decimals)])), "repeats")
    assert float(message.partition("%")[0]) == pytest.approx(100 * part / (1 + part), rel=0.2)


@pytest.mark.parametrize(
    ("order", "declared", "advice"),
    [([0, 1, 2], False, '= "z"'), ([2, 1, 0], False, '= "x"'), ([0, 2, 1], "z", '= "y"')],
)
def test_the_line_of_sight_is_found(order, declared, advice):
    assert advice in only(findings(POINTS[:, order], redshift_space=declared), "space")


def test_redshift_space_that_is_absent():
    assert "as in real space" in only(findings(vc.demo_tracers().positions, 512), "space")


def test_large_redshift_errors_are_not_taken_for_another_axis():
    message = only(findings(smeared(17)), "space")
    assert "redshift_space" not in message
    assert float(re.search(r"about (\d+) Mpc/h", message)[1]) == pytest.approx(17, rel=0.2)


@pytest.mark.parametrize(("speed", "guess"), [(3e5, "m/s"), (3, "Mpc/h"), (0, "all zero")])
def test_velocities_in_another_unit(speed, guess):
    points, unit = POINTS[::40], np.random.default_rng(2).normal(size=POINTS[::40].shape)
    vc.to_redshift_space(vc.Tracers(points, SIDE, 0.5, velocities=300 * unit), 0.31)
    with pytest.warns(UserWarning, match=guess):
        shifted = vc.to_redshift_space(vc.Tracers(points, SIDE, 0.5, velocities=speed * unit), 0.31)
    assert "velocities" in [finding.kind for finding in audit(shifted).findings]


def test_odd_weights():
    marked = np.arange(len(POINTS)) % 30_000 == 0
    assert "7 of the weights" in findings(weights=np.where(marked, 99.0, 1))[0].message
    assert "masses" in findings(weights=1e13 / (CHANCE + 0.01))[0].message
    assert "20% of the weights are zero" in only(findings(weights=CHANCE > 0.2), "weights")
    with pytest.raises(ValueError, match="7 of the weights are outliers, up to 9999"):
        findings(weights=np.where(marked, 9999.0, 1))


def test_one_column_given_twice():
    with pytest.raises(ValueError, match="x and z are the same in every row"):
        findings(POINTS[:, [0, 1, 0]])


def test_findings_and_maps_stay_with_the_cleaned_voids(tmp_path):
    kept = (abs(X - 0.5) > 0.05) & (CHANCE < 0.1)
    Table([*POINTS[kept].T, 1 + CHANCE[kept]], names=["x", "y", "z_rsd", "weight"]).write(
        tmp_path / "g.fits"
    )
    with pytest.warns(UserWarning, match="g.fits: .* of the box, at x = 3"):
        cleaned = vc.clean(vc.read_tracers(tmp_path / "g.fits", box=SIDE))
    vc.write_voids(tmp_path / "v.fits", cleaned)
    record = vc.read_voids(tmp_path / "v.fits").record
    assert record == cleaned.record and record.weights == "weight" and record.region.redshift_space
    by_x = np.mean(record.maps[0].percent, axis=0)
    assert by_x[11:13].max() < 15 < 90 < np.delete(by_x, range(10, 14)).min()
    assert all(300 < left < 384 < right < 470 for left, right, _, _ in record.maps[0].marks)
    outlines = [axes.collections[0].get_segments() for axes in vc.plots.selection(record).axes[:3]]
    assert [len(sides) > 48 for sides in outlines] == [True, True, False]


def test_what_a_file_says_of_its_box_and_space(tmp_path):
    table = Table(POINTS[::100], names=["X_RSD", "Y", "Z"], meta={"BOXSIZE": SIDE})
    table.write(tmp_path / "g.fits")
    assert vc.read_tracers(tmp_path / "g.fits", box=SIDE).redshift_space == "x"
    assert vc.Tracers(table).redshift_space == "x"
    with pytest.warns(UserWarning, match="the box given, 760.0, replaces the file's, 768.0"):
        vc.read_tracers(tmp_path / "g.fits", box=760)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("size", [(20, 20, 20), (3000, 3000, 30), (50, 50, 4000)])
@pytest.mark.parametrize("number", [1, 2500, 40_000])
def test_boxes_of_any_shape_and_size(size, number):
    points = np.random.default_rng(5).random((number, 3)) * size
    assert findings(points - 10, size, origin=-10) == ()


def test_the_audit_depends_on_neither_order_nor_threads():
    points = POINTS[(abs(X - 0.5) > 0.05) & (CHANCE < 0.05)]
    with pytest.warns(UserWarning, match="of the box"):
        first = vc.clean(vc.Tracers(points, SIDE), threads=1)
        second = vc.clean(vc.Tracers(points[::-1], SIDE), threads=2)
    assert first.record == second.record
