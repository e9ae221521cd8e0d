"""Programs written for commit 8531faa, which use every name, argument, flag and key that it had.

They must pass on that commit and on every later one, so they use nothing newer. Never edit them
to suit a change. The inputs are tiny, and a table of P(k) stands in for CAMB.
"""

import json
import os
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import DATA, distances, holey

import voidcosmo as vc
from voidcosmo.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

POINTS, HOLLOWS = holey(0, 20_000, 400.0, 25)
POWER = tuple(np.loadtxt(DATA / "cbl_power_z0.csv", delimiter=",", skiprows=1).T)
SHAPE = dict(h=0.6711, omegab=0.049, ns=0.9624, mnu=0.0, w=-1.0, wa=0.0, omegak=0.0)  # noqa: C408
COSMOLOGY = vc.Cosmology(omegam=0.3, sigma8=0.8, **SHAPE, power=POWER)
EDGES, COUNTS = [24.0, 27.0, 30.0, 34.0, 38.0], [420, 190, 70, 12]
RELEASED_CURVE = [
    7.37018e-05,
    1.09397e-05,
]  # What commit 8531faa gave, in the two tests that use it.


def has(record, names):
    return all(hasattr(record, name) for name in names.split())


def command(line):
    assert main(shlex.split(line)) == 0, line


def sky(number, seed):
    """A cap of the sky, to about z = 0.1."""
    rng = np.random.default_rng(seed)
    dec = np.degrees(np.arcsin(rng.uniform(0.5, 1, number)))
    return np.c_[rng.uniform(0, 360, number), dec, 0.1 * np.cbrt(rng.uniform(0.008, 1, number))]


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    before, rng = Path.cwd(), np.random.default_rng(1)
    os.chdir(tmp_path_factory.mktemp("released"))
    velocities = rng.normal(0, 100, POINTS.shape)
    with h5py.File("snapshot.hdf5", "w") as file:
        header = {"BoxSize": 400.0, "Redshift": 0.5, "UnitLength_in_cm": 3.085678e24}
        file.create_group("Header").attrs.update(header)
        file["PartType1/Coordinates"], file["PartType1/Velocities"] = POINTS, velocities
    rows = np.c_[POINTS / 0.7, np.full((len(POINTS), 2), (1e13, -1))]
    np.savetxt("haloes.txt", rows, fmt="%.7g", header="x y z mass pid")
    np.savetxt("finder.txt", np.c_[HOLLOWS, np.full(len(HOLLOWS), 50)] * 1000)
    np.savetxt("box.txt", POINTS, fmt="%.7g")
    np.savetxt("power.txt", np.transpose(POWER))
    np.savetxt("counts.txt", np.c_[EDGES[:-1], EDGES[1:], COUNTS])
    np.savetxt("mocks.txt", rng.poisson(COUNTS, (30, 4)))
    galaxies = sky(9000, 0)
    hollow = (galaxies[:, 1] > 77) & (np.abs(galaxies[:, 2] - 0.063) < 0.013)
    np.savetxt("galaxies.txt", galaxies[~hollow], header="ra dec redshift")
    np.save("randoms.npy", sky(60_000, 1))
    np.save("mask.npy", np.tile(np.arange(180) >= 120, (360, 1)))
    yield
    os.chdir(before)


@pytest.fixture(scope="module")
def tracers():
    return vc.Tracers(
        positions=POINTS, box=400, redshift=0.5, weights=np.ones(len(POINTS)),
        velocities=np.full(POINTS.shape, 100.0), periodic=True, origin=0, redshift_space=False,
        source=vc.read_tracers("snapshot.hdf5").source,
    )  # fmt: skip


@pytest.fixture(scope="module")
def cleaned(tracers):
    return vc.clean(tracers)


def counts(**more):
    return vc.Counts(
        edges=EDGES, counts=COUNTS, volume=1e9, redshift=0.5, threshold=-0.7, tracer_density=2e-3,
        recipe="maximal", overlap="largest", **more,
    )  # fmt: skip


def test_reading_and_writing(tracers, cleaned):
    assert has(tracers, "positions box redshift weights velocities periodic origin redshift_space")
    assert has(tracers.source, "paths box") and len(vc.demo_tracers()) == 399_512
    haloes = vc.read_tracers(
        path="haloes.txt", box=400, redshift=0.5, length_unit="Mpc", h=0.7, min_mass=1e12,
        columns={"x": 0, "y": 1, "z": 2, "mass": 3, "parent": 4}, hosts_only=True, periodic=False,
        origin=0, sky=False,
    )  # fmt: skip
    np.testing.assert_allclose(haloes.positions, POINTS, atol=1e-3)
    half = vc.read_tracers("snapshot.hdf5", particle_type=1, subsample=0.5, seed=2, velocities=True)
    assert half.velocities.shape == (pytest.approx(len(POINTS) / 2, rel=0.05), 3)
    moved = vc.to_redshift_space(tracers=tracers, omegam=0.3, axis=0)
    assert moved.redshift_space and (moved.positions[:, 1:] == POINTS[:, 1:]).all()
    found = vc.read_voids(
        path="finder.txt", columns=[0, 1, 2, 3], length_unit="kpc/h", h=0.7, tracers=tracers
    )
    np.testing.assert_allclose(found.centres, HOLLOWS)
    for suffix in ("txt", "csv", "hdf5"):
        vc.write_voids(path=f"written.{suffix}", voids=cleaned)
        assert vc.read_voids(f"written.{suffix}").record == cleaned.record


def test_cleaning(tracers, cleaned):
    ones = np.ones(len(HOLLOWS))
    found = vc.Voids(
        centres=HOLLOWS, radii=50 * ones, central_density=0.05 * ones, contrast=3 * ones,
        input_index=None, ra=None, dec=None, redshift=None, record=None, steps={},
        source=tracers.source,
    )  # fmt: skip
    paper = vc.clean(
        tracers=tracers, voids=found, threshold=-0.6, recipe="paper", r_min=10, r_max=190,
        select=("radius", "contrast"), overlap="highest-contrast", densities="catalogue",
        min_contrast=2, threads=1, progress=False,
    )  # fmt: skip
    np.testing.assert_array_equal(paper.centres, HOLLOWS[paper.input_index])
    inside = (distances(POINTS, cleaned.centres[0], 400) < cleaned.radii[0] - 1e-6).sum()
    expected = len(POINTS) / 400**3 * 4 / 3 * np.pi * cleaned.radii[0] ** 3
    assert inside / expected == pytest.approx(0.3, abs=0.01) and len(cleaned[:2]) == 2
    record = paper.record
    assert has(paper, "central_density contrast ra dec redshift steps source")
    assert (record.threshold, record.settings["r_max"]) == (-0.6, 190)
    assert record.started - sum(record.removed.values()) == len(paper) > 0
    assert has(record.region, "volume redshifts densities redshift_space redshift_edges fiducial")
    assert has(record.region, "radii usable separations usable_volume")
    assert has(record.region.box, "size origin periodic volume")
    stacked = vc.stacked_profile(tracers=tracers, voids=cleaned, reach=2.0, bins=10)
    edges, _, _, enclosed = stacked
    assert has(stacked, "edges density error enclosed")
    assert enclosed[edges[1:] == 1] == pytest.approx(0.3, abs=0.02)
    figures = [
        vc.plots.profile(stacked=stacked),
        vc.plots.tracer_slice(tracers=tracers, voids=cleaned, z=100, thickness=20),
        vc.plots.cleaning_steps(cleaned=paper, cosmology=COSMOLOGY, model="svdw", b=2),
        vc.plots.distributions(cleaned={"one": cleaned}, cosmology=COSMOLOGY, model="vdn", b=2),
        vc.plots.size_functions(radii=[1, 2], curves={"one": [1e-2, 1e-3]}),
    ]
    assert all(figure.axes[0].has_data() for figure in figures)
    vc.plots.save(figure=figures[0], path="profile.svg")
    assert "<svg" in Path("profile.svg").read_text(encoding="utf-8")


def test_surveys():
    read = vc.read_tracers("galaxies.txt")
    galaxies = vc.SkyTracers(
        ra=read.ra, dec=read.dec, redshift=read.redshift, weights=read.weights, source=read.source
    )
    options = {"redshift_range": (0.03, 0.1), "fiducial": {"omegam": 0.3}}
    survey = vc.Survey(galaxies=galaxies, mask="mask.npy", **options, redshift_space=False)
    traced = vc.Survey("galaxies.txt", randoms="randoms.npy", **options, nz="galaxies")
    assert has(survey, "galaxies redshift_range fiducial redshift_space source")
    assert len(traced) == pytest.approx(len(survey), rel=0.02)
    voids = vc.clean(survey)
    assert voids.dec[voids.radii.argmax()] > 80
    assert len(vc.plots.survey(data=survey, cleaned=voids).axes) >= 4


def test_theory():
    assert COSMOLOGY.sigma(radii=8, redshift=0) == pytest.approx(COSMOLOGY.sigma8, rel=1e-3)
    assert COSMOLOGY.sigma_slope(radii=8, redshift=1) < 0 and has(COSMOLOGY, " ".join(SHAPE))
    assert vc.nonlinear_contrast(linear=vc.linear_contrast(nonlinear=-0.7)) == pytest.approx(-0.7)
    curve = vc.size_function(
        radii=[10, 20], cosmology=COSMOLOGY, redshift=0.5, model="vdn", threshold=-0.7, b=2,
        bias_relation=(0.854, 0.42), approximate=True, delta_c="evolving", tracer_density=1e-3,
    )  # fmt: skip
    np.testing.assert_allclose(curve, RELEASED_CURVE, rtol=1e-4)
    released = (
        "calibrated linear svdw vdn moving-barrier press-schechter-number sheth-tormen-volume"
    )
    assert set(released.split()) <= set(vc.list_models())

    def mine(scale):
        assert has(scale, "radius lagrangian_radius sigma slope diffusion matter_contrast")
        assert has(scale, "linear_contrast collapse threshold density approximate shot_noise")
        return vc.mass_function_model(multiplicity=np.hypot, conserve="number")(scale)

    vc.register_model(name="released", function=mine, description="mine")
    assert vc.size_function(10, COSMOLOGY, model="released") > 0


def test_priors():
    flat, normal = vc.Uniform(min=1, max=3), vc.Gaussian(mean=2, sd=0.1, min=1, max=3)
    assert has(flat, "min max sd") and has(normal, "mean sd min max")
    assert flat.transform(unit=0.5) == pytest.approx(normal.transform(unit=0.5)) == 2
    assert np.exp([flat.log_density(x=2), normal.log_density(x=2)]) == pytest.approx(
        [0.5, 3.989], rel=1e-3
    )


def test_fitting(cleaned):
    sample = vc.Sample(
        voids=counts(redshift_space=True), b=vc.Gaussian(2, 0.1), name="near", model="calibrated",
        calibration=vc.Calibration.load(), s=0.8, rsd=0.5, b_slope=0.0,
    )  # fmt: skip
    textbook = vc.Sample(
        counts(), 2, model="vdn", bias_relation=(0.854, 0.42), mocks=np.loadtxt("mocks.txt")
    )
    assert has(sample, "name model calibration voids") and list(textbook.counts) == COUNTS
    assert has(counts(), "edges counts counted record")
    assert len(vc.Sample(cleaned, 2, bins=3).edges) == 4
    term = vc.CorrelatedGaussian(names=["sigma8"], mean=[0.8], covariance=[[0.01]])
    assert has(term, "names mean covariance")
    analysis = vc.Analysis(
        cosmology={"omegam": 0.3, "sigma8": vc.Uniform(0.5, 1.2), **SHAPE, "power": POWER},
        samples=[sample], terms=[term], output="run/box", seed=1, steps=40, walkers=8, chains=2,
        truth={"sigma8": 0.8},
    )  # fmt: skip
    assert analysis.names == list(analysis.priors) == ["sigma8", "b"]
    assert analysis.samples == [sample] and analysis.output == Path("run/box")
    point = analysis.prior_transform(unit=[0.5, 0.5])
    prior = sum(p.log_density(x) for p, x in zip(analysis.priors.values(), point, strict=True))
    assert analysis.log_posterior(theta=point) == pytest.approx(
        analysis.log_likelihood(theta=point) + prior
    )
    with ThreadPoolExecutor(1) as executor:
        result = analysis.run(executor=executor, restart=True, progress=False)
    assert set(result.constraints["S8"]) >= {"mean", "sd", "median", "interval68", "interval95"}
    assert result.samples.mean("b") == pytest.approx(result.constraints["b"]["mean"])
    assert "not-converged" in [w["kind"] for w in result.warnings if w["message"] in str(result)]
    stored = json.loads(Path("run/box.summary.json").read_text())
    keys = "constraints warnings best_fit posterior_predictive_p truth settings sampling versions"
    assert set(keys.split()) <= set(stored) == set(result.summary)
    keys = "name model likelihood edges counts best_fit errors band68 band95 record calibration"
    assert set(keys.split()) <= set(stored["samples"][0])

    shown = {"parameters": ["sigma8"], "labels": ["mine"]}
    assert vc.plots.triangle(runs=result, **shown, truth={"sigma8": 0.9}).axes
    assert vc.plots.traces(runs=["run/box"], **shown).axes and vc.plots.counts(run=result).axes
    assert "mine" in vc.plots.latex_table(runs=[result], **shown)
    written = vc.plots.save_run(runs=result, root="drawn", formats=["svg"], **shown, truth={"b": 2})
    assert {"drawn.triangle.svg", "drawn.tex"} <= {path.name for path in written if path.exists()}
    command("plot run/box run/box --out both --parameters b --labels a,b --truth b=2 --formats svg")
    assert Path("both.traces.svg").exists()


def test_calibrating_and_forecasting():
    mock = vc.Mock(voids=counts(), cosmology=COSMOLOGY, b=2.0, simulation="one")
    assert has(mock, "voids cosmology b simulation")
    start = vc.Calibration.load()
    made = vc.calibrate(
        mocks=[mock, vc.Mock(counts(), COSMOLOGY, 2.0, "two")], fit=["s"], start=start,
        description="mine", executor=None,
    )  # fmt: skip
    assert vc.plots.calibration_residuals(calibration=made).axes
    fields = "multiplicity covariance s rsd valid settings provenance leave_one_out"
    vc.Calibration(**{name: getattr(made, name) for name in fields.split()}).save(path="mine.json")
    again = vc.Calibration.load(path="mine.json")
    assert again.s == made.s != start.s and again.provenance["description"] == "mine"
    assert has(again.multiplicity, "terms coefficients spans shot")
    result = vc.forecast(
        cosmology=COSMOLOGY, volume=1e9, tracer_density=1e-3, b=2.0, redshift=0.5, threshold=-0.7,
        redshift_space=False, priors={"sigma8": vc.Uniform(0.4, 1.4)}, s=0.8, calibration=again,
        seed=1,
    )  # fmt: skip
    assert abs(result.constraints["sigma8"]["median"] - 0.8) < result.constraints["sigma8"]["sd"]


HALOES = """tracers = "haloes.txt"
columns = { x = 0, y = 1, z = 2, mass = 3, parent = 4 }
box = 400
redshift = 0.5
length_unit = "Mpc"
h = 0.7
min_mass = 1e12
hosts_only = true
periodic = true
origin = 0
voids = "finder.txt"
void_columns = [0, 1, 2, 3]
void_length_unit = "kpc/h"
threshold = -0.7
recipe = "maximal"
r_min = 20
r_max = 200
select = []
overlap = "largest"
densities = "measured"
min_contrast = 1.0
threads = 1
"""
SNAPSHOT = """tracers = "snapshot.hdf5"
particle_type = 1
subsample = 0.9
seed = 1
line_of_sight = "z"
fiducial = { omegam = 0.3 }
"""
SURVEY = """tracers = "galaxies.txt"
redshift_range = [0.03, 0.1]
fiducial = { omegam = 0.3 }
redshift_space = false
"""
RANDOMS = SURVEY + 'randoms = "randoms.npy"\nrandom_columns = [0, 1, 2]\nnz = "randoms"\n'
TABLE = "volume = 1e9\nredshift = 0.5\nthreshold = -0.7\ntracer_density = 2e-3\n"
LISTED = TABLE + f"counts = {COUNTS}\nedges = {EDGES}\n"
FIXED = "".join(f"{name} = {value}\n" for name, value in SHAPE.items())
ANALYSIS = f"""output = "run/file"
seed = 3
[cosmology]
omegam = 0.3
sigma8 = {{ min = 0.5, max = 1.2 }}
power = "power.txt"
{FIXED}
[sampler]
steps = 30
walkers = 8
chains = 1
[truth]
sigma8 = 0.8
[[prior]]
names = ["S8"]
mean = [0.8]
covariance = [[0.01]]
"""


def test_analysis_files(cleaned):
    vc.write_voids("cleaned.txt", cleaned)
    samples = [
        HALOES + 'name = "haloes"\nbins = 4\ns = { mean = 0.8, sd = 0.1 }',
        SNAPSHOT + "rsd = 0.5",
        RANDOMS + "b_slope = 0.1",
        SURVEY + 'mask = "mask.npy"',
        'cleaned = "cleaned.txt"\nmodel = "vdn"\nbias_relation = [0.854, 0.42]',
        LISTED + f"calibration = '{DATA / 'calibration_v1.json'}'\nmocks = 'mocks.txt'",
    ]
    Path("all.toml").write_text(ANALYSIS + "".join(f"[[sample]]\nb = 2\n{s}\n" for s in samples))
    analysis = vc.Analysis.from_file(path="all.toml", executor=None)
    assert len(analysis.samples) == 6 and "s_haloes" in analysis.names
    assert np.isfinite(
        analysis.log_posterior(analysis.prior_transform([0.5] * len(analysis.names)))
    )
    Path("one.toml").write_text(
        f'{ANALYSIS}[[sample]]\nb = 2\ns = 1\ncounts = "counts.txt"\n{TABLE}'
    )
    command("run one.toml --restart --workers 1")
    made = "_1.txt .paramnames .ranges .summary.json .triangle.png .counts.png .traces.png .tex"
    assert all(Path(f"run/file{ending}").exists() for ending in made.split())


def test_calibration_files():
    mocks = [
        HALOES + 'simulation = "one"\ncosmology = { omegam = 0.31 }\nsigma8 = 0.8',
        LISTED + "omegam = 0.31\nsigma8 = 0.8",
    ]
    Path("mocks.toml").write_text(
        f"output = 'made.json'\nfit = ['s']\nstart = '{DATA / 'calibration_v1.json'}'\n"
        f"description = 'mine'\nb = 2\n[cosmology]\n{FIXED}"
        + "".join(f"[[mock]]\n{mock}\n" for mock in mocks)
    )
    command("calibrate mocks.toml --workers 1")
    assert vc.Calibration.load("made.json").provenance["mocks"] == 2


@pytest.mark.parametrize(
    "flags",
    [
        "--tracers haloes.txt --columns x=0,y=1,z=2,mass=3,parent=4 --box 400 --length-unit Mpc "
        "--h 0.7 --redshift 0.5 --origin 0 --no-periodic --min-mass 1e12 --hosts-only "
        "--voids finder.txt --void-columns 0,1,2,3 --void-length-unit kpc/h --threshold -0.6 "
        "--recipe paper --select radius,contrast --overlap none --r-min 10 --r-max 190 "
        "--densities measured --min-contrast 1 --threads 1 --redshift-space",
        "--tracers snapshot.hdf5 --particle-type 1 --subsample 0.9 --seed 1 --periodic "
        "--line-of-sight x --fiducial omegam=0.3 --plots",
        "--tracers galaxies.txt --randoms randoms.npy --random-columns 0,1,2 --nz galaxies "
        "--redshift-range 0.03 0.1 --fiducial 0.3 --no-redshift-space",
        "--tracers galaxies.txt --mask mask.npy --redshift-range 0.03,0.1 --fiducial 0.3",
    ],
    ids=["haloes", "snapshot", "randoms", "mask"],
)
def test_the_clean_command(flags):
    command(f"clean {flags} --out by_flags.txt")
    assert vc.read_voids("by_flags.txt").radii.max() > 30


def test_the_other_commands(capsys):
    command("info haloes.txt --box 400 --columns 0,1,2 --length-unit Mpc --h 0.7")
    command("info snapshot.hdf5 --particle-type 1 --subsample 0.5")
    command("predict --list")
    assert "moving-barrier" in capsys.readouterr().out
    command(
        "predict --model vdn --redshift 0.5 --threshold -0.7 --b 2 --bias-relation 0.854 0.42 "
        "--tracer-density 1e-3 --approximate --r-min 10 --r-max 20 --points 2 --out curve.txt "
        "--omegam 0.3 --sigma8 0.8 --power power.txt "
        + " ".join(f"--{name} {value}" for name, value in SHAPE.items())
    )
    np.testing.assert_allclose(np.loadtxt("curve.txt").T, [[10, 20], RELEASED_CURVE], rtol=0.01)
    Path("p.ini").write_text(
        "comovingCoordinates = true\nboxside = 400.\ninputVoidCatalogue = hollows.txt\n"
        "X_coord_clmn = 1\nY_coord_clmn = 2\nZ_coord_clmn = 3\nRadius = true\nRadius_clmn = 4\n"
        "inputTracersFile = box.txt\nX_coord_tr_clmn = 1\nY_coord_tr_clmn = 2\nZ_coord_tr_clmn = 3\n"
        "delta_r = {4., 150.}\nrescale = true\noverlap = true\nclean1 = true\nclean2 = false\n"
        "clean3 = false\nthreshold = 0.3\nratio = 0.7\nol_crit = false\noutputFile = cbl.out\n"
    )
    np.savetxt("hollows.txt", np.c_[HOLLOWS, np.full(len(HOLLOWS), 50)])
    command("clean --cbl p.ini")
    assert np.loadtxt("cbl.out")[:, 3].max() > 30


def test_the_adapters_keep_their_places():
    from voidcosmo.adapters import cosmosis_module

    Path("host.toml").write_text(f"{ANALYSIS}[[sample]]\nb = {{ mean = 2, sd = 0.1 }}\n{LISTED}")
    assert cosmosis_module.setup({("module_options", "analysis"): "host.toml"})
    assert callable(cosmosis_module.execute)
    pytest.importorskip("cobaya")
    from voidcosmo.adapters.cobaya import VoidCounts

    assert "b" in VoidCounts.get_modified_defaults({}, {"analysis": "host.toml"})["params"]
