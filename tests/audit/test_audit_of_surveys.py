"""Faults made in a mock survey are found and named, and the sound survey is not flagged."""

import functools
import itertools
import re

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from scipy.spatial import KDTree

import voidcosmo as vc
from voidcosmo.audit import audit
from voidcosmo.formats.sky.masks import read_mask
from voidcosmo.geometry.footprint import Footprint
from voidcosmo.geometry.pixels import Healpix, VastGrid
from voidcosmo.geometry.sky import to_sky
from voidcosmo.survey.distances import Distances

pytestmark = pytest.mark.filterwarnings("ignore:.*are left out", "ignore:too few randoms")
FIDUCIAL, RANGE, HALF = {"omegam": 0.31}, (0.37, 0.57), 14.0
DISTANCES = Distances(FIDUCIAL, RANGE)


def observed(points):
    """Rows of RA, Dec and redshift, in a square across RA = 0."""
    ra, dec, away = to_sky(points)
    rows = np.c_[(ra + 180) % 360 - 180, dec, DISTANCES.redshift(away)]
    return rows[(abs(rows[:, :2]) < HALF).all(axis=1) & (abs(rows[:, 2] - 0.47) < 0.1)]


def uniform(number, half=HALF):
    rng = np.random.default_rng(1)
    dec = np.degrees(np.arcsin(rng.uniform(-1, 1, number) * np.sin(np.radians(half))))
    away = np.cbrt(rng.uniform(DISTANCES.near**3, DISTANCES.far**3, number))
    return np.c_[rng.uniform(-half, half, number), dec, DISTANCES.redshift(away)]


# The box's line of sight points at the observer.
GALAXIES = observed(vc.demo_tracers("haloes").positions[:, ::-1] + np.array([850.0, -384, -384]))
RA, DEC, Z = GALAXIES.T
CHANCE = np.random.default_rng(0).random(len(GALAXIES))
RANDOMS = uniform(600_000)


def make(galaxies=GALAXIES, randoms=RANDOMS, **options):
    if "mask" not in options:
        options["randoms"] = vc.SkyTracers(*randoms.T)
    return vc.Survey(vc.SkyTracers(*galaxies.T), redshift_range=RANGE, fiducial=FIDUCIAL, **options)


sound = functools.cache(make)


def only(survey, kind):
    if isinstance(survey, np.ndarray):
        survey = sound().with_galaxies(vc.SkyTracers(*survey.T))
    found = audit(survey).findings
    assert [finding.kind for finding in found] == [kind]
    return found[0].message


def outside_holes(number, radius):
    holes = np.random.default_rng(2).uniform(-HALF, HALF, (number, 2))
    return GALAXIES[KDTree(holes).query(GALAXIES[:, :2])[0] > radius]


def write_maps(path, nside, **maps):
    header = fits.Header({"NSIDE": nside, "ORDERING": "RING"})
    fits.BinTableHDU(Table(maps), header).writeto(path)
    return path


def test_a_sound_survey_is_not_flagged():
    assert audit(sound()).findings == ()
    assert audit(make(randoms=RANDOMS[: int(0.99 * len(GALAXIES))])).findings == ()


def test_one_hole_is_placed_and_marked():
    survey = make(GALAXIES[np.hypot(RA + 5, DEC - 3) > 1])
    limits = re.search(r"RA (\S+) to (\S+)°, Dec (\S+) to (\S+)°", only(survey, "empty"))
    np.testing.assert_allclose(np.array(limits.groups(), float), [354, 356, 2, 4], atol=0.45)
    marks = np.array(audit(survey).maps[0].marks)
    np.testing.assert_allclose(marks.mean(axis=0), [-5, -5, 3, 3], atol=1.8)


@pytest.mark.parametrize(
    ("galaxies", "words"),
    [
        (outside_holes(12, 1), r"[34]\.?\d?% of the survey, in 1?\d places"),
        (outside_holes(60, 0.35), "veto masks"),
        (GALAXIES[abs(DEC - 3) > 0.3], r"Dec 2\.\d to 3\.\d°"),
        (GALAXIES[(abs(RA) > 2) | (CHANCE < 0.45)], "less complete"),
        (GALAXIES[(RA < 6) | (DEC < 6) | (Z < 0.52)], r"z = 0\.5\d+ to 0\.570"),
        (GALAXIES[abs(Z - 0.5) > 0.004], r"at z = 0\.49\d to 0\.50\d"),
    ],
    ids=[
        "holes",
        "small holes",
        "stripe",
        "incomplete stripe",
        "shallow corner",
        "gap in redshift",
    ],
)
def test_missing_galaxies(galaxies, words):
    message = only(galaxies, "empty")
    assert re.search(words, message), message


def test_randoms_that_overhang():
    message = only(make(randoms=uniform(600_000, HALF + 0.4)), "empty")
    lacking = float(re.search(r"About (\S+)% of the area", message)[1]) / 100
    assert lacking == pytest.approx(1 - (HALF / (HALF + 0.4)) ** 2, rel=0.25)


def test_a_coarse_mask_of_occupied_pixels(tmp_path):
    occupied = np.bincount(Healpix(64, "ring").index(RA, DEC), minlength=12 * 64**2) > 0
    mask = write_maps(tmp_path / "m.fits", 64, T=occupied.astype("f4"))
    assert "Use a finer mask" in audit(make(mask=mask)).findings[0].message


def test_a_wrong_mean_density():
    assert "that randoms gives" in only(GALAXIES[np.exp(-60 * (Z - 0.47) ** 2) > CHANCE], "density")
    assert "across the whole sky" in only(GALAXIES[CHANCE > 0.4 * (DEC + HALF) / 28], "density")
    z = np.linspace(0.3, 0.65, 50)
    assert "dN/dz" in only(make(nz=(z, np.gradient(DISTANCES.distance(z) ** 3) ** 0.7)), "density")


@pytest.mark.parametrize("arcseconds", [0, 0.5])
def test_repeat_observations(arcseconds):
    again = GALAXIES[CHANCE < 0.05]
    errors = np.random.default_rng(3).normal(size=again.shape) * [arcseconds / 3600, 0, 3e-4]
    message = only(np.vstack([GALAXIES, again + errors]), "repeats")
    assert float(message.partition("%")[0]) == pytest.approx(4.8, rel=0.15)


def test_the_wrong_space():
    assert "remove redshift_space = false" in only(make(redshift_space=False), "space")
    toy = vc.demo_tracers().positions[::2]
    tiles = [toy + 512.0 * np.array(tile) for tile in itertools.product((1, 2), (-1, 0), (-1, 0))]
    assert "as in real space" in only(observed(np.vstack(tiles)), "space")


def test_angles_in_radians_and_weights_that_mark_bad_rows_are_named():
    radians = [np.pi / 180, np.pi / 180, 1]
    with pytest.raises(ValueError, match="look like radians"):
        make(GALAXIES * radians, RANDOMS * radians)
    with pytest.raises(ValueError, match="weights are outliers, up to 9999"):
        make(np.c_[GALAXIES, np.where(CHANCE < 1e-4, 9999, 1)])


def test_only_the_randoms_angles_matter_if_they_give_no_nz():
    other = make(randoms=RANDOMS + np.array([0, 0, 1]), nz="galaxies")
    np.testing.assert_array_equal(other.volumes, make(nz="galaxies").volumes)


def test_tables_of_nz(tmp_path):
    (path := tmp_path / "nz.csv").write_text('"z","nbar"\n"0.3","0.0004"\n"0.7","0.0004"\n')
    assert np.ptp(make(nz=path).density(DISTANCES.middles)) == pytest.approx(0, abs=1e-12)
    path.write_text("z,nbar\n")
    with pytest.raises(ValueError, match="nz.csv: it has no rows"):
        make(nz=path)


@pytest.mark.parametrize(("second", "used"), [("FRACGOOD", "FRACGOOD"), ("DEPTH", "EBV")])
def test_one_of_several_maps_is_named(tmp_path, second, used):
    maps = {"EBV": np.linspace(0.01, 0.05, 192), second: np.ones(192)}
    with pytest.warns(UserWarning, match=f"the map '{used}' is used as the completeness, and not"):
        mask = read_mask(write_maps(tmp_path / "m.fits", 4, **maps))
    np.testing.assert_allclose(mask.values, maps[used] / np.percentile(maps[used], 75), rtol=1e-5)


def test_sdss(shared):
    folder = shared / "public"
    main = vc.Survey(
        folder / "sdss_dr7/vollim_dr7_cbp_102709.fits",
        mask=folder / "sdss_dr7/vollim_dr7_cbp_102709_mask.npy",
        redshift_range=(0.02, 0.107),
        fiducial=FIDUCIAL,
    )
    assert audit(main).findings == ()
    z, ra, dec = np.loadtxt(folder / "sdss_lrg/randcat_DR72_1x.dat", skiprows=1).T
    luminous = vc.Survey(
        folder / "sdss_lrg/DR7-lrg.fits",
        randoms=vc.SkyTracers(np.degrees(ra), np.degrees(dec), z),
        redshift_range=(0.16, 0.36),
        fiducial=FIDUCIAL,
    )
    assert re.search(r"at RA 8\d\.\d to 9\d\.\d°, Dec -", only(luminous, "empty"))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("rows", "columns", "redshifts", "number"),
    [
        (slice(None), slice(None), (0, 0.1), 20_000),
        (slice(170, None), slice(None), (0.3, 0.301), 5000),
        (slice(100, 101), slice(20, 140), (0.1, 0.5), 3000),
        (slice(40, 41), slice(359, None), (0.1, 2), 150),
    ],
    ids=["whole sky", "thin polar cap", "strip", "pencil"],
)
def test_unclustered_galaxies_in_odd_shapes_are_not_flagged(rows, columns, redshifts, number):
    cells, rng = np.zeros((360, 180)), np.random.default_rng(4)
    cells[columns, rows] = 1
    mask, distances = Footprint(VastGrid(1), cells.ravel()), Distances(FIDUCIAL, redshifts)
    sines = np.sin(np.radians([mask.dec.min() - 0.5, min(mask.dec.max() + 0.5, 90)]))
    ra = rng.uniform(mask.ra.min() - 0.5, mask.ra.max() + 0.5, number)
    dec = np.degrees(np.arcsin(rng.uniform(*sines, number)))
    z = distances.redshift(np.cbrt(rng.uniform(distances.near**3, distances.far**3, number)))
    galaxies = vc.SkyTracers(ra, dec, z)
    found = audit(vc.Survey(galaxies, mask=mask, redshift_range=redshifts, fiducial=FIDUCIAL))
    assert found.findings == ()
    percent = np.array(found.maps[0].percent)
    assert percent[percent >= 0].mean() == pytest.approx(100, abs=10)
