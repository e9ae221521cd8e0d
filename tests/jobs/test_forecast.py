"""A survey's forecast has the volume, the counts and the errors that a fit to it would."""

import numpy as np
import pytest
from helpers import DATA, FIXED, ROOT

import voidcosmo as vc
from voidcosmo.geometry.box import MARGIN
from voidcosmo.jobs.forecast_file import read_forecast
from voidcosmo.jobs.options import Options
from voidcosmo.jobs.planned_samples import expected_samples
from voidcosmo.support.checks import Notice
from voidcosmo.theory.background import radial_distance

TRUTH = {"omegam": 0.3, "sigma8": 0.8}
# With omegam fixed, each set of redshifts needs one run of CAMB.
PRIORS = {"omegam": 0.3, "sigma8": vc.Uniform(0.5, 1.2), **FIXED}
LRG = {"area": 1000, "redshift_range": (0.4, 0.6), "tracer_density": 4e-4, "b": 2.0}


def planned(*changes, truth=TRUTH):
    return expected_samples(PRIORS, [Options(LRG | change) for change in changes], truth)[0]


def test_the_usable_volume_is_that_of_a_cone_less_its_skin():
    region = planned({})[0].binned.record.region
    near, far = radial_distance(TRUTH, [0.4, 0.6])
    steradians = 1000 * np.radians(1) ** 2
    assert region.volume == pytest.approx(steradians * (far**3 - near**3) / 3, rel=1e-3)
    # A sphere has 1.5% beyond a plane that lies 0.855 radii from its centre.
    skin = 0.855 * MARGIN * 40
    r = np.linspace(near + skin, far - skin, 200)
    angle = np.arccos(1 - steradians / (2 * np.pi)) - np.arcsin(skin / r)
    inner = np.trapezoid(2 * np.pi * r**2 * (1 - np.cos(angle)), r)
    assert inner < 0.7 * region.volume
    assert region.usable_volume(np.array([40.0])).sum() == pytest.approx(inner, rel=0.06)


def test_a_forecast_has_the_errors_of_a_fit_to_a_mock_of_the_survey():
    voids = vc.read_voids(DATA / "released/survey.txt")
    region, b = voids.record.region, vc.Gaussian(2.0, 0.04)
    ends = region.redshift_edges[0], region.redshift_edges[-1]
    area = 3 * region.volume / np.ptp(radial_distance(region.fiducial, ends) ** 3)
    survey = {
        "area": area / np.radians(1) ** 2, "redshift_range": ends, "fiducial": region.fiducial,
        "tracer_density": float(np.mean(region.densities)), "b": b,
    }  # fmt: skip
    priors = {"sigma8": vc.Uniform(0.3, 1.7)}
    fit = vc.Analysis({"omegam": 0.31, **FIXED, **priors}, vc.Sample(voids, b)).run().constraints
    truth = vc.Cosmology(0.31, fit["sigma8"]["mean"], **FIXED)
    found = vc.forecast(truth, samples=[survey], priors=priors).constraints
    assert found["sigma8"]["sd"] == pytest.approx(fit["sigma8"]["sd"], rel=0.15)
    assert found["sigma8"]["mean"] == pytest.approx(truth.sigma8, abs=0.3 * fit["sigma8"]["sd"])


def test_the_data_are_the_models_at_the_truth_in_a_wrong_fiducial_cosmology():
    nz = ([0.3, 0.7], [6e-4, 2e-4])
    (sample,) = planned({"fiducial": {"omegam": 0.4}, "tracer_density": nz, "correlation": True})
    region = sample.binned.record.region
    np.testing.assert_allclose(region.densities, np.interp(region.redshifts, *nz), rtol=2e-3)
    assert set(sample.statistics) == {"counts", *sample.calibration.multipoles}
    analysis = vc.Analysis(PRIORS, sample)
    point = dict(zip(analysis.names, analysis.prior_transform([0.5] * 3), strict=True))
    point["sigma8"] = 0.8
    (statistics,) = analysis.predict(point).values()
    for found in statistics.values():
        np.testing.assert_allclose(found.model, found.data, rtol=2e-3, atol=1e-5)


@pytest.mark.parametrize(("bins", "separations"), [({}, 2), ({"bins": 6}, 3)])
def test_the_bins_start_where_those_of_a_fit_do(bins, separations):
    (sample,) = planned(bins)
    assert sample.edges[0] == pytest.approx(separations * LRG["tracer_density"] ** (-1 / 3))


def test_an_overlap_is_left_out_and_said_to_be():
    bins = [{"name": "a"}, {"name": "b", "redshift_range": (0.5, 0.8)}, {"name": "c"}]
    with pytest.warns(Notice) as notes:
        samples = planned(*bins, truth=TRUTH | {"b_c": 2.0})
    said = " ".join(str(note.message) for note in notes)
    assert "b overlaps a" in said and "only at z = 0.6 to 0.8" in said and "all of it is" in said
    assert [sample.name for sample in samples] == ["a", "b"]
    assert samples[1].binned.record.region.redshift_edges[0] == pytest.approx(0.6)
    assert len(planned({"patch": "north"}, {"patch": "south"})) == 2


@pytest.mark.parametrize(
    ("change", "truth", "message"),
    [
        ({"area": 3.0}, {}, "sample 1: area is in square degrees"),
        ({"tracer_density": 600}, {}, r"tracer_density is in \(h/Mpc\)³"),
        ({"redshift_range": (0.6, 0.4)}, {}, "must rise"),
        ({"tracers": "galaxies.fits"}, {}, "unknown key 'tracers'"),
        ({}, {"sigma8": 1.9}, "true sigma8, 1.9, lies outside its prior"),
        ({}, {"bias": 2.0}, "parameter in truth 'bias'"),
    ],
)
def test_mistakes_are_named(change, truth, message):
    with pytest.raises(ValueError, match=message):
        planned(change, truth=TRUTH | truth)


def test_a_file_writes_what_a_run_does(tmp_path):
    path = tmp_path / "plan.toml"
    np.savetxt(tmp_path / "nz.txt", [[0.3, 4e-4], [0.7, 4e-4]])
    path.write_text(
        "[cosmology]\nomegam = 0.3\nsigma8 = { min = 0.5, max = 1.2 }\nh = 0.6711\nomegab = 0.049\n"
        "ns = 0.9624\n[sampler]\nsteps = 40\n[truth]\nsigma8 = 0.8\n[[sample]]\n"
        'area = 1000\nredshift_range = [0.4, 0.6]\ntracer_density = "nz.txt"\nb = 2.0\n'
    )
    np.testing.assert_allclose(read_forecast(path).samples[0].counts, planned({})[0].counts)
    result = vc.forecast(path)
    assert vc.load(tmp_path / "chains/plan").constraints == result.constraints
    assert result.summary["truth"]["sigma8"] == 0.8
    with pytest.raises(ValueError, match="volume would have no effect with a file"):
        vc.forecast(path, volume=1e9)


@pytest.mark.parametrize(("name", "samples", "volume"), [("desi", 5, 33.6), ("euclid", 4, 45.7)])
def test_the_shipped_files_describe_their_surveys(name, samples, volume, monkeypatch):
    monkeypatch.setattr("voidcosmo.jobs.planned_samples.CELLS", 20_000)
    found = read_forecast(ROOT / f"examples/forecast_{name}.toml").samples
    assert len(found) == samples and all(sample.default_calibration for sample in found)
    total = sum(sample.binned.record.region.volume for sample in found)
    assert total == pytest.approx(volume * 1e9, rel=0.01)
