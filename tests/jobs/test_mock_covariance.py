"""A covariance from mocks, by the route that a user takes."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from helpers import COSMOLOGY_TOML

import voidcosmo as vc
from voidcosmo.jobs.cleaning_job import catalogue_digest
from voidcosmo.statistics.correlation import clean_and_correlate

SAMPLE = (
    f'{COSMOLOGY_TOML}[[sample]]\ncleaned = "data.voids.txt"\nb = {{ mean = 2, sd = 0.1 }}\nbins = 3\n'
    'correlation = true\nmocks = "voids/*.voids.txt"\n'
)


def write(path, voids, correlation):
    vc.write_voids(f"{path}.voids.txt", voids)
    tied = dataclasses.replace(correlation, catalogue=catalogue_digest(voids))
    tied.save(f"{path}.correlation.json")


def test_the_correlations_beside_the_mocks_join_their_counts(tmp_path, monkeypatch):
    """The mocks are the demo's voids and correlation with noise, each with an r_min of its own."""
    monkeypatch.chdir(tmp_path)
    voids, correlation = clean_and_correlate(vc.demo_tracers("haloes"))
    write("data", voids, correlation)
    rng, mocks = np.random.default_rng(0), []
    for number in range(20):
        r_min = voids.record.settings["r_min"] * rng.uniform(0.999, 1.001)
        record = dataclasses.replace(
            voids.record, settings=voids.record.settings | {"r_min": r_min}
        )
        radii = np.maximum(voids.radii * rng.normal(1, 0.05, len(voids)), r_min)
        noise = rng.multivariate_normal(0 * correlation.covariance[0], correlation.covariance)
        monopole, quadrupole = noise.reshape(2, -1) + [correlation.monopole, correlation.quadrupole]
        mocks.append((
            dataclasses.replace(voids, radii=radii, record=record),
            dataclasses.replace(correlation, monopole=monopole, quadrupole=quadrupole),
        ))  # fmt: skip
        write(f"voids/{number}", *mocks[-1])

    def analysis(more=""):
        Path("a.toml").write_text(SAMPLE + more)
        return vc.Analysis.from_file("a.toml")

    joint = analysis()
    catalogues, correlations = map(list, zip(*mocks, strict=True))
    direct = vc.Sample(
        voids, 2, bins=3, correlation=correlation, mocks=catalogues, mock_correlations=correlations
    )
    assert {"counts", "quadrupole"} <= set(direct.mocked)
    for name, rows in direct.mocked.items():
        np.testing.assert_allclose(joint.samples[0].mocked[name], rows, atol=1e-9)
    assert np.isfinite(joint.log_posterior(joint.prior_transform([0.4] * len(joint.names))))
    assert list(analysis("mock_correlations = false").samples[0].mocked) == ["counts"]

    analysis("[sampler]\nsteps = 20")
    with pytest.warns(UserWarning, match="2 of these mocks also give the covariance"):
        mean = vc.run_mocks("a.toml", "voids/[01].voids.txt").mean.summary["samples"][0]
    both = np.concatenate([mock.radii for mock in catalogues[:2]])
    np.testing.assert_allclose(mean["counts"], np.histogram(both, mean["edges"])[0] / 2)
    expected = direct.mocked["quadrupole"][:2].mean(axis=0)
    np.testing.assert_allclose(mean["correlation"]["quadrupole"], expected, atol=1e-9)

    Path("voids/7.correlation.json").unlink()
    with pytest.raises(FileNotFoundError, match=r"7\.correlation\.json"):
        analysis()
