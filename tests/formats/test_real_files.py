"""Files written by other programs, with values measured independently. Skipped without them."""

import numpy as np
import pytest

import voidcosmo as vc
from voidcosmo.formats.sky.masks import read_mask

pytestmark = pytest.mark.filterwarnings("ignore::voidcosmo.support.checks.Notice")
KPC = {"length_unit": "kpc/h"}
VIDE = "vide_box/{}_all_sim_ss1.0_z0.00_d00.out"
VAST = "sdss_dr7/VoidFinder-nsa_v1_0_1_{}_comoving_{}.txt"


@pytest.mark.parametrize(
    ("name", "options", "rows", "box", "first"),
    [
        ("gadget/test_g2_snap.0", KPC, 4096, 3, (0.30091702, 1.0384727, 0.6869652)),
        (
            "gadget/test_g2_snap.1",
            KPC | {"particle_type": 0},
            4039,
            3,
            (0.05331897, 0.17784364, 0.12822311),
        ),
        (
            "gadget/lcdm_gas_bigendian.dat",
            KPC | {"box": 50},
            32768,
            50,
            (49.621855, 49.605508, 0.50977087),
        ),
        (
            "gadget/gassphere_littleendian.dat",
            {"length_unit": "Mpc/h", "box": 2},
            1472,
            2,
            (-0.0713373, -0.3566864, -0.9273847),
        ),
        ("gadget/ic1.0", {}, 32768, 15, (0.02514079, 14.969117, 14.97456)),
        ("gadget/snapshot_001", {}, 32768, 15, (0.36393625, 0.23155441, 0.38565094)),
        ("hdf5/reduced_snap_247.hdf5", {}, 12515, 1000, (398.9743866, 211.6649924, 629.966188)),
        ("haloes/out_13.list", {}, 4, 50, (10.25137, 4.6969, 33.75423)),
        ("haloes/out_14.list", {}, 11, 50, (9.93615, 4.40202, 33.90779)),
        ("haloes/really_consistent_14.list", {"box": 50}, 4, 50, (9.93615, 4.40202, 33.90779)),
        (
            "haloes/tiny.000640.z2.964.AHF_halos",
            {"box": 33.6315, "hosts_only": True},
            9,
            33.6315,
            (18.494386, 24.53041, 15.21932),
        ),
        (
            "haloes/dummy_halocat_0.07812.list",
            {"hosts_only": True},
            432,
            250,
            (34.06759, 42.10438, 19.55492),
        ),
        ("cbl/v4.0/tracers_catalogue.txt", {"box": 100}, 41706, 100, (22.3848, 98.72854, 77.76584)),
    ],
)
def test_tracers(shared, name, options, rows, box, first):
    tracers = vc.read_tracers(shared / "public" / name, **options)
    assert len(tracers) == rows and tracers.box == pytest.approx(box)
    np.testing.assert_allclose(tracers.positions[0], first, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "rows", "first"),
    [
        ("sdss_dr7/vollim_dr7_cbp_102709.fits", 120606, (171.59215, -1.054439, 0.077352)),
        (
            "mocks/Mr19_mock_northonly.rdcz.ff",
            84383,
            (178.4508748, 67.0111177, 19905.28514 / 299792.458),
        ),
    ],
)
def test_galaxies_on_the_sky(shared, name, rows, first):
    galaxies = vc.read_tracers(shared / "public" / name)
    assert len(galaxies) == rows
    np.testing.assert_allclose(
        [galaxies.ra[0], galaxies.dec[0], galaxies.redshift[0]], first, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "rows", "radius"),
    [
        (VAST.format("Planck2018", "maximal"), 1163, 22.4417),
        (VAST.format("WMAP5", "maximal"), 1184, 22.5638),
        ("sdss_dr7/V2_VIDE-nsa_v1_0_1_Planck2018_zobovoids.dat", 531, 23.9041),
        ("sdss_dr7/V2_REVOLVER-nsa_v1_0_1_Planck2018_zobovoids (1).dat", 518, 31.3763),
        (VIDE.format("untrimmed_centers"), 3061, 82.54),
        (VIDE.format("untrimmed_sky_positions"), 3061, 82.54),
        (VIDE.format("untrimmed_macrocenters"), 3061, None),
        (VIDE.format("centers"), 2202, 50.2),
        ("vide_survey/sky_positions_central.txt", 1031, 5.81),
        ("cbl/v4.0/vide_void_catalogue.txt", 221, 32.15),
        ("cbl/v6.1/void_catalogue.txt", 1238, 78.35),
        ("cbl/v6.1/cleaned_void_catalogue.out", 287, 17.8179),
    ],
)
def test_voids(shared, cli, name, rows, radius):
    voids = vc.read_voids(shared / "public" / name)
    assert len(voids) == rows
    assert (
        voids.radii[0] == pytest.approx(radius, abs=1e-4)
        if radius
        else voids.centres[0, 0] == 993.5563
    )
    assert "format:" in cli("info", shared / "public" / name)


@pytest.mark.parametrize(
    ("read", "name", "reason"),
    [
        (vc.read_voids, VAST.format("Planck2018", "holes"), "not a list of voids"),
        (vc.read_voids, "zobov/output_txt.dat", "no positions"),
        (vc.read_voids, VIDE.format("untrimmed_voidDesc"), "no positions"),
        (vc.read_tracers, "haloes/tree_0_0_0.dat", "names 60 columns"),
        (vc.read_tracers, "haloes/halos_14.0.bin", "Rockstar's binary"),
    ],
)
def test_refusals(shared, read, name, reason):
    with pytest.raises(ValueError, match=reason):
        read(shared / "public" / name)


def test_masks(shared):
    galaxies = vc.read_tracers(shared / "public/sdss_dr7/vollim_dr7_cbp_102709.fits")
    for name, inside in [
        ("vollim_dr7_cbp_102709_mask.npy", 120606),
        ("NSA_main_mask_derived.npy", 120605),
    ]:
        mask = read_mask(shared / "public/sdss_dr7" / name)
        assert (mask.completeness(galaxies.ra, galaxies.dec) > 0).sum() == inside
    for cap, area in [("North", 7561.8), ("South", 2881.3)]:
        mask = read_mask(shared / f"public/boss_masks/DR12v5_CMASS_{cap}_mask.fits")
        assert mask.area * (180 / np.pi) ** 2 == pytest.approx(area, abs=0.1)


def test_the_papers_example_runs_from_its_own_parameter_file(shared, cli, tmp_path, monkeypatch):
    (tmp_path / "input").symlink_to(shared / "public/cbl/v4.0")
    (tmp_path / "codes").mkdir()
    monkeypatch.chdir(tmp_path / "codes")
    for version in ("v4.0", "v5.0"):
        assert "no effect" in cli("clean", "--cbl", shared / f"public/cbl/{version}/parameters.ini")
        rows = np.loadtxt(tmp_path / "output/void_catalogue_cleaned.out")
        assert rows.shape[1] == 6 and len(rows) > 50 and (rows[:, 3] >= 0.5).all()


def test_box_h_with_its_vide_voids_gives_the_truth(shared):
    from helpers import PRIORS

    tracers = vc.read_tracers(shared / "boxes/H_matter_z0.hdf5")
    cleaned = vc.clean(tracers, vc.read_voids(shared / "boxes/H_matter_z0_voids.npz"))
    result = vc.Analysis(PRIORS, vc.Sample(cleaned, b=1)).run()
    for name, truth in [("omegam", 0.30), ("sigma8", 0.81)]:
        low, high = result.constraints[name]["interval95"]
        assert low < truth < high
    assert result.warnings == [] and result.constraints["sigma8"]["sd"] < 0.025
