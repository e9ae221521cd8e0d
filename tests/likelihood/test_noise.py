"""One noise model over counts and multipoles, against direct sums."""

import dataclasses
import functools

import numpy as np
import pytest
from helpers import DATA, made_up_tables
from scipy import stats
from scipy.special import logsumexp

import voidcosmo as vc
from voidcosmo.calibration.scatter import Coupling
from voidcosmo.likelihood.likelihood import Likelihood

CORRELATION = DATA / "released" / "box.correlation.json"
PLAIN = vc.Calibration.load("haloes-1")
RESPONSE = 0.005 * np.outer(np.linspace(2, 0.5, 8), [1.0, -0.8, 0.3, 0.5])
CHANCE = np.array([[0.5, 0.1], [-0.2, 0.3], [0.0, 0.0]])


@functools.cache
def voids():
    return vc.read_voids(DATA / "released" / "box.txt")


def sample(coupling=None, **options):
    calibration = dataclasses.replace(PLAIN, coupling=coupling)
    return vc.Sample(voids(), 2, calibration=calibration, correlation=CORRELATION, **options)


def at_a_point(*samples):
    likelihood = Likelihood(samples)
    values = likelihood.values_at({"s": 0.7, "rsd": 0.22})
    return likelihood, made_up_tables(likelihood.redshifts, 1.5), values


def test_shared_shifts_and_correlated_chance_errors_are_marginalised_as_monte_carlo_does_it():
    own = sample(Coupling({"quadrupole": RESPONSE}, {"quadrupole": CHANCE}))
    likelihood, tables, values = at_a_point(own)
    model, counts = PLAIN.quadrupole, own.parts["counts"]
    shells, sums = likelihood.shells("1", tables, values), PLAIN.quadrupole.compression
    (mean,), (slopes,) = counts.expected(shells)
    rng, draws = np.random.default_rng(0), 100_000
    form = rng.multivariate_normal(np.zeros(len(PLAIN.covariance)), PLAIN.covariance, draws)
    kind = rng.standard_normal((draws, 4))
    left, sizes, right = np.linalg.svd(PLAIN.scatter.tracers)
    means = mean * np.exp(np.c_[form, kind[:, :3] @ (left * sizes**0.5 @ right)] @ slopes)
    logs = stats.poisson.logpmf(own.counts, means).sum(axis=1)
    misses = (own.counts - means) @ counts.exclusion
    logs += (np.log1p(means @ counts.exclusion**2) - misses**2) / 2

    quadrupole = own.parts["quadrupole"]
    jackknife = sums @ own.multipoles.joint_covariance @ sums.T

    def direct(response, chance):
        residuals = quadrupole.data - quadrupole.expected(shells).values - kind @ response.T
        cross = np.sqrt(jackknife.diagonal())[:, None] * chance
        given_counts = residuals @ sums.T - (own.counts - means) @ counts.summaries().T @ cross.T
        covariance = jackknife - cross @ cross.T + sums @ (model.errors + model.scatter) @ sums.T
        return logsumexp(logs + stats.multivariate_normal.logpdf(given_counts, cov=covariance))

    # The same draws serve both, so their noise largely cancels.
    change = direct(RESPONSE, CHANCE) - direct(0 * RESPONSE, 0 * CHANCE)
    found = likelihood(tables, values) - at_a_point(sample())[0](tables, values)
    assert found[0] == pytest.approx(change, abs=0.1) and abs(change) > 0.5


def test_drawn_data_have_the_joint_covariance():
    own = sample(Coupling({"quadrupole": RESPONSE}, {"quadrupole": CHANCE}))
    likelihood, tables, values = at_a_point(own)
    expected = likelihood.expected(tables, values)
    many = expected._replace(
        values=expected.values.repeat(20_000, 0), modes=expected.modes.repeat(20_000, 0)
    )
    drawn = likelihood.noise.simulate(many, np.random.default_rng(0))
    bins = len(own.counts)
    sums = np.zeros((4, drawn.shape[1]))
    sums[0, :bins], sums[1:, bins:] = 1, PLAIN.quadrupole.compression
    stated = sums @ likelihood.joint(tables, values).covariance @ sums.T
    scales = np.outer(*[np.sqrt(stated.diagonal())] * 2)
    np.testing.assert_allclose(np.cov(sums @ drawn.T) / scales, stated / scales, atol=0.06)
    assert np.abs(stated / scales)[0, 1:].max() > 0.15


def test_a_statistic_alone_keeps_the_shifts_that_it_shares():
    coupled = sample(Coupling({"quadrupole": RESPONSE}, {"quadrupole": CHANCE}))
    likelihood, tables, values = at_a_point(coupled)
    found, sums = (
        likelihood.predict(tables, values)["1"]["quadrupole"],
        PLAIN.quadrupole.compression,
    )
    plain = at_a_point(sample())[0].predict(tables, values)["1"]["quadrupole"]
    np.testing.assert_allclose(
        found.covariance - plain.covariance, RESPONSE @ RESPONSE.T, atol=1e-12
    )
    residual, covariance = sums @ (found.data - found.model), sums @ found.covariance @ sums.T
    alone = likelihood.only(statistics=["quadrupole"])
    assert alone(tables, values)[0] == pytest.approx(
        stats.multivariate_normal.logpdf(residual, cov=covariance)
    )
    chi2, points, p = likelihood.goodness(tables, values)["1"]["quadrupole"]
    assert chi2 == pytest.approx(residual @ np.linalg.solve(covariance, residual)) and points == 3
    assert p == pytest.approx(stats.chi2.sf(chi2, 3), abs=0.05)


def test_a_population_shares_its_kind_of_galaxy_and_keeps_its_own_bias():
    def between(**options):
        likelihood, tables, values = at_a_point(*(sample(name=n, **options) for n in "AB"))
        joint = likelihood.joint(tables, values)
        blocks = [
            joint.covariance[joint.places["A", name], joint.places["B", name]]
            for name in ("counts", "quadrupole")
        ]
        return [name for name in likelihood.parameters if name in ("b_A", "b_LRG")], *blocks

    with pytest.warns(UserWarning, match="neither population nor tracer"):
        _, counts_apart, quadrupole_apart = between()
    names, counts, quadrupole = between(population="LRG")
    assert names == ["b_A"] and counts[0, 0] > 1.1 * counts_apart[0, 0]
    np.testing.assert_allclose(quadrupole - quadrupole_apart, PLAIN.quadrupole.scatter, atol=1e-12)
    np.testing.assert_allclose(between(tracer="LRG")[1], counts)
    with pytest.raises(ValueError, match="two populations"):
        Likelihood([sample(tracer="LRG", population=word) for word in "AB"])


def test_a_multipole_alone_needs_no_voids():
    none = vc.Voids(np.zeros((0, 3)), np.zeros(0), record=voids().record)
    options = {"calibration": PLAIN, "correlation": CORRELATION}
    alone, tables, values = at_a_point(vc.Sample(none, 2, statistics="quadrupole", **options))
    whole, _, every = at_a_point(sample())
    assert alone(tables, values) == pytest.approx(whole.only(None, ["quadrupole"])(tables, every))
    with pytest.raises(ValueError, match="no voids are left"):
        vc.Sample(none, 2, **options)


def test_the_growth_law_is_the_calibrations():
    tables = made_up_tables([0.5])
    tables = dataclasses.replace(tables, growth_rate=tables.power_law_growth_rate + 0.1)
    found = []
    for law in ("power-law", "true"):
        own = vc.Sample(voids(), 2, calibration=dataclasses.replace(PLAIN, growth_law=law))
        likelihood, _, values = at_a_point(own)
        found.append(likelihood.void_bias(tables, values)[0][0])
    assert found[1] - found[0] == pytest.approx(0.22 * 0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistics": ["monopole"]}, '"haloes-1" has no monopole'),
        ({"statistics": ["quadrupole"]}, "has no correlation"),
        ({"statistics": ["count"]}, "counts"),
        ({"statistics": []}, "at least one"),
        ({"population": "L R G"}, "only letters"),
        ({"redshift_error": 0.001}, "in km/s"),
        ({"redshift_error": -300}, "in km/s"),
    ],
)
def test_options_that_cannot_be_met_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        vc.Sample(voids(), 2, calibration=PLAIN, **options)


def test_a_redshift_error_reaches_the_forward_model_with_a_note_if_it_is_not_used():
    with pytest.warns(UserWarning, match="redshift_error has no effect"):
        likelihood, tables, values = at_a_point(sample(redshift_error=300))
    assert likelihood.shells("1", tables, values).smearing > 0


@pytest.mark.parametrize("counts", [[12, 0], [30, 0, 0, 0], [0, 9, 0]])
def test_voids_that_all_lie_in_one_bin_leave_its_neighbours_uncertain(counts):
    """One void more in the next bin is an ordinary event, and must not count as many σ."""
    edges = 30 * np.exp(0.1 * np.arange(len(counts) + 1))
    table = vc.Counts(edges, counts, volume=4e8, redshift=0.5, tracer_density=3e-4, threshold=-0.7)
    summaries = vc.Sample(table, 2).parts["counts"].summaries()
    assert np.abs(summaries[:, np.argmax(counts) + 1]).max() < 1.5
