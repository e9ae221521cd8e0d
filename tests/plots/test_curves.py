"""size_function, predict and the standard figure give the curve that a fit uses."""

import dataclasses

import numpy as np
import pytest
from helpers import DATA, FIXED, expected_counts
from matplotlib.figure import Figure

import voidcosmo as vc
from voidcosmo.geometry.region import Region
from voidcosmo.likelihood.priors import middle
from voidcosmo.statistics.counts import Binned

POWER = tuple(np.loadtxt(DATA / "cbl_power_z0.csv", delimiter=",", skiprows=1).T)
COSMOLOGY = vc.Cosmology(0.3, 0.8, **FIXED, power=POWER)
EDGES, FOUND = np.array([30.0, 33, 37, 42]), np.array([300, 100, 20])


def counts(redshift_space=False):
    return vc.Counts(
        EDGES, FOUND, volume=1e9, redshift=0.5, threshold=-0.7, tracer_density=1e-3,
        redshift_space=redshift_space,
    )  # fmt: skip


def fit_expects(sample):
    """With the tracers' parameters in the middle of their priors."""
    priors = {"omegam": 0.3, "sigma8": vc.Uniform(0.6, 1.0), **FIXED, "power": POWER}
    posterior = vc.Analysis(priors, sample).posterior
    point = [middle(prior) for prior in posterior.priors.values()]
    return posterior.likelihood.expected(*posterior.at(np.array([point]))).counts[0]


@pytest.mark.filterwarnings("ignore:a sample that gives s")
@pytest.mark.parametrize(
    ("b", "redshift_space", "options"),
    [
        (1, False, {}),
        (1, True, {}),
        (1, False, {"matter": False}),
        (2, True, {}),
        (2, False, {"calibration": "haloes"}),
        (2, True, {"calibration": "particle-mesh"}),
        (2, True, {"calibration": DATA / "calibration_v1.json", "s": 0.7, "rsd": 0.3}),
        (2, False, {"s": 0.8}),
        (2, True, {"bias_relation": (0.854, 0.42)}),
        (2, True, {"model": "vdn"}),
        (2, True, {"model": "svdw", "s": 0.8, "rsd": 0.3}),
    ],
)
def test_size_function_gives_a_fits_counts(b, redshift_space, options):
    options = {"model": "calibrated"} | options
    ours = expected_counts(
        EDGES, COSMOLOGY, 1e9, redshift=0.5, b=b, tracer_density=1e-3,
        redshift_space=redshift_space, **options,
    )  # fmt: skip
    theirs = fit_expects(vc.Sample(counts(redshift_space), b, **options))
    np.testing.assert_allclose(ours, theirs, rtol=2e-3)


def test_a_released_call_keeps_f_equal_to_b_and_says_so():
    with pytest.warns(UserWarning, match="F = b"):
        plain = vc.size_function(30, COSMOLOGY, 0.5, "calibrated", b=2)
    assert plain == pytest.approx(1.96758e-06, rel=1e-4)  # What commit 8531faa gave.


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rsd": 0.2}, "real space"),
        ({"calibration": "haloes"}, "no effect on the vdn model"),
        ({"s": 1, "bias_relation": (0.8, 0.4)}, "not both"),
        ({"matter": True, "b": 2}, "matter has b = 1"),
    ],
)
def test_contradictions_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        vc.size_function(30, COSMOLOGY, **options)


def test_the_figure_follows_a_fit_through_a_surveys_shells_and_distances():
    region = Region(
        1e9, (0.4, 0.8), (1e-3, 5e-4), True, redshift_edges=(0.2, 0.6, 1.0),
        fiducial={"omegam": 0.4}, radii=(0, 100), usable=((4e8, 1e8), (6e8, 2e8)),
    )  # fmt: skip
    counted = np.array([[True, True, True], [False, True, True]])
    binned = Binned(EDGES, FOUND, counted, dataclasses.replace(counts().record, region=region))
    top, bottom = vc.plots.measured_size_function(binned, COSMOLOGY, b=2).axes
    ratios = bottom.containers[0].lines[0].get_ydata()
    np.testing.assert_allclose(ratios, FOUND / fit_expects(vc.Sample(binned, 2)), rtol=2e-3)
    x, y = top.containers[0].lines[0].get_data()
    curve = np.interp(x.astype(float), *top.lines[-1].get_data())
    np.testing.assert_allclose(
        y / curve, ratios, rtol=0.05
    )  # A bin's mean is not its middle's value.


def test_the_measured_points_are_counts_over_volume():
    axes = Figure().subplots()
    cosmologies = {"$a$": COSMOLOGY, "b": dataclasses.replace(COSMOLOGY, sigma8=0.9)}
    vc.plots.measured_size_function(counts(), cosmologies, model="vdn", ax=axes)
    points, _, (bars,) = axes.containers[0].lines
    unit = 1 / (1e9 * np.diff(np.log(EDGES)))
    np.testing.assert_allclose(points.get_ydata(), FOUND * unit)
    np.testing.assert_allclose(np.ptp(bars.get_segments(), axis=1)[:, 1], 2 * FOUND**0.5 * unit)
    assert [text.get_text() for text in axes.get_legend().texts] == ["$a$", "b", "420 voids"]


def test_predict_gives_a_fits_curve_and_says_which(tmp_path, cli):
    np.savetxt(power := tmp_path / "power.txt", np.transpose(POWER))
    common = ["predict", "--power", power, "--omegam", 0.3, "--sigma8", 0.8, "--b", 2]
    flags = (
        "--redshift 0.5 --tracer-density 1e-3 --redshift-space --r-min 30 --r-max 33 --points 50"
    )
    out = tmp_path / "curve.txt"
    said = cli(*common, *flags.split(), "--calibration", "particle-mesh", "--out", out)
    assert all(word in said for word in ("calibrated model", "particle-mesh", "redshift space"))
    radii, curve = np.loadtxt(out).T
    expected = fit_expects(vc.Sample(counts(True), 2, calibration="particle-mesh"))[0]
    assert 1e9 * np.trapezoid(curve, np.log(radii)) == pytest.approx(expected, rel=2e-3)
    assert "the vdn model" in cli(*common, "--out", out)

    voids = tmp_path / "voids.txt"
    voids.write_bytes((DATA / "voids_v1.txt").read_bytes())
    drawn = ["--voids", voids, "--model", "calibrated,vdn"]
    assert cli(*common, *drawn, "--out", tmp_path / "both.svg").count(" model, for") == 2
    cli(*common, *drawn, "--redshift", 1, fails="records its own --redshift")
    vc.Calibration.load().save(mine := tmp_path / "mine.json")
    for path in (voids, power, mine):
        cli(*common, *drawn, "--calibration", mine, "--out", path, fails="this is an input")
