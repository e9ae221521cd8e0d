"""The pulls' statistics, on made-up fits whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from voidcosmo.inference.diagnostics.pulls import Pulls
from voidcosmo.inference.sampling.importance import Estimate
from voidcosmo.plots import pulls as draw_pulls


def fits(means, sd=2.0):
    return [Estimate(m, sd, m, (m - sd, m + sd), (m - 1.96 * sd, m + 1.96 * sd)) for m in means]


def test_biased_and_overconfident_fits_are_measured():
    pulls = np.random.default_rng(0).normal(0.4, 1.25, 4000)
    found = Pulls.of(fits(7 + 2 * pulls), 7)
    np.testing.assert_allclose(found.mean, (pulls.mean(), stats.sem(pulls)))
    assert found.scatter.value == pytest.approx(pulls.std(ddof=1))
    assert found.scatter.error == pytest.approx(1.25 / np.sqrt(2 * 4000), rel=0.1)
    for measure, width in [(found.coverage68, 1), (found.coverage95, 1.96)]:
        expected = np.ptp(stats.norm(0.4, 1.25).cdf([-width, width]))
        assert abs(measure.value - expected) < 3 * measure.error < 0.025


def test_the_errors_allow_for_fits_that_share_a_box():
    rng, boxes = np.random.default_rng(1), np.repeat(np.arange(24), 8)
    trials = []
    for _ in range(300):
        pulls = 0.8 * rng.normal(size=24)[boxes] + 0.6 * rng.normal(size=len(boxes))
        found = Pulls.of(fits(2 * pulls), 0, [f"box {n}" for n in boxes])
        trials.append([found.mean, found.scatter, found.coverage68])
    values, errors = np.moveaxis(trials, 2, 0)
    np.testing.assert_allclose(values.mean(axis=0), [0, 1, 0.683], atol=0.03)
    np.testing.assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.15)


def test_a_few_fits_claim_no_certainty():
    assert Pulls.of(fits([0.1, -0.1, 0.2]), 0).coverage95 == pytest.approx((1, 0.126), abs=1e-3)
    assert np.isnan(Pulls.of(fits([0.1]), 0).mean.error)


def test_the_plot_shows_every_fit():
    top, bottom = draw_pulls({"sigma8": Pulls.of(fits([-2, 0, 30]), 0)}).axes
    np.testing.assert_array_equal(top.lines[-1].get_xdata(), [-1, 0, 15])
    assert bottom.get_xlim()[1] > 15 and "+4.67" in top.get_title()
