"""Each key and flag reaches the object that it is for."""

import os
import re
import shutil
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from helpers import COSMOLOGY_TOML, DATA, ROOT, analysis_file, holey
from workers import Pickling, sky

import voidcosmo as vc
from voidcosmo.cli import clean as clean_command
from voidcosmo.cli import run as run_command
from voidcosmo.jobs import analysis_file as analysis_keys
from voidcosmo.jobs import inputs
from voidcosmo.jobs.analysis_file import AnalysisFile
from voidcosmo.jobs.calibration_file import CalibrationFile
from voidcosmo.jobs.cleaning_job import CleaningJob, Measured
from voidcosmo.support.threads import default_threads

POINTS = holey(0, 8000, 300)[0]
BOX = "box = 300\nredshift = 0.5\nb = 2\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("all.npy", POINTS)
    for number in range(3):
        np.save(f"part{number}.npy", POINTS[number::3])
    return tmp_path


def read(sample, top=""):
    Path("a.toml").write_text(f"{top}\n{COSMOLOGY_TOML}[[sample]]\n{sample}")
    return AnalysisFile.read("a.toml")


def source_of(sample):
    return read(sample).entries["sample 1"].source


def tracers_of(sample):
    return source_of(sample).job.load()[0]


def test_lists_patterns_and_repeated_flags_add_files(folder, cli):
    for given in ('"part*.npy"', '["part0.npy", "part[12].npy"]'):
        assert len(tracers_of(f"tracers = {given}\n{BOX}")) == len(POINTS)
    flags = ["--tracers", "part0.npy", "part1.npy", "--tracers", "part2.npy", "--box", 300]
    cli("clean", *flags, "--out", "c.txt")
    whole = vc.clean(vc.Tracers(POINTS, 300))
    np.testing.assert_array_equal(vc.read_voids("c.txt").radii, whole.radii)
    cli("clean", *flags, "--tracers", "part*.npy", "--out", "c.txt", fails="named twice")
    cli("clean", *flags, "--mask", "a", "--mask", "b", "--out", "c.txt", fails="takes one file")


def test_the_stated_space_wins_over_a_columns_name(folder):
    np.savetxt("rsd.txt", POINTS, header="X_RSD Y Z")
    start = f'tracers = "rsd.txt"\n{BOX}'
    for keys in ("", "redshift_space = true"):
        assert tracers_of(start + keys).line_of_sight == 0
    assert not tracers_of(start + "redshift_space = false").redshift_space


def test_table_and_weights(folder, cli):
    table = Table([*POINTS.T, POINTS[:, 0] + 1, POINTS[:, 1] + 1], names=["x", "y", "z", "a", "c"])
    hdus = [fits.BinTableHDU(rows, name=name) for rows, name in [(table[:9], "A"), (table, "B")]]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto("t.fits")
    tracers = tracers_of(f'tracers = "t.fits"\ntable = "B"\nweights = ["a", "c"]\n{BOX}')
    np.testing.assert_allclose(tracers.weights, table["a"] * table["c"])
    flags = "--tracers t.fits --table 2 --weights a,c --box 300 --out c.txt"
    cli("clean", *flags.split())
    np.testing.assert_array_equal(vc.read_voids("c.txt").radii, vc.clean(tracers).radii)


def test_line_of_sight_follows_the_dark_energy(folder):
    np.savetxt("v.txt", np.c_[POINTS, np.full_like(POINTS, 300)], header="x y z vx vy vz")
    keys = 'line_of_sight = "y"\nfiducial = { omegam = 0.3, w = -0.7, wa = 0.2 }'
    moved = tracers_of(f'tracers = "v.txt"\n{BOX}{keys}')
    dark = 0.7 * 1.5 ** (3 * (1 - 0.7 + 0.2)) * np.exp(-3 * 0.2 * 0.5 / 1.5)
    shift = 300 * 1.5 / (100 * np.sqrt(0.3 * 1.5**3 + dark))
    np.testing.assert_allclose((moved.positions - POINTS)[:, 1] % 300, shift, rtol=1e-3)
    assert moved.line_of_sight == 1
    assert tracers_of(f'tracers = "all.npy"\nredshift_space = "x"\n{BOX}').line_of_sight == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('correlation = true\nmodel = "vdn"', "Remove correlation"),
        ('statistics = ["quadrupol"]', "did you mean 'quadrupole'"),
        ('statistics = ["quadrupole"]\ncorrelation = false', "has no correlation"),
        ("redshift_error = 0.001", "km/s"),
        ("mock_correlations = true", "no effect"),
        ("correlation = 1", "true, false or a file"),
        ('redshift_space = "r"', 'true, false, "x"'),
        ('redshift_space = "x"\nline_of_sight = "z"', "contradict"),
        ('calibration = "halos"', "'haloes'"),
        ('matter = "yes"', "true or false"),
        ("bins = [3, 2]", "rising radii"),
        ("s = { mean = 1 }", "mean and sd"),
        ('mocks = "none*.txt"', "none matches"),
        ("[sampler]\nchains = 0", "whole number"),
    ],
)
def test_a_bad_key_is_refused_before_the_cleaning(folder, keys, message):
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        read(f'tracers = "all.npy"\n{BOX}{keys}')


@pytest.mark.parametrize(
    ("given", "root"), [("results/", "results/a"), (".", "a"), ("results/box", "results/box")]
)
def test_an_output_may_be_a_folder(folder, given, root):
    assert read(f'tracers = "all.npy"\n{BOX}', f'output = "{given}"').output == Path(root)


def test_a_calibration_is_a_name_unless_it_looks_like_a_path(folder):
    shutil.copy(DATA / "calibration_v1.json", "particle-mesh")

    def sample(keys):
        return AnalysisFile.read(analysis_file(Path(), sample=f"b = 2\n{keys}")).load_samples()[0]

    assert (
        sample('calibration = "particle-mesh"').calibration.s
        == vc.Calibration.load("particle-mesh").s
    )
    own = sample('calibration = "./particle-mesh"\ntracer = "LRG"\nmatter = false')
    assert own.calibration.s == vc.Calibration.load(DATA / "calibration_v1.json").s
    assert own.calibration.s != vc.Calibration.load("particle-mesh").s and own.tracer == "LRG"


def test_a_multipole_implies_the_correlation_in_either_space(folder):
    start = f'tracers = "all.npy"\n{BOX}'
    assert source_of(start + 'statistics = "quadrupole"').job.correlate
    assert source_of(start + "correlation = true").job.correlate
    assert not source_of(start + 'statistics = ["counts"]').job.correlate
    keys = 'redshift_space = "z"\npopulation = "LRG"\nredshift_error = 60\nstatistics = ["counts"]'
    (sample,) = read(start + keys).load_samples()
    assert (sample.population, sample.redshift_error, sample.statistics) == ("LRG", 60, ("counts",))


def test_w0_is_w_and_omegab_h_squared_is_named(folder, cli):
    Path("a.toml").write_text(
        analysis_file(Path())
        .read_text()
        .replace("[cosmology]", "[truth]\nw0 = -0.9\n[cosmology]\nw0 = -0.9")
    )
    analysis = vc.Analysis.from_file("a.toml")
    assert analysis.posterior.parameters["w"] == -0.9 == AnalysisFile.read("a.toml").truth["w"]
    Path("a.toml").write_text(Path("a.toml").read_text().replace("0.049", "0.0224"))
    cli("check", "--quick", "a.toml", fails="h²")


def test_a_prior_may_come_from_a_chain(folder):
    draws = np.random.default_rng(0).normal([0.31, 0.8], [0.01, 0.02], (4000, 2))
    np.savetxt("cmb_1.txt", np.c_[np.ones(4000), np.zeros(4000), draws])
    Path("cmb.paramnames").write_text("omegam\nsigma8\n")
    prior = f'tracers = "all.npy"\n{BOX}[[prior]]\nchain = "cmb"\nnames = ["sigma8"]\n'
    file = read(prior)
    assert file.terms[0].mean == pytest.approx(0.8, abs=0.002) and Path("cmb_1.txt") in file.inputs
    with pytest.raises(ValueError, match="mean would have no effect with a chain"):
        read(prior + "mean = [0.8]")


def test_a_mocks_own_truth_wins_and_no_start_is_assumed(folder):
    Path("c.toml").write_text(
        "omegam = 0.2\nsigma8 = 0.8\nmatter = false\nredshift_error = 90\n"
        "[cosmology]\nh = 0.7\nomegab = 0.05\nns = 1\nw0 = -0.8\n"
        '[[mock]]\ntracers = "all.npy"\nb = 1\ncosmology = { omegam = 0.3 }'
    )
    file = CalibrationFile.read("c.toml")
    mock = file.entries["mock 1"]
    assert (mock.cosmology.omegam, mock.cosmology.sigma8, mock.matter) == (0.3, 0.8, False)
    assert mock.mock(Measured(vc.read_voids(DATA / "voids_v2.txt"))).redshift_error == 90
    assert file.start is None and mock.cosmology.w == -0.8


def test_the_correlation_is_measured_written_and_found_again(folder, cli):
    points = holey(1, 60_000, (900, 900, 300), 250)[0]
    np.save("all.npy", points)
    direct = vc.correlate(vc.Tracers(points, (900, 900, 300), 0.5, redshift_space="x"))
    flags = (
        "clean --tracers all.npy --box 900 900 300 --redshift 0.5 --redshift-space x --out c.txt"
    )
    cli(*flags.split(), "--correlation", "--plots")
    assert Path("c.correlation.png").exists()
    keys = 'box = [900, 900, 300]\nredshift = 0.5\nredshift_space = "x"\nb = 2\ncorrelation = '
    measured = {"a": source_of(f'tracers = "all.npy"\n{keys}true')}
    found = [
        source_of(f'cleaned = "c.txt"\n{keys}true').correlation,
        source_of(
            f'counts = [3]\nedges = [40, 50]\nthreshold = -0.7\n{keys}"c.correlation.json"'
        ).correlation,
        *(
            analysis_keys.measure_all(measured, folder / "kept", [], None)["a"].correlation
            for _ in "12"
        ),
    ]
    for correlation in found:
        np.testing.assert_allclose(correlation.quadrupole, direct.quadrupole, atol=1e-12)
    cli(*flags.split(), "--threshold", -0.75)
    with pytest.raises(ValueError, match="another catalogue"):
        source_of(f'cleaned = "c.txt"\n{keys}true')


def test_mocks_share_one_footprint_and_clean_as_they_would_alone(folder, cli, monkeypatch):
    for name, number in [("g0", 6000), ("g1", 5000), ("r0", 40_000), ("r1", 40_000)]:
        np.save(f"{name}.npy", sky([number, int(name[1])], number))
    flags = "--randoms r0.npy --randoms r1.npy --redshift-range 0.05 0.15 --fiducial 0.3"
    flags = f"{flags} --threshold -0.5 --r-min 15".split()
    cli("clean", "--tracers", "g1.npy", "--out", "alone.txt", *flags)
    made = []

    class Counted(vc.Survey):
        def __init__(self, *arguments, randoms, **options):
            made.append(randoms)
            super().__init__(*arguments, randoms=randoms, **options)

    monkeypatch.setattr(inputs, "Survey", Counted)
    monkeypatch.setattr(clean_command, "executor_for", lambda _: nullcontext((Pickling(), True)))
    cli("clean", "--each", "--tracers", "g?.npy", "--out", "voids", *flags)
    alone, shared = vc.read_voids("alone.txt"), vc.read_voids("voids/g1.voids.txt")
    assert made == [[Path("r0.npy"), Path("r1.npy")]] and len(alone) > 3
    np.testing.assert_array_equal(shared.radii, alone.radii)
    assert shared.record == alone.record


def test_threads_reach_the_cleaner_and_camb(folder, cli, monkeypatch):
    job, seen = source_of(f'tracers = "all.npy"\nthreads = 5\n{BOX}').job, []
    assert isinstance(job, CleaningJob) and job.thread_count == 5

    def spy(_):
        seen.extend([default_threads(), job.thread_count, os.environ["OMP_NUM_THREADS"]])

    monkeypatch.setattr(run_command, "execute", spy)
    cli("run", "a.toml", "--threads", 3)
    assert seen == [3, 3, "3"] and "VOIDCOSMO_THREADS" not in os.environ
    cli("calibrate", "c.toml", "--threads", 0, fails="at least 1")


@pytest.mark.filterwarnings("ignore")
def test_any_value_of_any_key_is_parsed_or_refused(folder):
    cleaned = f'cleaned = "{DATA / "voids_v1.txt"}"'
    starts = [
        'tracers = "all.npy"',
        cleaned,
        "counts = [1]\nedges = [9, 10]\nbox = 9\nredshift = 0",
    ]
    starts.append(
        'tracers = "all.npy"\nrandoms = "r"\nredshift_range = [0, 1]\nfiducial = { omegam = 0.3 }'
    )
    rng, refused = np.random.default_rng(0), 0
    junk = [
        "[]",
        "[[1], 2]",
        "{}",
        "{ a = [] }",
        "nan",
        '""',
        '"~nobody"',
        "true",
        "-1",
        "1979-05-27",
    ]
    for start in starts:
        for key in analysis_keys.SAMPLE_KEYS:
            for value in rng.choice(junk, 1, replace=False):
                lines = [
                    line for line in f"{start}\nb = 1".split("\n") if not line.startswith(f"{key} ")
                ]
                try:
                    read("\n".join([*lines, f"{key} = {value}"]))
                except (ValueError, OSError) as error:
                    assert len(str(error)) < 500
                    refused += 1
    assert refused > 150


def test_the_manual_has_every_key():
    words = set(re.findall(r"`\[*(\w+)", (ROOT / "docs/analysis.md").read_text(encoding="utf-8")))
    assert {*analysis_keys.KEYS, *analysis_keys.SAMPLE_KEYS, *analysis_keys.SAMPLER_KEYS} <= words


def test_the_manuals_samples_of_one_tracer_and_its_prior_make_an_analysis(folder):
    page = (ROOT / "docs/analysis.md").read_text(encoding="utf-8")
    *_, caps, prior = re.findall(r"```toml\n(.*?)```", page, re.S)
    for seed, name in enumerate(("north", "south")):
        tracers = vc.Tracers(holey(seed, 8000, 300)[0], 300, 0.5, redshift_space=True)
        vc.write_voids(f"{name}.txt", vc.clean(tracers))
    Path("two.toml").write_text(COSMOLOGY_TOML + caps)
    assert "b_LRG" in vc.Analysis.from_file("two.toml").names
    Path("one.toml").write_text(COSMOLOGY_TOML + caps.split("\n\n")[0] + "\n" + prior)
    analysis = vc.Analysis.from_file("one.toml")
    assert np.isfinite(
        analysis.log_likelihood(analysis.prior_transform([0.5] * len(analysis.names)))
    )
