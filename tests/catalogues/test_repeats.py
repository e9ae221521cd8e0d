"""Duplicated rows are noticed; chance coincidences and satellites are not taken for them."""

import numpy as np
import pytest

import voidcosmo as vc

pytestmark = pytest.mark.filterwarnings("error::voidcosmo.support.checks.Notice")


def points(rows):
    return np.random.default_rng(rows).uniform(0, 90, (rows, 3)).astype("f4")


@pytest.mark.parametrize("rows", [500, 150_000])
@pytest.mark.parametrize(("copies", "part"), [(1, 1), (2, 1), (1, 0.1), (2, 0.1)])
def test_copies_in_any_order(rows, copies, part):
    doubled = np.concatenate([points(rows), *[points(rows)[: int(part * rows)]] * copies])
    with pytest.warns(UserWarning, match="% of the tracers are duplicates"):
        tracers = vc.Tracers(np.random.default_rng(0).permutation(doubled), 90)
    assert tracers.repeated == pytest.approx(1 - rows / len(doubled), abs=0.01)


def test_galaxies_and_voids():
    twice = np.tile(points(100), (2, 1))
    with pytest.warns(UserWarning, match="50% of the tracers are duplicates"):
        assert vc.SkyTracers(*twice.T / [[1], [1], [90]]).repeated == 0.5
    with pytest.warns(UserWarning, match="50% of the voids are duplicates"):
        vc.Voids(twice, np.ones(200))
    vc.Voids(twice, np.arange(1, 201))


@pytest.mark.parametrize("satellites", [0.05, 0.15, 0.35])
@pytest.mark.parametrize("spread", [0, 1.5])
def test_satellites_at_their_haloes_centres(satellites, spread):
    rng, haloes = np.random.default_rng(1), points(60_000)
    masses = rng.lognormal(0, spread, len(haloes))
    galaxies = np.repeat(haloes, 1 + rng.poisson(satellites * masses / masses.mean()), axis=0)
    assert vc.Tracers(galaxies, 90).repeated == 0


def test_rounded_positions():
    assert vc.Tracers(points(100_000).round(), 90).repeated == 0
    assert vc.demo_tracers().repeated == 0


def test_the_shared_boxes(shared):
    assert vc.read_tracers(shared / "boxes/H_matter_z0.hdf5").repeated == 0
    vc.read_voids(shared / "boxes/H_matter_z0_voids.npz")
