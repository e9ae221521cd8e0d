"""A survey's set-up: randoms in chunks, shared tables, and the volume open to voids."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

import voidcosmo as vc
from voidcosmo.cleaning.survey_space import SurveySpace
from voidcosmo.formats.randoms import Randoms
from voidcosmo.geometry.footprint import Footprint
from voidcosmo.geometry.pixels import Rings
from voidcosmo.geometry.sky import to_cartesian
from voidcosmo.support.threads import Threads
from voidcosmo.survey.distances import Distances
from voidcosmo.survey.randoms import trace_randoms

pytestmark = pytest.mark.filterwarnings("ignore:.*are left out")
OPTIONS = {"redshift_range": (0.1, 0.2), "fiducial": {"omegam": 0.3}}
DISTANCES = Distances(**OPTIONS)
AREA = np.radians(40) * 2 * np.sin(np.radians(20))


def draw(number, seed, start=0.0, fall=5.0):
    """Points in a square of 40 degrees, whose density falls `fall` times."""
    rng, top = np.random.default_rng(seed), np.sin(np.radians(20))
    away = np.cbrt(rng.uniform(DISTANCES.near**3, DISTANCES.far**3, number))
    depth = (away - DISTANCES.near) / (DISTANCES.far - DISTANCES.near)
    away = away[rng.random(number) < fall**-depth]
    ra, z = rng.uniform(start, start + 40, len(away)), DISTANCES.redshift(away)
    dec = np.degrees(np.arcsin(rng.uniform(-top, top, len(away))))
    return vc.SkyTracers(ra, dec, z, rng.uniform(0.9, 1.1, len(away)))


def columns(points, rows=slice(None)):
    values = (points.ra, points.dec, points.redshift, points.weights)
    return {
        name: each[rows] for name, each in zip(("RA", "DEC", "Z", "WEIGHT"), values, strict=True)
    }


def joined(*parts):
    return vc.SkyTracers(*np.hstack([list(columns(part).values()) for part in parts]))


GALAXIES, RANDOMS = draw(60_000, 0), draw(900_000, 1)


@pytest.fixture(scope="module")
def survey():
    return vc.Survey(GALAXIES, randoms=RANDOMS, **OPTIONS, threads=1)


def assert_same(first, second):
    np.testing.assert_allclose(first.footprint.values, second.footprint.values, rtol=1e-6)
    np.testing.assert_allclose(first.volumes, second.volumes, rtol=1e-6)


def test_files_tables_order_and_threads_leave_no_trace(survey, tmp_path):
    for number, rows in enumerate(np.array_split(np.argsort(RANDOMS.ra), 3)):
        Table(columns(RANDOMS, rows)).write(tmp_path / f"randoms_{number}.fits")
    frame = pd.DataFrame(columns(GALAXIES))
    from_files = vc.Survey(frame, randoms=tmp_path / "randoms_*.fits", **OPTIONS, threads=3)
    assert_same(from_files, survey)
    assert len(from_files.source.paths) == 3 and f"{len(survey):,} galaxies" in repr(survey)
    assert survey.footprint.area == pytest.approx(AREA, rel=0.02)


def test_a_table_of_density_may_name_its_columns(survey):
    z = np.linspace(0.09, 0.21, 50)
    falling = 5 ** -(DISTANCES.distance(z) / (DISTANCES.far - DISTANCES.near))
    table = Table({"shell": np.arange(50), "first": z, "second": falling})
    given = vc.Survey(GALAXIES, mask=survey.footprint, nz=table, nz_columns=[1, 2], **OPTIONS)
    np.testing.assert_allclose(given.volumes, survey.volumes, rtol=0.03)
    with pytest.raises(ValueError, match="nz_columns would have no effect"):
        vc.Survey(GALAXIES, mask=survey.footprint, nz_columns=[1, 2], **OPTIONS)


def test_memory_does_not_grow_with_the_randoms():
    """But for the footprint's pixels, which shrink to a limit."""
    chunk, peaks = draw(100_000, 2), []
    for number in (2, 2, 20):
        randoms = Randoms(
            chunk.source, number * len(chunk), True, lambda n=number: n * [lambda: chunk]
        )
        tracemalloc.start()
        traced = trace_randoms(randoms, DISTANCES, Threads(2), 1)
        peaks.append(tracemalloc.get_traced_memory()[1] - 24 * len(traced.footprint.values))
        tracemalloc.stop()
        assert traced.number == number * len(chunk)
    assert peaks[2] - peaks[1] < 2 * 32 * len(chunk)


def test_a_mock_that_shares_the_set_up_gives_the_same_voids():
    nz = "galaxies"
    first, mock = vc.Survey(GALAXIES, randoms=RANDOMS, nz=nz, **OPTIONS), draw(60_100, 3)
    vc.clean(first, threshold=-0.5)
    (tables,) = first.selection.kept.values()
    assert SurveySpace(first.with_galaxies(mock), -0.5, Threads()).gaps is tables
    shared = vc.Survey.from_selection(pickle.loads(pickle.dumps(first.selection)), mock)
    alone = vc.Survey(mock, randoms=RANDOMS, nz=nz, **OPTIONS)
    found, expected = (vc.clean(each, threshold=-0.5) for each in (shared, alone))
    np.testing.assert_array_equal(found.centres, expected.centres)
    assert len(found) > 10 and found.record == expected.record
    assert alone.source.paths == ()


def test_each_cap_may_have_its_own_number_of_randoms_to_a_galaxy():
    galaxies = joined(GALAXIES, draw(60_000, 4, start=180))
    with pytest.warns(UserWarning, match="each part is given its own mean"):
        caps = vc.Survey(galaxies, randoms=joined(RANDOMS, draw(500_000, 5, start=180)), **OPTIONS)
    first = caps.positions[:, 0] > 0
    assert caps.volumes[first].sum() / caps.volumes[~first].sum() == pytest.approx(1, abs=0.03)


def holed_survey(share):
    rings = Rings(0.25)
    ra, dec, _ = rings.cells(np.arange(len(rings)))
    seen = (ra < 40) & (np.abs(dec) < 20) & (np.random.default_rng(0).random(len(ra)) > share)
    mask, points = Footprint(rings, seen), draw(300_000, 6)
    kept = mask.completeness(points.ra, points.dec) > 0
    galaxies = vc.SkyTracers(points.ra[kept], points.dec[kept], points.redshift[kept])
    return vc.Survey(galaxies, mask=mask, **OPTIONS)


def test_the_usable_volume_is_where_spheres_are_accepted():
    holed = holed_survey(0.08)
    space, trials = SurveySpace(holed, -0.7, Threads()), draw(60_000, 7, fall=1)
    places = to_cartesian(trials.ra, trials.dec, DISTANCES.distance(trials.redshift))
    region, shells = space.describe(places[:1], np.array([40.0]))[0], space.shell_of(places)
    whole = AREA * (DISTANCES.far**3 - DISTANCES.near**3) / 3
    assert region.densities[0] > 3 * region.densities[-1]
    for radii in (2 * region.separations, 4 * region.separations):
        accepted = space.holds(places, radii[shells]).mean()
        # The trials' own error is 0.3%.
        assert region.usable_volume(radii).trace() == pytest.approx(accepted * whole, rel=0.01)
    # Holes far smaller than a void only thin its tracers.
    thinning = np.divide(region.densities, holed.shell_densities)
    np.testing.assert_allclose(thinning, 0.92, atol=0.015)


def test_weights_of_zero_are_refused(survey):
    weightless = dataclasses.replace(GALAXIES, weights=1.0 * (GALAXIES.redshift > 0.19))
    options = OPTIONS | {"redshift_range": (0.1, 0.18)}
    with pytest.raises(ValueError, match="no galaxy in the survey has any weight"):
        vc.Survey(weightless, mask=survey.footprint, **options)
