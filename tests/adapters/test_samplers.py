"""Other samplers give our posterior and evidence."""

import importlib.util
import re
import runpy
import shutil
import sys

import numpy as np
import pytest
from helpers import ROOT
from scipy.special import logsumexp

import voidcosmo as vc


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """With s and rsd fixed, so that a grid in three dimensions covers its prior."""
    folder = tmp_path_factory.mktemp("example")
    shutil.copy(ROOT / "examples/demo_counts.txt", folder)
    text = (ROOT / "examples/analysis.toml").read_text(encoding="utf-8")
    fixed = '[[sample]]\ncalibration = "haloes"\ns = 0.7\nrsd = 0.22'
    (folder / "analysis.toml").write_text(text.replace("[[sample]]", fixed), encoding="utf-8")
    return folder / "analysis.toml"


@pytest.fixture(scope="module")
def quadrature(example):
    """The evidence, means and standard deviations, on a grid over the prior."""
    analysis = vc.Analysis.from_file(example)
    axes = np.meshgrid(*((np.arange(n) + 0.5) / n for n in (50, 70, 30)))
    points = analysis.prior_transform(np.column_stack([axis.ravel() for axis in axes]))
    logs = analysis.log_likelihood(points)
    spread = np.sqrt(np.diag(np.cov(points.T, aweights=np.exp(logs))))
    return logsumexp(logs) - np.log(len(logs)), np.average(points, 0, np.exp(logs)), spread


@pytest.mark.parametrize("sampler", ["emcee", "dynesty", "nautilus"])
def test_samplers_agree_with_quadrature(sampler, example, quadrature, monkeypatch, capsys):
    if not importlib.util.find_spec(sampler):
        pytest.skip(f"{sampler} is not installed")
    monkeypatch.setattr(sys, "argv", ["run", str(example)])
    runpy.run_path(str(ROOT / f"likelihoods/samplers/run_{sampler}.py"))
    found = np.array(re.findall(r"= (\S+) \+/- (\S+)", capsys.readouterr().out), float)
    evidence, means, spread = quadrature
    # Four standard errors for a thousand effective samples.
    assert (np.abs(found[-3:, 0] - means) < 0.13 * spread).all()
    np.testing.assert_allclose(found[-3:, 1], spread, rtol=0.1)
    if sampler != "emcee":
        assert abs(found[0, 0] - evidence) < 4 * found[0, 1]
