"""One small file of each kind that is easily misread. A note that is not expected is an error."""

import sys

import numpy as np
import pytest
from helpers import DATA, FIXED

import voidcosmo as vc
from voidcosmo.formats.power import read_power
from voidcosmo.formats.sky.nz import read_nz

pytestmark = pytest.mark.filterwarnings("error::voidcosmo.support.checks.Notice")
CASES = DATA / "cases"
POINTS = np.loadtxt(CASES / "points.txt")
BOX = {"box": 500, "redshift": 0.5}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("mpc.ecsv", BOX | {"h": 0.7}),
        ("littleh.ecsv", BOX),
        ("units_attribute.hdf5", BOX | {"h": 0.7}),
        ("metres_per_second.fits", BOX),
        ("gadget4_without_h.hdf5", {}),
        ("uvw.txt", BOX),
        ("unnamed.csv", BOX),
        ("blosc.hdf5", {}),
        ("gadget4_integers.hdf5", {}),
        ("group_tab_003.0", BOX),
        ("group_tab_003", BOX),
        ("group_tab_003.*", BOX),
        ("astropy_table.hdf5", BOX),
        ("header_group.h5", {"redshift": 0.5}),
        ("pandas.h5", BOX),
        ("two_tables.fits", BOX | {"table": "GALAXIES"}),
        ("two_tables.fits", BOX | {"table": 2}),
        ("haloes.parquet", BOX),
        ("index.tsv", BOX),
        ("empty_column.csv", BOX),
    ],
)
def test_positions(name, options):
    tracers = vc.read_tracers(CASES / name, **options)
    np.testing.assert_allclose(tracers.positions, POINTS, atol=1e-4)
    assert tracers.box == pytest.approx(500) and tracers.redshift == 0.5
    assert tracers.weights is None


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("mpc.ecsv", "without h. Give h="),
        ("units_attribute.hdf5", "without h. Give h="),
        ("two_tables.fits", "table=.*CLUSTERS, GALAXIES"),
        ("brackets.csv", r"'z \(true\)' and 'z \(obs\)'"),
    ],
)
def test_the_user_is_asked(name, message):
    with pytest.raises(ValueError, match=f"{name}: .*{message}"):
        vc.read_tracers(CASES / name, box=500)


@pytest.mark.parametrize("name", ["metres_per_second.fits", "group_tab_003.1"])
def test_velocities(name):
    tracers = vc.read_tracers(CASES / name, **BOX, velocities=True)
    np.testing.assert_allclose(tracers.velocities, 300, rtol=1e-6)


def test_power_without_h():
    with pytest.raises(ValueError, match="power_without_h.txt.*1/Mpc, without h"):
        read_power(CASES / "power_without_h.txt")
    given = vc.Cosmology(
        0.3, 0.81, **FIXED, power=read_power(CASES / "power_without_h.txt", 0.6711)
    )
    radii = [3, 8, 30]
    np.testing.assert_allclose(
        given.sigma(radii), vc.Cosmology(0.3, 0.81, **FIXED).sigma(radii), 3e-3
    )


def test_voidfinder_with_its_own_h():
    voids = vc.read_voids(CASES / "voidfinder_h70.fits")
    np.testing.assert_allclose(voids.radii, [21, 14, 17.5])
    np.testing.assert_allclose(voids.redshift, [0.03, 0.05, 0.07], rtol=1e-3)
    assert np.linalg.norm(voids.centres[0]) == pytest.approx(0.7 * 127.5659, rel=1e-5)


def test_particle_types_of_unequal_mass():
    tracers = vc.read_tracers(CASES / "neutrinos.hdf5", particle_type=[1, 2])
    np.testing.assert_allclose(tracers.positions, POINTS)
    np.testing.assert_allclose(tracers.weights / tracers.weights[-1], [99] * 100 + [1] * 100)
    assert vc.read_tracers(CASES / "neutrinos.hdf5").weights is None


def test_a_surveys_weights():
    path = CASES / "boss_galaxies.fits"
    for weights, first in [("boss", 3.3), ("eboss", 4.4), (["weight_cp", "WEIGHT_SYSTOT"], 2.2)]:
        assert vc.read_tracers(path, weights=weights).weights[0] == pytest.approx(first)
    assert vc.read_tracers(path, weights="none").weights is None
    with pytest.warns(UserWarning, match="no weights are used.*WEIGHT_SYSTOT.*'boss' or 'eboss'"):
        assert vc.read_tracers(path).weights is None
    with pytest.warns(UserWarning, match="FKP"):
        vc.read_tracers(path, weights="WEIGHT_FKP")


def test_names_that_differ_only_in_their_brackets():
    columns = {"redshift": "z (obs)", "weight": "weight (sys)"}
    with pytest.warns(UserWarning, match=r"no weights.*'weight \(fkp\)' and 'weight \(sys\)'"):
        vc.read_tracers(CASES / "brackets.csv", columns={"redshift": "z (obs)"})
    galaxies = vc.read_tracers(CASES / "brackets.csv", columns=columns)
    assert (galaxies.redshift[0], galaxies.weights[0]) == (0.503, 1.1)


def test_names_with_extra_words():
    voids = vc.read_voids(CASES / "void_names.csv")
    assert (voids.ra[0], voids.redshift[0], voids.radii.tolist()) == (153, 0.03, [25.5, 31.5])


def test_subfind():
    path = CASES / "fof_subhalo_tab_021.hdf5"
    with pytest.warns(UserWarning, match="taken as kpc/h"):
        groups, subhaloes = vc.read_tracers(path), vc.read_tracers(path, table="Subhalo")
    np.testing.assert_allclose(groups.positions, POINTS, atol=1e-4)
    assert (groups.box, groups.redshift, len(subhaloes)) == (500, 0.5, 50)


@pytest.mark.parametrize("name", ["nbar_boss.dat", "desi_nz.txt"])
@pytest.mark.parametrize("columns", [None, [0, 3], {"redshift": 0, "nz": 3}])
def test_published_number_densities(name, columns):
    z = np.linspace(0.45, 0.65, 41)
    density = read_nz(CASES / name, z, columns)
    assert density.max() == pytest.approx(3e-4, rel=2e-3) and z[density.argmax()] == 0.52


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match=r"\[parquet\]"):
        vc.read_tracers(CASES / "haloes.parquet", **BOX)


@pytest.mark.filterwarnings("ignore::voidcosmo.support.checks.Notice")
@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("mpc.ecsv", "Mpc: stated for the column. It needs --h"),
        ("points.txt", "Mpc/h: the default, as the file states none"),
        ("boss_galaxies.fits", "none: no column is plainly the weight"),
        ("fof_subhalo_tab_021.hdf5", "Group: the usual one among Group, Subhalo"),
        ("astropy_table.hdf5", "catalogue/haloes: the only one"),
        ("voidfinder_h70.fits", "HP = 0.7"),
        ("group_tab_003.0", "in 2 files"),
        ("void_names.csv", "25.5 to 31.5"),
        ("desi_nz.txt", "at z = 0.5"),
    ],
)
def test_info_says_what_it_chose_and_why(cli, name, shown):
    assert shown in cli("info", CASES / name)
