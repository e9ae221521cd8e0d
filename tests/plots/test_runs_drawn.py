"""Figures and tables of runs."""

import copy
import shutil

import numpy as np
import pytest
from getdist import MCSamples
from helpers import PRIORS, ROOT, holey, made_up_counts
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy.stats import norm, poisson

import voidcosmo as vc
from voidcosmo.plots.report import audited_records

WARNING = {"kind": "poor-fit", "message": "b_1 is 50% off, or 3σ. Look at the residuals."}


def texts(figure):
    figure.draw_without_rendering()
    return " ".join(text.get_text() for text in figure.findobj(Text) if text.get_visible())


def banana(seed, width):
    """Weighted points along a thin, curved degeneracy, as when the bias is free."""
    rng = np.random.default_rng(seed)
    b = rng.uniform(1, 4, 20_000)
    points = np.c_[b, 1.6 / b * np.exp(rng.normal(0, width, len(b)))]
    samples = MCSamples(
        samples=points, weights=b, names=["b", "sigma8"], labels=["b", r"\sigma_8"],
        ranges={"b": (1, 4)},
    )  # fmt: skip
    return vc.Result(samples, {})


@pytest.fixture(scope="module")
def warned():
    run = vc.load(ROOT / "chains/reference")
    summary = copy.deepcopy(run.summary) | {"warnings": [WARNING]}
    summary["samples"][0]["correlation"] = {
        "x": [1.1, 1.3], "quadrupole": [0.2, 0.1], "errors": [0.01, 0.02], "best_fit": [0.18, 0.12],
        "band68": [[0.17, 0.11], [0.19, 0.13]],
    }  # fmt: skip
    return vc.Result(run.samples, summary)


@pytest.mark.parametrize("width", [0.03, 0.3])
def test_contours_hold_their_share_of_fresh_points(width):
    axes = vc.plots.contours(banana(0, width), "b", "sigma8").axes[0]
    fresh = banana(1, width).samples
    outer, inner = (path.contains_points(fresh.samples) for path in axes.collections[0].get_paths())
    shares = [np.average(inside, weights=fresh.weights) for inside in (inner, inner | outer)]
    assert shares == pytest.approx([0.68, 0.95], abs=0.02)


def test_the_tighter_of_two_posteriors_is_on_top_and_nothing_is_translucent():
    axes = vc.plots.contours([banana(0, 0.03), banana(0, 0.3)], "b", "sigma8").axes[0]
    fills = [item.get_facecolor() for item in axes.collections if item.filled]
    assert [fill[1, 2] > fill[1, 0] for fill in fills] == [
        False,
        True,
    ]  # Blue, the first run, last.
    assert all((fill[:, 3] == 1).all() for fill in fills)


@pytest.mark.parametrize("name", ["triangle", "traces", "contours", "counts", "correlation"])
def test_warnings_are_on_every_figure(warned, name):
    draw = getattr(vc.plots, name)
    shown = texts(draw(warned, **{"parameters": ["b"]} if name in ("triangle", "traces") else {}))
    assert "[poor-fit]: b_1 is 50% off, or 3σ." in shown and "Look at" not in shown
    if name not in ("triangle", "traces"):
        for wanted in (True, False):
            axes = Figure().subplots()
            assert draw(warned, ax=axes, warnings=wanted) is axes.figure and axes.has_data()
            assert ("poor-fit" in axes.get_title("right")) == wanted


def test_the_correlations_residuals_are_in_sigmas(warned):
    residuals = vc.plots.correlation(warned).axes[1].containers[0].lines[0]
    np.testing.assert_allclose(residuals.get_xydata(), [[1.1, 2], [1.3, -1]])


def test_a_rare_void_is_as_surprising_as_poisson_says(warned):
    summary = copy.deepcopy(warned.summary)
    fit = summary["samples"][0]
    fit["counts"][-1], fit["best_fit"][-1], fit["errors"][-1] = 1, 0.01, 0.1
    residuals = vc.plots.counts(vc.Result(None, summary)).axes[1].containers[0].lines[0]
    assert residuals.get_ydata()[-1] == pytest.approx(norm.isf(poisson.sf(0, 0.01)), abs=0.4)


def test_the_table_has_s8_maths_and_warnings(warned):
    table = vc.plots.latex_table([warned, banana(0, 0.1)], labels=[r"a_1, $z_\star<1$", "5$ & up"])
    s8 = warned.samples["sigma8"] * np.sqrt(warned.samples["omegam"] / 0.3)
    mean = table.split("$S_8$ & $")[1].split()[0]
    assert float(mean) == pytest.approx(s8.mean(), abs=s8.std() / 10)
    assert r"Parameter & a\_1, $z_\star<1$ & 5\$ \& up \\" in table
    assert r"[poor-fit]: b\_1 is 50\% off, or 3$\sigma$." in table
    assert r"$\Lambda$CDM, w$_0$ $\ge$" in vc.plots.latex_table(warned, labels=["ΛCDM, w₀ ≥"])
    assert "S_8" not in vc.plots.latex_table(warned, parameters=["b"])


def test_labels_hold_maths_and_survive_bad_maths(warned):
    labels = [r"$\Omega_\mathrm{m} > 0$", r"$\nonsense$", "5$"]
    shown = texts(vc.plots.triangle([warned] * 3, parameters=["b"], labels=labels))
    assert all(label in shown for label in (labels[0], r"\$\nonsense\$", r"5\$"))


def test_saving_a_run_spares_a_manuscript(warned, tmp_path):
    (paper := tmp_path / "paper.tex").write_text(r"\documentclass{article}")
    with pytest.warns(UserWarning, match="left alone"):
        written = vc.plots.save_run(warned, tmp_path / "paper", formats=["svg"], parameters=["b"])
    assert paper.read_text() == r"\documentclass{article}"
    kinds = [path.suffixes[0] for path in written if path.stat().st_size]
    assert kinds == [".triangle", ".traces", ".counts", ".correlation"]


@pytest.mark.filterwarnings("ignore::voidcosmo.support.checks.Notice")
def test_a_run_draws_the_map_of_each_cleaned_sample(tmp_path):
    points = holey(0, 20_000, 400.0, 30)[0]
    voids = vc.clean(vc.Tracers(points[points[:, 0] > 30], 400, 0.5))
    samples = [vc.Sample(made_up_counts(), 1), vc.Sample(voids, 2, name="cut")]
    cosmology = PRIORS | {"omegam": 0.3}
    made = vc.Analysis(cosmology, samples, output=tmp_path / "box", steps=4).run()
    assert "selection" in [warning["kind"] for warning in made.warnings]
    written = vc.plots.save_run(tmp_path / "box", tmp_path / "box", parameters=["sigma8"])
    assert [path.name for path in written if "selection" in path.name] == ["box.cut.selection.png"]
    assert audited_records(made)["cut.selection"].maps == voids.record.maps


def test_plot_reads_only_the_runs_chains_and_replaces_only_its_own(tmp_path, cli):
    for path in (ROOT / "chains").glob("reference*"):
        shutil.copy(path, tmp_path)
    root, chain = tmp_path / "reference", tmp_path / "reference_1.txt"
    for name in ("reference.txt", "reference_2024.txt"):
        np.savetxt(tmp_path / name, 500 * np.loadtxt(chain))
    table = tmp_path / "reference.tex"
    table.write_text(vc.plots.latex_table(ROOT / "chains/reference", parameters=["b"]))
    cli("plot", root, "--formats", "none", "--labels", "$x_{a,b}$")
    assert table.read_text() == vc.plots.latex_table(
        ROOT / "chains/reference", labels=["$x_{a,b}$"]
    )
    (tmp_path / "linked.traces.png").symlink_to(chain)
    cli("plot", root, "--out", tmp_path / "linked", fails="this is an input")
    cli("plot", root, "--out", tmp_path / "odd", "--formats", "png,txt", fails="must end in")
    assert not list(tmp_path.glob("odd*"))
