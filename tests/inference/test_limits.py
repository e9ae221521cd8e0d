"""A parameter that piles up against a physical bound is reported as a limit."""

from types import SimpleNamespace

import numpy as np
import pytest
from getdist import MCSamples

import voidcosmo as vc
from voidcosmo.inference.diagnostics.chain_warnings import prior_findings
from voidcosmo.inference.diagnostics.limits import upper_limits
from voidcosmo.inference.runs.outputs import constraint

HALF_GAUSSIAN = 0.1 * np.abs(np.random.default_rng(0).standard_normal(20_000))


@pytest.mark.parametrize(
    ("name", "floor", "is_limit"),
    [("mnu", 0, True), ("mnu", 0.06, True), ("mnu", 0.3, False), ("wa", 0, False)],
)
def test_a_physical_floor_gives_a_limit_and_any_other_edge_a_warning(name, floor, is_limit):
    x, priors = floor + HALF_GAUSSIAN, {name: vc.Uniform(floor, 2)}
    expected = {name: floor + 0.196} if is_limit else {}
    assert upper_limits({name: x}, priors) == pytest.approx(expected, abs=0.004)
    found = dict(prior_findings(SimpleNamespace(names=[name]), x[:, None], priors))
    assert ("prior-edge" in found) != is_limit


@pytest.mark.parametrize(("sigmas", "is_limit"), [(1.5, True), (3, False)])
def test_a_detection_is_no_limit(sigmas, is_limit):
    x = np.random.default_rng(1).normal(0.1 * sigmas, 0.1, 20_000)
    assert bool(upper_limits({"mnu": x[x > 0]}, {"mnu": vc.Uniform(0, 2)})) == is_limit


def test_a_limit_is_shown_in_place_of_the_mean():
    samples = MCSamples(samples=HALF_GAUSSIAN[:, None], names=["mnu"], labels=[r"\Sigma m_\nu"])
    limits = {"mnu": {"upper95": 0.196}}
    result = vc.Result(
        samples, {"constraints": {"mnu": constraint(HALF_GAUSSIAN)}, "limits": limits}
    )
    assert str(result).strip() == "mnu < 0.196 (95%)" and "mnu < 0.196 (95%)" in repr(result)
    assert "&lt; 0.196" in result._repr_html_()
    assert r"$\Sigma m_\nu$ & $< 0.196$ (95\%) \\" in vc.plots.latex_table(result)
