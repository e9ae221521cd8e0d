"""Halo catalogues, void finders' files, and our own."""

import json

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from helpers import DATA, holey

import voidcosmo as vc
from voidcosmo.catalogues.voids import VOID_COLUMNS

VIDE_HEADER = (
    "# center x,y,z (Mpc/h), volume (normalized), radius (Mpc/h), redshift, volume (Mpc/h^3), void ID, "
    "density contrast, num part, parent ID, tree level, number of children, central density\n"
)
VIDE_ROW = "1.00 2.00 3.00 50.0 10.00 0.01 4188.79 7 2.5 40 -1 0 0 0.15\n"


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_rockstar_cuts(tmp_path):
    path = write(
        tmp_path,
        "out_1.list",
        (
            "#ID DescID Mvir Rvir X Y Z PID\n#a = 0.5\n#Box size: 50.000000 Mpc/h\n#Units: Radii in kpc / h\n"
            "0 -1 1e13 500 1 2 3 -1\n1 5 1e11 90 4 5 6 -1\n2 -1 1e12 200 7 8 9 0\n"
        ),
    )
    tracers = vc.read_tracers(path)
    assert (len(tracers), tracers.box, tracers.redshift) == (3, 50, 1)
    assert vc.read_tracers(path, min_mass=5e11).positions[:, 0].tolist() == [1, 7]
    assert vc.read_tracers(path, hosts_only=True).positions[:, 0].tolist() == [1, 4]
    with pytest.raises(ValueError, match="hosts_only needs"):
        vc.read_tracers(
            write(tmp_path, "a.list", "#ID DescID X Y Z\n0 -1 1 2 3\n"), box=50, hosts_only=True
        )


def test_a_merger_tree_needs_one_snapshot_chosen(tmp_path):
    path = write(
        tmp_path,
        "tree_0_0_0.dat",
        (
            "#scale(0) id(1) desc_scale(2) desc_id(3) pid(4) mvir(5) x(6) y(7) "
            "z(8)\n#Full box size = 250.000000 Mpc/h\n"
            "1\n#tree 9\n1.0 9 0 -1 -1 1e12 1 2 3\n0.5 8 1 9 -1 1e11 4 5 6\n0.5 7 1 9 8 1e10 7 8 9\n"
        ),
    )
    with pytest.raises(ValueError, match="mixes 2 snapshots"):
        vc.read_tracers(path)
    assert vc.read_tracers(path, redshift=1, hosts_only=True).positions.tolist() == [[4, 5, 6]]


@pytest.mark.parametrize("parents", [(-1, 0), (0, 123456789012345678901)])
def test_ahf_hosts_in_both_numberings(tmp_path, parents):
    rows = "".join(
        f"{n}\t{parent}\t0\t1e12\t9\t{1000 * n + 1000}\t2000\t3000\t\n"
        for n, parent in enumerate(parents)
    )
    path = write(
        tmp_path,
        "a.z0.500.AHF_halos",
        "#ID(1)\thostHalo(2)\tnumSubStruct(3)\tMvir(4)\tnpart(5)\tXc(6)\tYc(7)\tZc(8)\t\n" + rows,
    )
    tracers = vc.read_tracers(path, box=10, hosts_only=True)
    assert tracers.positions.tolist() == [[1, 2, 3]] and tracers.redshift == 0.5


@pytest.mark.parametrize(
    "text",
    [
        VIDE_HEADER + VIDE_ROW,
        VIDE_ROW,
        VIDE_HEADER + " ".join(VIDE_ROW.split()[:8]),
        "# 1 voids\n# VoidID XYZ[3](Mpc/h) R_eff(Mpc/h) delta_min delta_avg "
        "lambda_v DensRatio\n5 1 2 3 10 -0.9 0 1 2\n",
        "# x y z radius void edge r ra dec Reff\n1 2 3 10 0 1 3.74 63.4 53.3 14\n",
        "# RADIUS Z Y X x1 y1 z1 x2 y2 z2 x3 y3 z3\n10 3 2 1 0 0 0 0 0 0 0 0 0\n",
        "1   2   3   10   0.2   1.4   \n",
        "1 2 3 10\n",
        "id,R [kpc/h],x [kpc/h],y [kpc/h],z [kpc/h]\n0,10000,1000,2000,3000\n",
    ],
    ids=["vide", "vide-bare", "vide-old", "revolver", "voidfinder", "v2", "cbl", "plain", "named"],
)
@pytest.mark.filterwarnings("ignore:.*read as CBL")
def test_finders_layouts(tmp_path, text):
    voids = vc.read_voids(write(tmp_path, "voids.txt", text))
    assert voids.centres.tolist() == [[1, 2, 3]] and voids.radii.tolist() == [10]


def test_revolvers_survey_layout_is_told_by_its_header(tmp_path):
    head = "# 1 voids\n# VoidID RA(deg) Dec(deg) z R_eff(Mpc/h) delta_min delta_avg lambda_v DensRatio\n"
    voids = vc.read_voids(write(tmp_path, "cat.txt", head + "5 150 20 0.5 10 -0.9 0 1 2\n"))
    assert voids.centres is None and (voids.ra[0], voids.dec[0], voids.redshift[0]) == (
        150,
        20,
        0.5,
    )
    with pytest.raises(ValueError, match="overdensities"):
        vc.read_voids(
            write(
                tmp_path,
                "cat.txt",
                head.replace("VoidID", "ClusterID") + "5 150 20 0.5 10 9 0 1 2\n",
            )
        )


def test_vide_says_when_trimmed_and_never_uses_a_surveys_xyz(tmp_path):
    path = write(tmp_path, "centers_all_s.out", VIDE_HEADER + VIDE_ROW)
    with pytest.warns(UserWarning, match="trimmed.*untrimmed_centers_all_s.out"):
        voids = vc.read_voids(path)
    assert (voids.central_density[0], voids.contrast[0]) == (0.15, 2.5)
    assert len(vc.read_voids(write(tmp_path, "none.out", VIDE_HEADER))) == 0
    write(tmp_path, "sample_info.txt", "Sample name: s\nData type: observation\n")
    with pytest.raises(ValueError, match="offset.*sky_positions_all_s.out"):
        vc.read_voids(path)
    write(
        tmp_path,
        "sky_positions_all_s.out",
        "# RA, dec, redshift, radius (Mpc/h), void ID\n150 20 0.1 10 7\n",
    )
    with pytest.warns(UserWarning):
        assert vc.read_voids(path).ra.tolist() == [150]


def test_pyvide_and_its_box(tmp_path):
    points, centres = holey(0)
    np.savez(
        tmp_path / "a.npz",
        macrocenter=centres,
        radius=np.full(12, 9.0),
        maxRadius=np.ones(12),
        circumcenter=0 * centres,
        formatVersion=1,
        parametersJSON=json.dumps({"boxLen": [110.0] * 3}),
    )
    voids = vc.read_voids(tmp_path / "a.npz")
    assert (voids.centres == centres).all() and (voids.radii == 9).all()
    with pytest.raises(ValueError, match="a.npz.*do not share a volume"):
        vc.clean(vc.Tracers(points, 100), voids)


def test_voidfinder_fits_gives_redshifts_from_its_own_cosmology(tmp_path):
    names = ["X", "Y", "Z", "RADIUS", "VOID", "R", "RA", "DEC"]
    primary = fits.PrimaryHDU(header=fits.Header({"OMEGAM": 1.0, "METRIC": "comoving"}))
    holes = fits.BinTableHDU(Table(np.ones((4, 5)), names=names[:5]), name="HOLES")
    maximals = fits.BinTableHDU(
        Table([[300.0], [0], [0], [10], [0], [300], [0], [0]], names=names), name="MAXIMALS"
    )
    fits.HDUList([primary, holes, maximals]).writeto(tmp_path / "a.fits")
    voids = vc.read_voids(tmp_path / "a.fits")
    assert voids.radii.tolist() == [10]
    assert voids.redshift[0] == pytest.approx((1 - 150 / 2997.92458) ** -2 - 1, rel=1e-5)


def test_zobov_needs_its_tracers(tmp_path):
    tracers = vc.Tracers(np.random.default_rng(0).random((1000, 3)) * 100, 100)
    path = write(
        tmp_path,
        "z.txt",
        "1000 particles, 1 vloidsters\nVoid# FileVoid# CoreParticle\n1 4 17 0.1 3 3 1 4.18879 5 2 0.01\n",
    )
    voids = vc.read_voids(path, tracers=tracers)
    assert (voids.centres == tracers.positions[17]).all() and voids.radii == pytest.approx(10)
    with pytest.raises(ValueError, match="no positions"):
        vc.read_voids(path)


@pytest.mark.parametrize("suffix", ["txt", "csv", "hdf5", "fits"])
@pytest.mark.parametrize("r_min", [None, 45])
def test_cleaned_voids_read_back_whole(tmp_path, suffix, r_min):
    points, centres = holey(0)
    cleaned = vc.clean(vc.Tracers(points, 100, 0.5), vc.Voids(centres), recipe="paper", r_min=r_min)
    vc.write_voids(path := tmp_path / f"cleaned.{suffix}", cleaned)
    again = vc.read_voids(path)
    assert again.record == cleaned.record and (len(again) > 0) == (r_min is None)
    for name in ("centres", *VOID_COLUMNS):
        np.testing.assert_array_equal(getattr(again, name), getattr(cleaned, name))
    with pytest.raises(ValueError, match="is an input"):
        vc.write_voids(path, again)
    if suffix == "txt" and r_min is None:
        np.testing.assert_array_equal(
            np.loadtxt(path)[:, :4], np.c_[cleaned.centres, cleaned.radii]
        )
        path.write_text("".join(path.read_text().splitlines(True)[:-1]))
        with pytest.raises(ValueError, match="cut short"):
            vc.read_voids(path)


def test_a_newer_format_is_refused(tmp_path):
    text = (DATA / "voids_v1.txt").read_text().replace('"version": 1', '"version": 99')
    with pytest.raises(ValueError, match="Upgrade voidcosmo"):
        vc.read_voids(write(tmp_path, "new.txt", text))
