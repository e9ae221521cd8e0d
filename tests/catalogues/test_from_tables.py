"""A DataFrame or an Astropy table gives the same as its file."""

import itertools

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.cosmology.units import littleh
from astropy.table import MaskedColumn, QTable, Table

import voidcosmo as vc
from voidcosmo.formats.read import read_sky

pytestmark = [
    pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning"),
    pytest.mark.filterwarnings("error::voidcosmo.support.checks.Notice"),
]
RNG = np.random.default_rng(0)
POINTS, VALUES = RNG.uniform(0, 100, (50, 3)), RNG.uniform(1, 9, 50)
KPC = units.kpc / littleh


def astropy_table(kind, last, unit):
    columns = dict(zip("zxy", POINTS.T[[2, 0, 1]] * 1000 * KPC, strict=True))
    return kind({"name": ["a"] * 50, **columns, last: VALUES * unit}, meta={"BOXSIZE": 1e5})


# Astropy leaves littleh out of a FITS file, unless it writes a QTable.
@pytest.mark.parametrize(
    ("kind", "suffix"),
    [(QTable, "fits"), *itertools.product([Table, QTable], ["ecsv", "hdf5", "parquet"])],
)
def test_astropy_tables_and_their_files(tmp_path, kind, suffix):
    galaxies, voids = astropy_table(kind, "weight", 1), astropy_table(kind, "R_eff", 1000 * KPC)
    voids["R_eff"] = VALUES * units.Mpc / littleh
    options = {"path": "a/b", "serialize_meta": True} if suffix == "hdf5" else {}
    galaxies.write(tmp_path / f"g.{suffix}", **options)
    voids.write(tmp_path / f"v.{suffix}", **options)
    for tracers in (
        vc.Tracers(galaxies),
        vc.read_tracers(galaxies),
        vc.read_tracers(tmp_path / f"g.{suffix}"),
    ):
        np.testing.assert_allclose(np.c_[tracers.positions, tracers.weights], np.c_[POINTS, VALUES])
        assert tracers.box == 100
    for read in (vc.Voids(voids), vc.read_voids(voids), vc.read_voids(tmp_path / f"v.{suffix}")):
        np.testing.assert_allclose(np.c_[read.centres, read.radii], np.c_[POINTS, VALUES])


def test_data_frames():
    frame = pd.DataFrame(POINTS * 1000, columns=["x [kpc/h]", "y [kpc/h]", "z [kpc/h]"])
    frame = frame.assign(weight=pd.array(VALUES, "Float64"), mass=None, name="a")[::-1]
    tracers = vc.Tracers(frame, 100)
    np.testing.assert_allclose(
        np.c_[tracers.positions, tracers.weights][::-1], np.c_[POINTS, VALUES]
    )
    assert vc.Tracers(frame, 100, weights="none").weights is None
    assert (vc.Tracers(frame, 100, weights=np.ones(50)).weights == 1).all()
    for plain in (pd.DataFrame(POINTS), pd.DataFrame(POINTS, columns=list("abc"))):
        np.testing.assert_array_equal(vc.Tracers(plain, 100).positions, POINTS)
    with pytest.warns(UserWarning, match="no weights are used.*'w_sys'"):
        vc.Tracers(frame.rename(columns={"weight": "w_sys"}), 100)
    with pytest.warns(UserWarning, match="no radii are read.*'max radius'"):
        vc.Voids(frame.rename(columns={"weight": "max radius"}))


def test_the_sky():
    table = QTable(
        {"RA": [1.0, 2] * units.rad, "DEC": [3.0, 4] * units.deg, "Z": [0.5, 0.6], "WEIGHT": [2, 3]}
    )
    galaxies = read_sky(table)
    assert galaxies.ra == pytest.approx(np.degrees([1, 2])) and galaxies.weights.tolist() == [2, 3]
    assert vc.SkyTracers(table["RA"], table["DEC"], table["Z"]).ra == pytest.approx(galaxies.ra)
    assert vc.Voids(table).centres is None
    with pytest.raises(ValueError, match="on the sky.*Survey"):
        vc.Tracers(table, 100)


def test_units_that_need_h_and_masked_rows():
    table = Table(POINTS / 0.7, names=list("xyz"), units=["Mpc"] * 3)
    with pytest.raises(ValueError, match=r"without h.*read_tracers\(table"):
        vc.Tracers(table, 100)
    np.testing.assert_allclose(vc.read_tracers(table, box=100, h=0.7).positions, POINTS)
    with pytest.raises(ValueError, match="carries the unit Mpc"):
        vc.Tracers(POINTS * units.Mpc, 100)
    assert vc.Tracers(POINTS, 1e5 * KPC).box == 100
    moving = vc.Tracers(POINTS * 1000 * KPC, 100, velocities=POINTS * units.m / units.s)
    np.testing.assert_allclose([moving.positions, 1000 * moving.velocities], [POINTS, POINTS])
    table["weight"] = MaskedColumn(VALUES, mask=np.arange(50) == 6)
    with pytest.raises(ValueError, match="row 7: weight must be finite"):
        vc.read_tracers(table, box=100, h=0.7)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_the_order_of_columns_settles_nothing(order):
    def table(*names):
        return pd.DataFrame(
            {
                "ra": [1.0],
                "dec": [2.0],
                **dict(list(zip(names, ([0.5], [0.6]), strict=True))[order]),
            }
        )

    with pytest.warns(UserWarning, match="'z_obs' is read as the redshift, and not 'z_true'"):
        assert read_sky(table("z_obs", "z_true")).redshift == 0.5
    with pytest.raises(ValueError, match="could each be the redshift"):
        read_sky(table("z_rsd", "z_true"))


def test_a_survey_from_frames_is_that_from_its_files(tmp_path):
    def sky(rows, seed):
        rng = np.random.default_rng(seed)
        ra, dec = rng.uniform(2.6, 2.9, rows), np.arcsin(rng.uniform(0, 0.3, rows))
        z, weights = np.cbrt(rng.uniform(0.1**3, 0.15**3, rows)), rng.uniform(1, 2, rows)
        return pd.DataFrame({"ra [rad]": ra, "dec [rad]": dec, "z": z, "WEIGHT": weights})

    galaxies, randoms = sky(2000, 0), sky(30_000, 1)
    galaxies.to_csv(tmp_path / "galaxies.csv")
    for number in range(2):
        randoms[15_000 * number :][:15_000].to_parquet(tmp_path / f"randoms_{number}.parquet")
    options = {"redshift_range": (0.1, 0.15), "fiducial": {"omegam": 0.3}}
    memory = vc.Survey(galaxies, randoms=randoms, **options)
    files = vc.Survey(tmp_path / "galaxies.csv", randoms=tmp_path / "randoms_*", **options)
    np.testing.assert_array_equal(memory.galaxies.weights, galaxies.WEIGHT)
    np.testing.assert_allclose(memory.positions, files.positions)
    np.testing.assert_allclose(memory.volumes, files.volumes)
