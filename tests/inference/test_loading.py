"""Finished runs from the disk, whole or damaged."""

import json
import shutil

import numpy as np
import pytest
from helpers import DATA, PRIORS, made_up_counts

import voidcosmo as vc
from voidcosmo.inference.runs.loading import load_chains
from voidcosmo.inference.runs.results import walker_tracks
from voidcosmo.inference.sampling.checkpoint import Chain
from voidcosmo.support.checks import Notice

JUNK = [None, True, -1, 0, 0.5, 1e308, 10**30, float("nan"), "", "x y", [], [[]], [1], {}, {"a": 1}]


def test_a_loaded_run_is_the_result_that_made_it(tmp_path):
    samples = [vc.Sample(made_up_counts(), 1), vc.Sample(made_up_counts(seed=1), 1, name="far")]
    with pytest.warns(vc.FitWarning, match=r"\[not-converged\]"):
        made = vc.Analysis(PRIORS, samples, output=tmp_path / "box", steps=12, walkers=9).run()
    loaded = vc.load(tmp_path / "box")
    assert (str(loaded), repr(loaded)) == (str(made), repr(made))
    assert loaded.best_fit == made.best_fit and loaded.goodness == made.goodness
    # The first sample is the model rounded, and the second has Poisson's noise.
    exact, noisy = (loaded.goodness[name]["counts"] for name in ("1", "far"))
    assert exact["chi2"] < 2 < noisy["chi2"] < 25 and exact["p"] > 0.95 > noisy["p"] > 0.01
    assert f"sample far: chi2 = {noisy['chi2']:.1f} for 10 points, p = " in str(loaded)
    assert loaded.constraints == made.constraints and loaded.warnings == made.warnings
    assert str(loaded.samples.paramNames) == str(made.samples.paramNames)
    np.testing.assert_allclose(loaded.samples.samples, made.samples.samples, rtol=1e-9)
    np.testing.assert_array_equal(loaded.summary["samples"][1]["counts"], samples[1].counts)
    walkers = Chain.load(tmp_path / "box.checkpoint1.npz").points[:, :, 0].T
    tracks = np.array([loaded.samples["omegam"][rows] for rows in walker_tracks(loaded)])
    ends = walkers[:, -tracks.shape[1] :]
    np.testing.assert_allclose(sorted(tracks.tolist()), sorted(ends.tolist()), rtol=1e-9)


@pytest.mark.parametrize("version", [1, 2])
def test_each_version_loads_without_the_files_beside_it(tmp_path, version):
    folder = shutil.copytree(DATA / f"run_v{version}", tmp_path / "run")
    for name in ("box.txt", "box_2024.txt"):
        (folder / name).write_text("1 2 254 254 254 254 254\n")
    (folder / "box.checkpoint1.npz").unlink()
    result = vc.load(folder / "box")
    assert result.summary["version"] == version
    for name, stated in result.constraints.items():
        assert result.samples.mean(name) == pytest.approx(stated["mean"], rel=1e-8)
    (folder / "box_2.txt").write_text("1 2 254 254 254 254 254\n")
    with pytest.warns(Notice, match="1 of the run's .* left out"):
        assert vc.load(folder / "box").samples["sigma8"].max() < 2


def test_a_result_shows_itself_briefly_with_its_warnings():
    result = vc.load(DATA / "run_v1/box")
    assert repr(result).startswith("<Result: omegam = 0.298 +/- 0.028, sigma8 = 0.841")
    assert len(repr(result)) < 150 and "not-converged" in repr(result)
    result.warnings.append({"kind": "poor-fit", "message": "p < 0.005"})
    page = result._repr_html_()
    assert page.count("<tr>") == 6 and "0.841 ± 0.097" in page and "p &lt; 0.005" in page


def test_another_programs_chains_lose_their_burn_in_and_are_no_run_of_ours(tmp_path):
    rows = np.c_[np.ones(100), np.zeros(100), np.arange(100)]
    np.savetxt(tmp_path / "theirs_1.txt", rows)
    np.savetxt(tmp_path / "theirs.txt", rows + 254)
    (tmp_path / "theirs.paramnames").write_text("sigma8 s\n")
    np.testing.assert_array_equal(
        load_chains(tmp_path / "theirs").samples["sigma8"], np.arange(30, 100)
    )
    with pytest.raises(FileNotFoundError, match="no finished run"):
        vc.load(tmp_path / "theirs")


def spoil(value, rng):
    """Replace or remove one entry, at any depth."""
    keys = list(value) if isinstance(value, dict) else range(len(value))
    key = keys[rng.integers(len(keys))]
    if isinstance(value[key], dict | list) and value[key] and rng.random() < 0.8:
        spoil(value[key], rng)
    elif rng.random() < 0.2:
        del value[key]
    else:
        value[key] = JUNK[rng.integers(len(JUNK))]


@pytest.mark.filterwarnings("ignore::voidcosmo.support.checks.Notice")
@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_summary_loads_or_gives_a_short_error(tmp_path, version):
    folder, rng = (
        shutil.copytree(DATA / f"run_v{version}", tmp_path / "run"),
        np.random.default_rng(version),
    )
    (folder / "box.checkpoint1.npz").unlink()
    text, refused = (folder / "box.summary.json").read_text(), 0
    for _ in range(120):
        spoil(summary := json.loads(text), rng)
        (folder / "box.summary.json").write_text(json.dumps(summary))
        try:
            result = vc.load(folder / "box")
        except ValueError as error:
            assert "box.summary.json" in str(error) and len(str(error)) < 300 + len(str(folder))
            refused += 1
        else:
            assert str(result) and repr(result) and result._repr_html_() and walker_tracks(result)
    assert refused > 50


@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_checkpoint_loads_or_gives_a_short_error(tmp_path, version):
    source, path = DATA / f"run_v{version}/box.checkpoint1.npz", tmp_path / "box.checkpoint1.npz"
    whole, rng, refused = dict(np.load(source)), np.random.default_rng(version), 0
    edits = [
        np.ravel, np.transpose, np.zeros_like, lambda x: x[None], lambda x: x.astype(str),
        lambda x: np.atleast_1d(x)[:0], lambda x: np.atleast_1d(x)[::-1], lambda x: np.atleast_1d(x)[1:],
        lambda x: np.full(x.shape, np.nan), lambda x: np.full(x.shape, -7), lambda x: np.full(x.shape, 1e300),
    ]  # fmt: skip
    for trial in range(150):
        name = rng.choice(list(whole))
        if trial % 3:
            np.savez(path, **whole | {name: edits[rng.integers(len(edits))](whole[name])})
        else:
            data = bytearray(source.read_bytes())
            data[rng.integers(len(data))] ^= 1 << rng.integers(8)
            path.write_bytes(data)
        try:
            chain = Chain.load(path)
        except ValueError as error:
            assert str(error).startswith(str(path)) and len(str(error)) < 300 + len(str(path))
            refused += 1
        else:
            np.random.RandomState().set_state(chain.random)
            assert chain.log_posterior.shape == chain.points.shape[:2]
    assert refused > 80


@pytest.mark.parametrize("version", [1, 2])
def test_an_earlier_releases_run_has_a_best_fit_and_a_goodness(version):
    stored = json.loads((DATA / f"run_v{version}/box.summary.json").read_text())
    result, (fit,) = vc.load(DATA / f"run_v{version}/box"), stored["samples"]
    chi2 = sum((n - m) ** 2 / m for n, m in zip(fit["counts"], fit["best_fit"], strict=True))
    expected = {"chi2": chi2, "points": 10, "p": stored["posterior_predictive_p"]}
    assert result.goodness["1"]["counts"] == pytest.approx(expected)
    assert result.best_fit == stored["best_fit"]
    assert f"chi2 = {chi2:.1f} for 10 points" in str(result) and "Best fit: omegam 0." in str(
        result
    )


def test_what_a_user_adds_to_a_summary_is_kept(tmp_path):
    path = shutil.copytree(DATA / "run_v2", tmp_path / "run") / "box.summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"note": "for the referee"}))
    assert vc.load(path).summary["note"] == "for the referee"
