"""CosmoBolognaLib's parameter files, by generation."""

import numpy as np
import pytest
from helpers import distances, holey

from voidcosmo.jobs.cbl import clean_as_cbl
from voidcosmo.support.threads import Threads

POINTS, HOLLOWS = holey(0, 20_000, holes=20)
COMMON = """comovingCoordinates = true
boxside = 100.
inputVoidCatalogue = voids.txt
vd_comments = 1
X_coord_clmn = 2
Y_coord_clmn = 3
Z_coord_clmn = 4
Radius = true
Radius_clmn\t= 5   # été
inputTracersFile = tracers.txt
fact = 0.001
X_coord_tr_clmn = 1
Y_coord_tr_clmn = 2
Z_coord_tr_clmn = 3
delta_r = {4., 50.}
rescale = true
overlap = true
OmM = 0.3
"""
OLD = (
    COMMON
    + "clean1 = true\nclean2 = false\nclean3 = 0\nthreshold = 0.3\nratio = 0.7\noutputFile = out/v.out\n"
)
NEW = (
    COMMON
    + "initial_radius = true\ndeltav_NL = -0.7\nratio = 1.5\noutputDir = out/\nVoidCatalogueFile = v.out\n"
)
MEAN = len(POINTS) / 1e6 * 4 / 3 * np.pi


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    centres = np.vstack([HOLLOWS, (HOLLOWS + 2) % 100])
    np.savetxt(
        "voids.txt", np.c_[np.arange(40), centres, np.full(40, 10)], header="1 2 3", comments=""
    )
    np.savetxt("tracers.txt", POINTS * 1000)
    return tmp_path


def run(folder, text, encoding="utf-8"):
    (folder / "p.ini").write_text(text, encoding=encoding, newline="\r\n")
    with pytest.warns(UserWarning) as notes:
        voids, _ = clean_as_cbl(folder / "p.ini", Threads())
    assert "no effect on the cleaning: OmM" in str(notes[-1].message)
    np.testing.assert_allclose(np.loadtxt("out/v.out")[:, 3], voids.radii, rtol=1e-5)
    return voids


@pytest.mark.parametrize(
    ("text", "criterion", "rule"),
    [
        (OLD, "0", "highest-central-density"),
        (OLD, "1", "lowest-contrast"),
        (NEW, "false", "lowest-central-density"),
        (NEW, "true", "lowest-central-density"),
        (NEW, "1", "highest-contrast"),
    ],
    ids=lambda value: value[-12:],
)
def test_each_generation_has_its_own_definitions(folder, text, criterion, rule):
    voids = run(
        folder,
        f"{text}ol_crit = 7\nol_crit = {criterion}\n",
        "utf-16" if criterion == "1" else "cp1252",
    )
    assert voids.record.settings["overlap"] == rule and len(voids) > 4
    for centre, radius, central, contrast in zip(
        voids.centres, voids.radii, voids.central_density, voids.contrast, strict=True
    ):
        away = distances(POINTS, centre, 100)
        inside = (away < radius - 1e-9).sum() / (MEAN * radius**3)
        if text is OLD:
            core = away < 0.7 * radius
            assert central == pytest.approx(core.sum() / (MEAN * away[~core].min() ** 3))
            assert contrast == pytest.approx(inside / central if central else 1)
        else:
            reach = 2 * (1e6 / len(POINTS)) ** (1 / 3)
            assert central == pytest.approx((away < reach).sum() / (MEAN * reach**3))
            assert contrast == pytest.approx(
                (away < 1.5 * radius).sum() / (MEAN * (1.5 * radius) ** 3) / inside
            )
    assert (folder / "out/v.out").read_text().splitlines()[0].count("   ") == 6


def test_the_output_may_not_be_an_input(folder, cli):
    (folder / "p.ini").write_text(OLD + "ol_crit = 0\noutputFile = voids.txt\n")
    cli("clean", "--cbl", "p.ini", fails="is an input")


@pytest.mark.filterwarnings("ignore")
def test_fuzzed_parameter_files_give_a_result_or_a_message(folder):
    np.savetxt("tracers.txt", POINTS[::20] * 1000)
    rng, refused = np.random.default_rng(0), 0
    junk = [
        "",
        "nan",
        "-1",
        "0",
        "1e99",
        "1e-99",
        "{",
        "{1}",
        "{9, 2}",
        "true",
        "=",
        "\0",
        "2.5",
        "é",
        "3",
    ]
    for trial in range(300):
        lines = ((OLD, NEW)[trial % 2] + "ol_crit = 1").split("\n")
        for row in rng.integers(len(lines), size=rng.integers(1, 3)):
            lines[row] = (
                lines[row].partition("=")[0] * (rng.random() < 0.9)
                + "=" * (rng.random() < 0.9)
                + rng.choice(junk)
            )
        (folder / "p.ini").write_text("\n".join(lines))
        try:
            assert clean_as_cbl(folder / "p.ini", Threads())[1].exists()
        except (ValueError, OSError) as error:
            assert len(str(error)) < 500
            refused += 1
    assert 100 < refused < 295
