"""Other files of the kinds in test_cases.py, and those that are recognised and refused."""

import gzip
import struct

import h5py
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table
from helpers import DATA, gadget_bytes

import voidcosmo as vc
from voidcosmo.formats.sky.masks import read_mask

pytestmark = pytest.mark.filterwarnings("error::voidcosmo.support.checks.Notice")
POINTS = np.loadtxt(DATA / "cases/points.txt")
COLUMNS = dict(zip("xyz", POINTS.T, strict=True))


def assert_points(path, **options):
    tracers = vc.read_tracers(path, **{"box": 500} | options)
    np.testing.assert_allclose(tracers.positions, POINTS, atol=1e-3)
    return tracers


@pytest.mark.parametrize("separator", [",", "\t", " ", ";"])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("kind", ["unnamed", "named", "gaps"])
def test_what_pandas_writes(tmp_path, separator, index, kind):
    frame = pd.DataFrame(POINTS if kind == "unnamed" else COLUMNS)
    if kind == "gaps" and separator != " ":
        frame.insert(1, "empty", np.nan)
        frame["rare"] = np.where(np.arange(200) % 150 == 140, 1.0, np.nan)
    frame.to_csv(tmp_path / "a.txt", sep=separator, index=index)
    assert_points(tmp_path / "a.txt")


def test_pandas_table_format_is_read_without_unpickling():
    assert (assert_points(DATA / "cases/pandas_table.h5").weights == 2).all()


def test_a_row_of_whole_numbers_is_no_header(tmp_path):
    (tmp_path / "a.txt").write_text("0 1 2\n3 1 4\n")
    assert len(vc.read_tracers(tmp_path / "a.txt", box=5)) == 2


@pytest.mark.parametrize("where", ["/", "Header", "data", "data/pos"])
def test_hdf5_units_wherever_they_are_in_a_file_that_is_still_open(tmp_path, where):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["data/pos"], file["data/id"] = POINTS * 1000 / 0.7, np.arange(200)
        file.create_group("Header").attrs["HubbleParam"] = 0.7
        file[where].attrs["units" if where == "data/pos" else "length_unit"] = np.bytes_("kpc")
        assert_points(tmp_path / "a.h5")
        file["more"] = 1
    with h5py.File(tmp_path / "a.h5"):
        assert_points(tmp_path / "a.h5")


@pytest.mark.parametrize("units", ["kpc/h", ["kpc/h"] * 3])
@pytest.mark.parametrize("compound", [False, True])
def test_hdf5_units_of_a_whole_dataset(tmp_path, units, compound):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["data"] = (
            Table(POINTS * 1000, names=list("xyz")).as_array() if compound else POINTS * 1000
        )
        file["data"].attrs["units"] = units
    assert_points(tmp_path / "a.h5")


@pytest.mark.parametrize(
    "content", [POINTS, {"pos": list(POINTS), "name": "a"}], ids=["bare", "lists"]
)
def test_parquet_from_pandas(tmp_path, content):
    pd.DataFrame(content).to_parquet(tmp_path / "a.parquet", row_group_size=30)
    assert_points(tmp_path / "a.parquet")


def test_several_tables(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a/haloes"], file["b/galaxies/pos"] = POINTS[:9], POINTS
    np.savez(tmp_path / "a.npz", haloes=POINTS[:9], galaxies=POINTS)
    hdus = [
        fits.BinTableHDU(Table(COLUMNS)[:n], name=name)
        for n, name in [(9, "VOIDS"), (200, "GALAXIES")]
    ]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(tmp_path / "a.fits")
    for name in ("a.h5", "a.npz", "a.fits"):
        assert_points(tmp_path / name, table="galaxies")
        with pytest.raises(ValueError, match="several tables. Choose with table=.*(?i:galaxies)"):
            assert_points(tmp_path / name)
        with pytest.raises(ValueError, match="no table 'stars'"):
            assert_points(tmp_path / name, table="stars")
    assert len(vc.read_voids(tmp_path / "a.fits")) == 9


def test_fits_columns_that_are_scaled_or_vectors(tmp_path):
    columns = [
        fits.Column("name", "7A", array=["a"] * 200),
        fits.Column("flag", "L", array=[True] * 200),
        fits.Column("ragged", "PJ()", array=[[1, 2]] * 200),
        fits.Column("Position", "3E", "kpc/h", array=POINTS * 1000),
        fits.Column("weight", "I", bzero=2**15, array=np.full(200, 40_000, "u2")),
    ]
    fits.BinTableHDU.from_columns(columns).writeto(tmp_path / "a.fits")
    assert (assert_points(tmp_path / "a.fits").weights == 40_000).all()
    fits.TableHDU.from_columns(
        [fits.Column(n, "F9.3", array=v) for n, v in COLUMNS.items()]
    ).writeto(tmp_path / "b.fits")
    assert_points(tmp_path / "b.fits")


@pytest.mark.parametrize("side", [500, 50])
def test_corrfunc_box(tmp_path, side):
    payloads = [
        np.array([side, 200, 0, 0, 0], "<i4"), np.array([side] + [0] * 8, "<f4"), np.zeros(1, "<f4"),
        *(POINTS.T * side / 500).astype("<f4"),
    ]  # fmt: skip
    records = [
        struct.pack("<I", p.nbytes) + p.tobytes() + struct.pack("<I", p.nbytes) for p in payloads
    ]
    (tmp_path / "a.ff").write_bytes(b"".join(records))
    tracers = vc.read_tracers(tmp_path / "a.ff")
    np.testing.assert_allclose(tracers.positions * 500 / tracers.box, POINTS, atol=1e-3)


def test_gadget_binary_types_of_unequal_mass(tmp_path):
    raw = bytearray(gadget_bytes({0: POINTS[:50], 1: POINTS[50:]}, 500))
    struct.pack_into("<d", raw, 4 + 24 + 8, 5.0)
    gas, marker = np.linspace(1, 2, 50, dtype="<f4"), struct.pack("<I", 200)
    (tmp_path / "snap").write_bytes(raw + marker + gas.tobytes() + marker)
    tracers = assert_points(tmp_path / "snap", particle_type=[0, 1], length_unit="Mpc/h")
    np.testing.assert_array_equal(tracers.weights, np.r_[gas, [5] * 150])
    with pytest.warns(UserWarning, match="particles differ in mass"):
        assert (
            vc.read_tracers(tmp_path / "snap", particle_type=0, length_unit="Mpc/h").weights is None
        )


def test_subfind_in_pieces_of_which_one_is_empty(tmp_path):
    for number, rows in enumerate([slice(0, 0), slice(0, 120), slice(120, 200)]):
        with h5py.File(tmp_path / f"groups_001.{number}.hdf5", "w") as file:
            header = {"NumFiles": 3, "BoxSize": 5e5, "Redshift": 1.0, "Ngroups_Total": 200}
            header |= {"Ngroups_ThisFile": len(POINTS[rows]), "UnitLength_in_cm": 3.085678e21}
            file.create_group("Header").attrs.update(header)
            if number:
                file["Group/GroupPos"], file["Group/GroupVel"] = POINTS[rows] * 1000, POINTS[rows]
                file["Group/GroupMass"] = np.arange(200.0)[rows]
    tracers = assert_points(tmp_path / "groups_001", velocities=True, hosts_only=True)
    np.testing.assert_allclose(tracers.velocities, 2 * POINTS)
    assert len(vc.read_tracers(tmp_path / "groups_001.*", min_mass=1.495e12)) == 50


@pytest.mark.parametrize("kind", ["float", "bits", "wide"])
def test_healsparse(kind):
    """Each was written by healsparse, and holds a disc of radius 3° about (150°, 20°)."""
    mask = read_mask(DATA / f"cases/healsparse_{kind}.hsp")
    assert mask.area * (180 / np.pi) ** 2 == pytest.approx(np.pi * 9, rel=0.03)
    found = mask.completeness(np.array([150.0, 150, 150, 10]), np.array([22.0, 18, 24, -50]))
    assert found.tolist() == [1, 0.5 if kind == "float" else 1, 0, 0]
    assert np.abs([mask.ra.mean() - 150, mask.dec.mean() - 20]).max() < 0.1


def test_compaso(tmp_path):
    asdf = pytest.importorskip("asdf")
    pytest.importorskip("abacusnbody")
    header = {
        "BoxSize": 500.0,
        "Redshift": 0.5,
        "ParticleMassHMsun": 2e9,
        "VelZSpace_to_kms": 100.0,
    }
    data = {
        "N": np.arange(1, 201, dtype="u4"),
        "x_L2com": (POINTS / 500 - 0.5).astype("f4"),
        "v_L2com": np.ones((200, 3), "f4"),
    }
    (folder := tmp_path / "sim/halos/z0.500/halo_info").mkdir(parents=True)
    asdf.AsdfFile({"header": header | {"SimName": "sim"}, "data": data}).write_to(
        folder / "halo_info_000.asdf"
    )
    with pytest.warns(UserWarning, match="cleaning files were not found"):
        tracers = vc.read_tracers(folder / "*.asdf", velocities=True, min_mass=2e11)
    np.testing.assert_allclose(tracers.positions, POINTS[99:] - 250, atol=1e-3)
    assert (tracers.box, tracers.redshift, tracers.velocities[0, 0]) == (500, 0.5, 100)


def test_files_that_need_converting_or_are_unknown(tmp_path):
    (tmp_path / "mask.ply").write_text(
        "2 polygons\npolygon 0 ( 1 caps, 1 weight, 0.1 str):\n 0 0 1 0.5\n"
    )
    with pytest.raises(ValueError, match="(?s)mask.ply: .*mangle.*healpy.write_map"):
        read_mask(tmp_path / "mask.ply")
    for block in ("Header", "1/Position"):
        (tmp_path / "big" / block).mkdir(parents=True)
        for name in ("header", "attr-v2", "000000"):
            (tmp_path / "big" / block / name).write_text("DTYPE: <f4")
    for path in ("big", "big/1/Position/000000"):
        with pytest.raises(ValueError, match=r"(?s)bigfile catalogue.*file\['1/Position'\]"):
            vc.read_tracers(tmp_path / path)
    for content in (
        np.random.default_rng(0).bytes(5000),
        POINTS.tobytes(),
        POINTS.astype("f4").tobytes(),
    ):
        (tmp_path / "raw.dat").write_bytes(content)
        with pytest.raises(ValueError, match="raw.dat: an unknown binary file"):
            vc.read_tracers(tmp_path / "raw.dat")


@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [
        (b"SIMPLE  =", b"\0", "expands past"),
        (b"\x89HDF\r\n\x1a\n", b"\0", "expands past"),
        (b"1.5 2.5 3.5\n" * 300, b"# nothing" + b" " * 1014 + b"\n", "expands past"),
        (b"1.5 2.5 3.5\n" * 300, b"7", "line 301: it is over 1,000,000 characters"),
    ],
    ids=["fits", "hdf5", "text", "one line"],
)
def test_a_small_gzip_file_of_gigabytes(tmp_path, monkeypatch, start, filler, message):
    monkeypatch.setattr("voidcosmo.support.reading.GZIP_FACTOR", 5)
    megabyte = gzip.compress(filler * (2**20 // len(filler)))
    (tmp_path / "a.gz").write_bytes(gzip.compress(start) + megabyte * 2000)
    with pytest.raises(ValueError, match=f"a.gz.*{message}"):
        vc.read_tracers(tmp_path / "a.gz", box=5)


def test_a_mask_may_shrink_far_more_than_a_catalogue(tmp_path, monkeypatch):
    monkeypatch.setattr("voidcosmo.formats.detect.GZIP_ALLOWANCE", 1000)
    mask = np.zeros((720, 360))
    mask[:360] = 1
    with gzip.open(tmp_path / "mask.npy.gz", "wb") as file:
        np.save(file, mask)
    assert read_mask(tmp_path / "mask.npy.gz").area == pytest.approx(2 * np.pi, rel=1e-3)


@pytest.mark.parametrize("filler", ["7", "7 "])
def test_an_overlong_line_late_in_a_file(tmp_path, filler):
    (tmp_path / "a.txt").write_text("1.5 2.5 3.5\n" * 5000 + filler * 3_000_000 + "\n1 2 3\n")
    with pytest.raises(ValueError, match="a.txt, line 5001: it is over 1,000,000 characters"):
        vc.read_tracers(tmp_path / "a.txt", box=5)


def test_a_ring_map_whose_nside_is_no_power_of_two(tmp_path):
    """In ring order, the first 2 n (n - 1) pixels are the cap above sin(Dec) = 2/3."""
    nside = 30
    values = (np.arange(12 * nside**2) < 2 * nside * (nside - 1)).astype("f4")
    for ordering in ("RING", "NESTED"):
        hdu = fits.BinTableHDU(
            Table({"T": values}), fits.Header({"NSIDE": nside, "ORDERING": ordering})
        )
        hdu.writeto(tmp_path / f"{ordering}.fits")
    mask = read_mask(tmp_path / "RING.fits")
    assert mask.completeness(np.array([10.0, 200, 10]), np.array([80.0, 45, 40])).tolist() == [
        1,
        1,
        0,
    ]
    assert mask.area == pytest.approx(2 * np.pi / 3 * (1 - 1 / nside))
    with pytest.raises(ValueError, match="NESTED.fits: .*power of 2"):
        read_mask(tmp_path / "NESTED.fits")
