"""A covariance from mocks."""

import dataclasses
import functools

import numpy as np
import pytest
from helpers import DATA, made_up_tables
from scipy.special import logsumexp

import voidcosmo as vc
from voidcosmo.likelihood.likelihood import Likelihood

OPTIONS = {"calibration": "haloes-1", "correlation": DATA / "released" / "box.correlation.json"}


@functools.cache
def made_up_mocks(number=30):
    """The box's voids, and mocks that resample them. Each is a little sparser or denser."""
    voids = vc.read_voids(DATA / "released" / "box.txt")
    correlation, rng = vc.Correlation.load(OPTIONS["correlation"]), np.random.default_rng(0)
    record, mocks, correlations = voids.record, [], []
    for _ in range(number):
        ratio, rows = rng.normal(1, 0.003), rng.integers(0, len(voids), rng.poisson(len(voids)))
        r_min = record.settings["r_min"] * ratio ** (-1 / 3)
        region = dataclasses.replace(record.region, densities=(ratio * record.region.densities[0],))
        own = dataclasses.replace(
            record, region=region, settings=record.settings | {"r_min": r_min}
        )
        rows = rows[voids.radii[rows] > r_min]
        mocks.append(vc.Voids(768 * rng.random((len(rows), 3)), voids.radii[rows], record=own))
        noise = rng.normal(0, correlation.quadrupole_error)
        noise += correlation.quadrupole * (len(rows) / len(voids) - 1)
        correlations.append(
            dataclasses.replace(correlation, quadrupole=correlation.quadrupole + noise)
        )
    return voids, mocks, correlations


@pytest.mark.parametrize("bins", [None, 4])
def test_automatic_bins_suit_every_mock(bins):
    voids, mocks, _ = made_up_mocks()
    sample = vc.Sample(voids, 2, mocks=mocks, bins=bins, calibration="haloes-1")
    direct = np.array([np.histogram(mock.radii, sample.edges)[0] for mock in mocks])
    assert sample.edges[0] >= max(mock.record.settings["r_min"] for mock in mocks)
    assert direct.mean(axis=0).min() >= 5 and len(sample.counts) >= 4
    assert bins in (None, len(sample.counts))
    np.testing.assert_array_equal(sample.mocked["counts"], direct)


def test_all_statistics_share_one_covariance_and_the_models_errors_are_marginalised():
    voids, mocks, correlations = made_up_mocks()
    sample = vc.Sample(voids, 2, mocks=mocks, mock_correlations=correlations, **OPTIONS)
    likelihood = Likelihood([sample])
    tables, values = made_up_tables([0.5], 1.5), likelihood.values_at({"s": 0.7, "rsd": 0.22})
    (mean,), (modes,), logarithmic = likelihood.expected(tables, values)
    bins, sums = len(sample.counts), sample.calibration.quadrupole.compression

    def points(rows):
        return np.c_[rows[:, :bins], rows[:, bins:] @ sums.T]

    shifts = np.random.default_rng(0).standard_normal((100_000, modes.shape[1])) @ modes.T
    residuals = likelihood.noise.data - np.where(logarithmic, mean * np.exp(shifts), mean + shifts)
    first = vc.Sample(voids, 2, **OPTIONS | {"correlation": correlations[0]})
    np.testing.assert_allclose(sample.mocked["quadrupole"][0], first.parts["quadrupole"].data)
    covariance = np.cov(points(np.c_[sample.mocked["counts"], sample.mocked["quadrupole"]]).T)
    squares = (points(residuals) @ np.linalg.inv(covariance) * points(residuals)).sum(axis=1)
    # Percival et al. (2022), for one parameter.
    size = bins + 3
    b = (30 - size - 2) / ((30 - size - 1) * (30 - size - 4))
    power = 3 + (29 + b * (size - 1)) / (1 + b * (size - 1))
    direct = logsumexp(-power / 2 * np.log1p(squares / 29)) - np.log(len(squares))
    direct -= np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
    assert likelihood(tables, values)[0] == pytest.approx(direct, abs=0.2)


def test_intervals_cover_the_truth_with_12_bins_and_25_mocks():
    """Hartlap's factor alone covers 89% at 95%, and errors 25% too wide would cover 79% at 68%."""
    edges, rng = 20 * np.exp(0.04 * np.arange(13)), np.random.default_rng(0)
    where = {"volume": 1e10, "redshift": 0.5, "threshold": -0.7, "redshift_space": False}

    def likelihood(counts, mocks=None):
        counts = vc.Counts(edges, counts, **where)
        return Likelihood([vc.Sample(counts, vc.Uniform(1, 3), model="vdn", mocks=mocks)])

    grid, tables = np.linspace(1.9, 2.1, 301), made_up_tables([0.5], 1.5)
    values = {"b": grid, "b_slope": 0 * grid, "s": 1 + 0 * grid, "rsd": 0 * grid}
    fields = {k: v.repeat(len(grid), 0) for k, v in vars(tables).items() if k != "redshifts"}
    tables = dataclasses.replace(tables, **fields)
    expected = likelihood(np.ones(12)).expected(tables, values)
    truth, sets = expected.values[150], 250
    ranks = np.empty((sets, 10))
    for own in ranks:
        noise = likelihood(np.ones(12), rng.poisson(truth, (25, 12))).noise
        squares = np.array([noise.chi_square(expected, rng.poisson(truth)) for _ in own])
        weights = np.exp(-squares / 2)
        own[:] = (weights[:, :150].sum(axis=1) + weights[:, 150] / 2) / weights.sum(axis=1)
    assert np.median(weights[:, [0, -1]]) < 1e-4 * np.median(weights[:, 150])
    for level in (0.683, 0.95):
        covered = np.mean(np.abs(ranks - 0.5) < level / 2, axis=1)
        error = covered.std() / np.sqrt(sets)
        assert abs(covered.mean() - level) < 3 * error < 0.04


def test_mocks_that_cannot_give_a_covariance_are_refused():
    voids, mocks, correlations = made_up_mocks()
    shallow = [dataclasses.replace(own, threshold=-0.6) for own in correlations]
    for given, message in [
        ({"mocks": mocks[:10], "mock_correlations": correlations[:10]}, "10 mocks are too few"),
        ({"mocks": mocks, "mock_correlations": correlations[1:]}, "30 mocks and 29"),
        ({"mocks": mocks, "mock_correlations": shallow}, "mock 1: .* threshold"),
        ({"mock_correlations": correlations}, "need mocks"),
        ({"mocks": mocks[:1] * 30}, "singular"),
    ]:
        with pytest.raises(ValueError, match=message):
            vc.Sample(voids, 2, **OPTIONS, **given)


def test_too_many_bins_for_the_voids_get_a_note():
    voids, mocks, _ = made_up_mocks()
    few = [vc.Voids(mock.centres[:40], mock.radii[:40], record=mock.record) for mock in mocks]
    with pytest.warns(UserWarning, match="far from Gaussian"):
        sample = vc.Sample(voids, 2, mocks=few, bins=4, calibration="haloes-1")
    assert len(sample.counts) == 4 and sample.mocked["counts"][:, -1].any()
