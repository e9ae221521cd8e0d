"""Lists and patterns of files."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from astropy.table import Table

import voidcosmo as vc
from voidcosmo.formats import randoms
from voidcosmo.formats.generic import text
from voidcosmo.formats.paths import expand
from voidcosmo.tables import arrays


def test_patterns_are_sorted_by_number_and_real_names_are_literal(tmp_path, monkeypatch):
    (folder := tmp_path / "run[1]").mkdir()
    for name in ("a_10.txt", "a_2.txt", "b[0].txt", "b0.txt", ".a_3.txt"):
        (folder / name).write_text("1 2 3")
    found = expand([folder / "b[0].txt", f"{folder}/*a_*.txt"])
    assert [path.name for path in found] == ["b[0].txt", "a_2.txt", "a_10.txt"]
    with pytest.raises(FileNotFoundError, match="none matches"):
        expand(folder / "c*")
    with pytest.raises(ValueError, match="a_2.txt: this file is named twice"):
        expand([folder / "a_*", folder / "a_2.txt"])
    monkeypatch.chdir(folder)
    assert list(map(str, expand("a_?.txt") + expand("../run*/b0*"))) == [
        "a_2.txt",
        "../run[1]/b0.txt",
    ]


RNG = np.random.default_rng(0)
SKY = {
    "RA": RNG.uniform(0, 90, 900),
    "DEC": RNG.uniform(0, 40, 900),
    "Z": RNG.uniform(0.4, 0.7, 900),
}
WEIGHTS = {name: RNG.uniform(1, 2, 900) for name in ("WEIGHT_SYSTOT", "WEIGHT_CP", "WEIGHT_NOZ")}


def pieces(folder, columns):
    """The same table cut into files of six formats."""
    parts = [Table(columns)[start : start + 150] for start in range(0, 900, 150)]
    parts[0].write(folder / "r_0.fits")
    parts[1].write(folder / "r_1.fits.gz")
    parts[2].write(folder / "r_2.hdf5", path="randoms")
    parts[3].write(folder / "r_3.csv")
    parts[4].write(folder / "r_4.parquet")
    np.save(folder / "r_5.npy", parts[5].as_array())
    return folder / "r_*"


def test_files_of_any_format_are_one_catalogue(tmp_path):
    galaxies = vc.read_tracers(pieces(tmp_path, SKY | WEIGHTS), weights="eboss")
    np.testing.assert_array_equal(
        [galaxies.ra, galaxies.dec, galaxies.redshift], list(SKY.values())
    )
    np.testing.assert_allclose(galaxies.weights, np.prod(list(WEIGHTS.values()), axis=0))
    assert len(galaxies.source.paths) == 6


@pytest.mark.parametrize("given", ["files", "table", "record"])
def test_randoms_in_chunks_on_threads(tmp_path, monkeypatch, given):
    for module, name, size in [
        (arrays, "CHUNK_ROWS", 64),
        (randoms, "CHUNK_ROWS", 64),
        (text, "CHUNK", 5000),
    ]:
        monkeypatch.setattr(module, name, size)
    source = pieces(tmp_path, SKY | WEIGHTS) if given == "files" else Table(SKY | WEIGHTS)
    whole = vc.read_tracers(source, weights="eboss")
    with randoms.open_randoms(whole if given == "record" else source, weights="eboss") as opened:
        with ThreadPoolExecutor(2) as pool:
            chunks = list(pool.map(lambda load: load(), opened.chunks()))
        assert sum(len(load()) for load in opened.chunks()) == 900 and opened.has_redshifts
    assert max(map(len, chunks)) <= 64
    for name in ("ra", "dec", "redshift", "weights"):
        np.testing.assert_array_equal(
            np.concatenate([getattr(c, name) for c in chunks]), getattr(whole, name)
        )


@pytest.mark.filterwarnings("error::voidcosmo.support.checks.Notice")
def test_boss_randoms_have_no_weights(tmp_path):
    with randoms.open_randoms(
        pieces(tmp_path, SKY | {"WEIGHT_FKP": SKY["Z"]}), weights="boss"
    ) as opened:
        assert all(load().weights is None for load in opened.chunks())


def read_randoms(source):
    with randoms.open_randoms(source) as opened:
        return [load() for load in opened.chunks()]


@pytest.mark.parametrize("read", [vc.read_tracers, read_randoms])
@pytest.mark.parametrize(
    ("second", "message"),
    [
        (SKY, "b.fits: it duplicates the rows of .*a.fits"),
        (
            SKY | {"RA": SKY["RA"] + 1, "WEIGHT": SKY["Z"]},
            "a.fits: it has no weights, but .*b.fits has",
        ),
        ({"RA": SKY["RA"] + 1, "DEC": SKY["DEC"]}, "b.fits: it has no redshift"),
        (
            SKY | {"RA": np.where(np.arange(900) == 800, np.nan, 1)},
            "b.fits, row 801: RA must be finite",
        ),
    ],
)
def test_files_that_do_not_belong_together(tmp_path, read, second, message):
    Table(SKY).write(tmp_path / "a.fits")
    Table(second).write(tmp_path / "b.fits")
    with pytest.raises(ValueError, match=message):
        read([tmp_path / "a.fits", tmp_path / "b.fits"])


def test_a_pattern_that_takes_in_two_snapshots_is_refused(tmp_path):
    for number, redshift in enumerate([0.0, 0.5]):
        np.savez(tmp_path / f"{number}.npz", pos=RNG.random((9, 3)), box=1.0, redshift=redshift)
    with pytest.raises(ValueError, match="1.npz: its redshift is 0.5, but that of .*0.npz is 0.0"):
        vc.read_tracers(tmp_path / "*.npz")
