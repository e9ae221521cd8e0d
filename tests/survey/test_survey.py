"""Surveys: footprints, n(z), holes and distortions."""

import dataclasses
import gc
import weakref

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from astropy_healpix import healpix_to_lonlat
from helpers import FIXED, PRIORS, expected_counts, holey

import voidcosmo as vc
from voidcosmo.catalogues.record import Record
from voidcosmo.formats.sky.masks import read_mask
from voidcosmo.geometry.region import Region
from voidcosmo.geometry.sky import to_cartesian
from voidcosmo.statistics.counts import Binned
from voidcosmo.theory import background

FIDUCIAL, RANGE = {"omegam": 0.3}, (0.05, 0.13)
GRID = np.linspace(0, 0.3, 3000)
DISTANCES = background.radial_distance(FIDUCIAL, GRID)
NEAR, FAR = np.interp(RANGE, GRID, DISTANCES)
PLANTED = to_cartesian(np.array([2.0]), np.array([68.0]), 290)[0]


def on_sky(ra, dec):
    """A polar cap with a hole in it, and a separate patch across RA = 0."""
    hole = to_cartesian(ra, dec) @ to_cartesian(np.array([180]), np.array([70]))[0] > np.cos(
        np.radians(6)
    )
    return ((dec > 50) & ~hole) | ((np.abs((ra + 180) % 360 - 180) < 25) & (np.abs(dec - 10) < 20))


def draw(number, seed, void=False):
    """Points whose density falls by e in 200 Mpc/h."""
    rng = np.random.default_rng(seed)
    ra, dec = rng.uniform(0, 360, number), np.degrees(np.arcsin(rng.uniform(-0.2, 1, number)))
    r = np.cbrt(rng.uniform(NEAR**3, FAR**3, number))
    kept = on_sky(ra, dec) & (rng.random(number) < np.exp((NEAR - r) / 200))
    if void:
        kept &= np.linalg.norm(to_cartesian(ra, dec, r) - PLANTED, axis=1) > 30
    return vc.SkyTracers(ra[kept], dec[kept], np.interp(r[kept], DISTANCES, GRID))


GALAXIES, RANDOMS = draw(400_000, 0, void=True), draw(4_000_000, 1)


def healpix(path, order="ring", partial=False, galactic=False, nside=64):
    lon, lat = healpix_to_lonlat(np.arange(12 * nside**2), nside, order=order)
    sky = SkyCoord(lon, lat, frame="galactic" if galactic else "icrs").icrs
    values = on_sky(sky.ra.to_value(units.deg), sky.dec.to_value(units.deg)).astype("f4")
    table = Table(
        {"PIXEL": np.flatnonzero(values), "T": values[values > 0]}
        if partial
        else {"T": np.where(values, 1, -1.6375e30).reshape(-1, 1024)}
    )
    header = {
        "NSIDE": nside,
        "ORDERING": order.upper(),
        "INDXSCHM": "EXPLICIT" if partial else "IMPLICIT",
        "COORDSYS": "CG"[galactic],
    }
    fits.BinTableHDU(table, fits.Header(header)).writeto(path, overwrite=True)
    return path


def survey(galaxies=GALAXIES, **options):
    footprint = {} if "mask" in options else {"randoms": RANDOMS}
    return vc.Survey(
        galaxies, **({"redshift_range": RANGE, "fiducial": FIDUCIAL} | footprint | options)
    )


@pytest.mark.parametrize(
    "options", [{}, {"order": "nested"}, {"partial": True}, {"galactic": True}]
)
def test_healpix_masks(tmp_path, options):
    mask = read_mask(healpix(tmp_path / "mask.fits", **options))
    rng = np.random.default_rng(0)
    ra, dec = rng.uniform(0, 360, 20_000), np.degrees(np.arcsin(rng.uniform(-1, 1, 20_000)))
    assert ((mask.completeness(ra, dec) > 0) == on_sky(ra, dec)).mean() > 0.99


def test_a_vast_mask_rounds_towards_zero(tmp_path):
    cells = np.zeros((360, 180), bool)
    cells[10, 90] = cells[20, 88] = True
    np.save(tmp_path / "mask.npy", cells)
    mask = read_mask(tmp_path / "mask.npy")
    assert mask.completeness(
        np.array([10.5, 10.5, 20.5, 20.5]), np.array([-0.9, 0.9, -2.5, -1.5])
    ).tolist() == [1, 1, 1, 0]
    assert mask.area * (180 / np.pi) ** 2 == pytest.approx(3, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*are left out")
@pytest.mark.parametrize("way", ["randoms", "mask", "table"])
def test_a_planted_void_is_found_and_holes_and_edges_are_not(tmp_path, way):
    options = {} if way == "randoms" else {"mask": healpix(tmp_path / "mask.fits", nside=128)}
    if way == "table":
        np.savetxt(tmp_path / "nz.txt", np.c_[GRID, np.exp(-DISTANCES / 200)], header="z nbar")
        options["nz"] = tmp_path / "nz.txt"
    cleaned = vc.clean(survey(**options))
    # The sphere is 4 Mpc/h wider than the hollow, so it slides that far freely, and noise adds more.
    assert np.linalg.norm(cleaned.centres[0] - PLANTED) < 8
    assert cleaned.radii[0] == pytest.approx(30 / 0.7 ** (1 / 3), rel=0.04)
    assert (cleaned.radii[1:] < 22).all()
    np.testing.assert_allclose(
        to_cartesian(cleaned.ra, cleaned.dec, np.interp(cleaned.redshift, GRID, DISTANCES)),
        cleaned.centres,
        atol=0.01,
    )
    area = 2 * np.pi * (np.cos(np.radians(6)) - np.sin(np.radians(50))) + np.radians(50) * (
        0.5 + np.sin(np.radians(10))
    )
    region = cleaned.record.region
    assert region.volume == pytest.approx(area * (FAR**3 - NEAR**3) / 3, rel=0.015)
    assert region.densities[0] / region.densities[-1] == pytest.approx(
        np.exp(np.ptp(np.interp(region.redshifts, GRID, DISTANCES)) / 200), rel=0.06
    )


def test_incomplete_sky_is_not_a_void(tmp_path):
    path = healpix(tmp_path / "mask.fits", nside=128)
    with fits.open(path, mode="update") as hdus:
        lon = healpix_to_lonlat(np.arange(12 * 128**2), 128)[0].deg.reshape(-1, 1024)
        hdus[1].data["T"][(lon > 60) & (lon < 120)] *= 0.4

    def thinned(points):
        kept = (np.abs(points.ra - 90) > 30) | (np.random.default_rng(3).random(len(points)) < 0.4)
        return vc.SkyTracers(points.ra[kept], points.dec[kept], points.redshift[kept])

    with pytest.warns(UserWarning, match="left out"):
        for footprint in ({"mask": path}, {"randoms": thinned(RANDOMS)}):
            assert (
                vc.clean(survey(thinned(GALAXIES), **footprint), threshold=-0.55).radii > 32
            ).sum() == 1


def test_usable_volume_of_a_whole_sky_shell(tmp_path):
    np.save(tmp_path / "sky.npy", np.ones((360, 180)))
    rng = np.random.default_rng(0)
    r = np.cbrt(rng.uniform(NEAR**3, FAR**3, 100_000))
    galaxies = vc.SkyTracers(
        rng.uniform(0, 360, len(r)),
        np.degrees(np.arcsin(rng.uniform(-1, 1, len(r)))),
        np.interp(r, DISTANCES, GRID),
    )
    region = vc.clean(survey(galaxies, mask=tmp_path / "sky.npy")).record.region
    # A cap of 1.5% of a sphere of 1.4 R leaves 1.2 R between the centre and the edge.
    margin = 1.2 * 40
    assert region.usable_volume(np.array(40.0)).sum() == pytest.approx(
        4 / 3 * np.pi * ((FAR - margin) ** 3 - (NEAR + margin) ** 3), rel=0.06
    )


def test_a_cleaned_survey_is_freed_at_once():
    """Or a run over mocks holds several in memory, until Python next looks for cycles."""
    own = survey()
    gc.disable()
    try:
        vc.clean(own)
        reference, own = weakref.ref(own), None
        assert reference() is None
    finally:
        gc.enable()


def test_finders_voids_start_from_their_sky_coordinates():
    given = vc.Voids(None, ra=[4.0, 100.0], dec=[66.0, -60.0], redshift=[0.1, 0.1])
    cleaned = vc.clean(survey(), given)
    assert cleaned.input_index[0] == 0 and (cleaned.input_index[1:] == -1).all()
    assert np.linalg.norm(cleaned.centres[0] - PLANTED) < 8


def changed(points, **columns):
    return dataclasses.replace(points, **columns)


def some(points, rows):
    return vc.SkyTracers(points.ra[rows], points.dec[rows], points.redshift[rows])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: survey(changed(GALAXIES, ra=(GALAXIES.ra + 90) % 360)),
            r"[\d,]+ of [\d,]+ galaxies lie outside",
        ),
        (
            lambda: survey(
                changed(GALAXIES, ra=np.radians(GALAXIES.ra), dec=np.radians(GALAXIES.dec))
            ),
            "radians",
        ),
        (lambda: changed(GALAXIES, ra=GALAXIES.dec, dec=GALAXIES.ra), "swapped"),
        (lambda: changed(GALAXIES, redshift=GALAXIES.redshift * 3e5), "cz"),
        (lambda: survey(some(GALAXIES, GALAXIES.dec > 40)), "holds no galaxies"),
        (lambda: survey(randoms=some(RANDOMS, RANDOMS.redshift < 0.11)), "randoms cover redshifts"),
        (lambda: survey(randoms=some(RANDOMS, slice(5000))), "too few randoms"),
        (lambda: survey(nz=(GRID, DISTANCES**2)), "not dN/dz"),
        (lambda: vc.clean(survey(redshift_range=(0.1, 0.108))), "too little volume"),
        (lambda: survey(fiducial=None), "fiducial"),
    ],
)
def test_bad_surveys_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_model_sums_shells_and_corrects_for_the_fiducial_cosmology():
    edges, redshifts, volumes, biases = np.geomspace(20, 40, 6), (0.3, 0.7), (2e8, 2e8), (1.8, 2.2)
    region = Region(
        4e8,
        redshifts,
        (3e-3, 1e-3),
        fiducial={"omegam": 0.4},
        radii=(0, 100),
        usable=tuple((v, v) for v in volumes),
    )
    binned = Binned(
        edges, np.ones(5), np.ones((2, 5), bool), Record({"threshold": -0.7}, region, 0, {})
    )
    analysis = vc.Analysis(PRIORS, vc.Sample(binned, 2.0, b_slope=1.0, s=1.0))
    direct = 0
    for z, volume, density, b in zip(redshifts, volumes, region.densities, biases, strict=True):
        along, across = (
            f({"omegam": 0.3}, z) / f({"omegam": 0.4}, z)
            for f in (background.expansion, background.transverse_distance)
        )
        stretch = across**2 / along
        direct += expected_counts(
            edges * stretch ** (1 / 3), vc.Cosmology(0.3, 0.8, **FIXED), volume * stretch,
            redshift=z, model="calibrated", b=b, tracer_density=density / stretch,
        )  # fmt: skip
    assert stretch > 1.15
    posterior = analysis.posterior
    expected = posterior.likelihood.expected(*posterior.at(np.array([[0.3, 0.8]])))
    np.testing.assert_allclose(expected.counts[0], direct, rtol=3e-3)


def test_a_box_moves_into_redshift_space():
    tracers = vc.Tracers(
        [[1.0, 2, 3], [5, 5, 99]], 100, 3.0, velocities=[[50, 0, 400], [0, 0, 400]]
    )
    # In Einstein-de Sitter at z = 3, aH is 200 h km/s/Mpc.
    shifted = vc.to_redshift_space(tracers, omegam=1)
    np.testing.assert_allclose(shifted.positions, [[1, 2, 5], [5, 5, 1]])
    with pytest.raises(ValueError, match="real space"):
        vc.to_redshift_space(shifted, omegam=1)
    # With w = 0, dark energy thins out as matter does.
    sideways = vc.to_redshift_space(tracers, omegam=0.3, axis="x", w=0)
    np.testing.assert_allclose(sideways.positions[:, 0], [1.25, 5])
    assert shifted.redshift_space is True and sideways.redshift_space == "x"


def test_the_command_moves_a_box_into_redshift_space(tmp_path, cli):
    points, _ = holey(0)
    speeds = np.random.default_rng(0).normal(0, 200, points.shape)
    np.savetxt(tmp_path / "g.txt", np.c_[points, speeds], header="x y z vx vy vz")
    cli(
        "clean",
        "--tracers",
        tmp_path / "g.txt",
        "--box",
        100,
        "--redshift",
        0,
        "--line-of-sight",
        "y",
        "--fiducial",
        0.3,
        "--out",
        tmp_path / "v.txt",
    )
    cleaned, shifted = vc.read_voids(tmp_path / "v.txt"), (points + speeds * (0, 0.01, 0)) % 100
    np.testing.assert_allclose(cleaned.radii, vc.clean(vc.Tracers(shifted, 100)).radii)
    assert cleaned.record.region.redshift_space


@pytest.mark.filterwarnings("ignore:.*are left out")
def test_the_commands_take_a_survey(tmp_path, cli):
    np.savetxt(
        tmp_path / "g.csv",
        np.c_[GALAXIES.redshift * background.LIGHT_SPEED, GALAXIES.dec, GALAXIES.ra],
        delimiter=",",
        header="cz,DEC,RA",
    )
    cli(
        "clean",
        "--tracers",
        tmp_path / "g.csv",
        "--mask",
        healpix(tmp_path / "m.fits"),
        "--redshift-range",
        *RANGE,
        "--fiducial",
        "omegam=0.3",
        "--out",
        tmp_path / "v.fits",
        "--plots",
    )
    cleaned = vc.read_voids(tmp_path / "v.fits")
    assert cleaned.dec[0] == pytest.approx(68, abs=1.5) and (tmp_path / "v.survey.png").exists()
    assert vc.Analysis(PRIORS, vc.Sample(cleaned, 1.5)).names == ["omegam", "sigma8", "s", "rsd"]
