"""Pixels on the sky, against astropy-healpix; and n(z)'s splines, against SciPy."""

import astropy_healpix
import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from scipy.interpolate import BSpline

from voidcosmo.geometry import radial
from voidcosmo.geometry.footprint import Footprint
from voidcosmo.geometry.pixels import Healpix, Rings
from voidcosmo.geometry.sky import to_cartesian

RNG = np.random.default_rng(0)
RA, DEC = RNG.uniform(-360, 720, 60_000), np.degrees(np.arcsin(RNG.uniform(-1, 1, 60_000)))


@pytest.mark.parametrize("order", ["ring", "nested"])
@pytest.mark.parametrize("nside", [1, 2, 64, 2**17])
def test_healpix_agrees_with_astropy(nside, order):
    if order == "ring":
        nside = min(nside, 4096)
    pixels = Healpix(nside, order)
    index = astropy_healpix.lonlat_to_healpix(RA * units.deg, DEC * units.deg, nside, order=order)
    np.testing.assert_array_equal(pixels.index(RA, DEC), index)
    lon, lat = astropy_healpix.healpix_to_lonlat(index[:3000], nside, order=order)
    middles = to_cartesian(*pixels.cells(index[:3000])[:2])
    np.testing.assert_allclose(middles, to_cartesian(lon.deg, lat.deg), atol=1e-9)


@pytest.mark.parametrize("pixels", [Healpix(3, "ring"), Healpix(5, "ring", True), Rings(17)])
def test_pixels_hold_their_own_middles_and_their_share_of_the_sky(pixels):
    counts = np.bincount(pixels.index(RA, DEC))
    ra, dec, areas = pixels.cells(np.arange(len(counts)))
    np.testing.assert_array_equal(pixels.index(ra, dec), np.arange(len(counts)))
    expected = len(RA) * areas / (4 * np.pi)
    assert areas.sum() == pytest.approx(4 * np.pi)
    assert (np.abs(counts - expected) < 4.5 * np.sqrt(expected)).all()
    ends = pixels.index(np.array([0, 360, -1e-20, 0]), np.array([90, -90, 50, 0]))
    assert ((ends >= 0) & (ends < len(counts))).all()


def test_a_galactic_map_is_turned():
    turned = SkyCoord(RA[:2000], DEC[:2000], unit="deg").galactic
    np.testing.assert_array_equal(
        Healpix(64, "ring", galactic=True).index(RA[:2000], DEC[:2000]),
        Healpix(64, "ring").index(turned.l.deg, turned.b.deg),
    )
    with pytest.raises(ValueError, match="power of two"):
        Healpix(48, "nested")


def test_directions_are_spread_evenly_over_separate_parts():
    rings = Rings(1)
    ra, dec, _ = rings.cells(np.arange(len(rings)))
    footprint = Footprint(rings, (dec > 60) | (dec < -70))
    directions, spare = footprint.spread(20_000)
    north, south = 1 - np.sin(np.radians([60, 70]))
    assert len(spare) == pytest.approx(20_000, rel=0.01)
    assert ((directions[:, 2] > 0) & (spare < 0.5)).mean() == pytest.approx(
        north / (north + south) / 2, abs=0.003
    )
    parts = footprint.part_of(np.array([10.0, 200, 30]), np.array([65.0, 88, -80]))
    assert parts[0] == parts[1] != parts[2]


def test_a_density_that_is_a_spline_is_fitted_exactly():
    edges = np.linspace(500, 1100, radial.POINTS + 1)
    knots = np.pad(np.linspace(500, 1100, 4), 3, mode="edge")
    density = np.exp(BSpline(knots, [0, 1, -1, 0.5, 0, -2], 3)((edges[1:] + edges[:-1]) / 2))
    fitted = radial.smooth_density(density * radial.shell_volumes(edges, 1), 10**6, edges, 110)
    np.testing.assert_allclose(fitted / fitted[0], density / density[0], rtol=1e-5)
    places = RNG.uniform(400, 1200, 100)
    np.testing.assert_allclose(
        radial.interpolate(places, edges, edges**2), np.interp(places, edges, edges**2)
    )
