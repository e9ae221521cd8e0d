"""Tracers and voids in memory."""

import numpy as np
import pytest
from helpers import DATA

import voidcosmo as vc

POINTS = np.random.default_rng(0).uniform(0, 100, (300, 3))


def test_redshift_space_may_name_its_axis():
    spaces = [vc.Tracers(POINTS, 100, redshift_space=s) for s in (False, True, "x", "y", "z")]
    assert [tracers.line_of_sight for tracers in spaces] == [None, 2, 0, 1, 2]
    with pytest.raises(ValueError, match="redshift_space must be"):
        vc.Tracers(POINTS, 100, redshift_space="xy")


def test_reprs_are_short_and_say_what_matters():
    tracers = vc.Tracers(POINTS, [100, 100, 110], 0.5, weights=np.ones(300), redshift_space="x")
    assert repr(tracers) == (
        "<Tracers: 300 in a periodic box of 100 × 100 × 110 Mpc/h, z = 0.5, "
        "mean separation 15.4 Mpc/h, weighted, in redshift space along x>"
    )
    assert (
        repr(vc.SkyTracers([1, 2], [3, 4], None))
        == "<SkyTracers: 2, RA 1 to 2°, Dec 3 to 4°, no redshifts>"
    )
    voids = vc.read_voids(DATA / "voids_v1.txt")
    assert repr(voids).endswith("Mpc/h, cleaned by the maximal recipe at a threshold of -0.7>")
    assert repr(voids[:0]) == "<Voids: 0, not cleaned>"


@pytest.mark.parametrize("convert", [vc.Voids.to_table, vc.Voids.to_pandas])
def test_voids_as_tables_and_back(convert):
    voids = vc.read_voids(DATA / "voids_v1.txt")
    table = convert(voids)
    np.testing.assert_array_equal(table["radius"], np.loadtxt(DATA / "voids_v1.txt")[:, 3])
    for read in (vc.Voids, vc.read_voids):
        assert read(table).record == voids.record and read(table[:2]).record is None
        np.testing.assert_array_equal(read(table).centres, voids.centres)
    table["radius"] *= 2
    assert table["radius"][0] == 2 * voids.radii[0]


def test_an_astropy_table_has_units():
    table = vc.Voids(None, [12], ra=[1], dec=[2], redshift=[0.5]).to_table()
    assert [str(column.unit) for column in table.itercols()] == [
        "Mpc / littleh",
        "deg",
        "deg",
        "None",
    ]
