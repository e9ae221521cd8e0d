"""Text tables, as people save them and as they get damaged."""

import gzip
import itertools

import numpy as np
import pytest

import voidcosmo as vc
from voidcosmo.formats.counts import read_counts
from voidcosmo.support.reading import read_toml

POINTS = np.random.default_rng(0).uniform(0, 100, (300, 3)).round(4)


def table(header="x y z", separator=" ", number="{:.4f}".format, points=POINTS):
    return (
        "\n".join([header] * bool(header) + [separator.join(map(number, row)) for row in points])
        + "\n"
    )


def comma(value):
    return f"{value:.4f}".replace(".", ",")


SAVED = {
    "no header": table(""),
    "comment": table("# my galaxy catalogue"),
    "csv": table("X,Y,Z", ","),
    "csv with spaces": table("x, y, z", ", "),
    "tabs": table("x\ty\tz", "\t"),
    "semicolons": table("x;y;z", ";"),
    "decimal commas": table("x;y;z", ";", comma),
    "decimal commas and tabs": table("x\ty\tz", "\t", comma),
    "decimal commas and spaces": table("", " ", comma),
    "quoted decimal commas": table('"x","y","z"', ",", lambda v: f'"{comma(v)}"'),
    "quoted": table('"x","y","z"', ",", '"{:.4f}"'.format),
    "fortran": table("", "  ", lambda v: f"{v:.6E}".replace("E", "D")),
    "title": "Run 7 of 2024, café au lait\n\n" + table("x,y,z", ","),
    "numeric title": "2024-05-01 12:00\n7\n" + table("x y z"),
    "later comments": table().replace("\n", " # a remark\n# another\n", 3),
    "empty rows": table("x,y,z", ",").replace("\n", "\n,,\n\n", 5),
    "trailing commas": table("x,y,z", ",").replace("\n", ",\n"),
    "no last newline": table().rstrip(),
    "count first": "300\n" + table(""),
    "units": table("x [Mpc/h],y [Mpc/h],z [Mpc/h]", ","),
    "units with spaces": table("# x (h^-1 kpc) y (h^-1 kpc) z (h^-1 kpc)", points=POINTS * 1000),
    "units as suffixes": table("x_kpc_h y_kpc_h z_kpc_h", points=POINTS * 1000),
    "a row of units": table("x,y,z\nkpc/h,kpc/h,kpc/h", ",", points=POINTS * 1000),
    "a rule": table("x y z\n--- --- ---"),
    "units in a remark": table("# positions in kpc/h", points=POINTS * 1000),
    "other order": table("# Z id X Y", points=np.c_[POINTS[:, 2], np.arange(300), POINTS[:, :2]]),
    "text column": "name,x,y,z\n"
    + "".join(f'"NGC {n}, b",{x},{y},{z}\n' for n, (x, y, z) in enumerate(POINTS)),
}


@pytest.mark.parametrize("name", SAVED)
def test_ordinary_files_read_alike(tmp_path, name):
    path = tmp_path / "mes données.dat"
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "gzip"]
    for encoding, ending in itertools.product(encodings, ("\n", "\r\n", "\r")):
        text = SAVED[name].replace("\n", ending)
        path.write_bytes(
            gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding)
        )
        np.testing.assert_allclose(vc.read_tracers(path, box=100).positions, POINTS, atol=1e-9)


def with_line(number, line):
    lines = table().split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x y z\n", "no tracers|no rows"),
        (with_line(250, "1.5 2.5"), "line 250: 2 columns"),
        (with_line(2, "1.5 2.5"), "line 2: 2 columns"),
        (with_line(2, "1.5 a b"), "line 2.*not a number"),
        (with_line(40, "1 2 3 4"), "line 40: 4 columns"),
        (with_line(2, "#DIV/0! 2 3"), "line 2.*NaN"),
        (with_line(280, "#N/A 2 3"), "line 280.*NaN"),
        (with_line(99, "1 nan 3"), "line 99.*NaN"),
        (with_line(260, "1 1,234 3"), "line 260.*not a number"),
        (table()[:-3], "line 301.*cut short"),
        ("301\n" + table(""), "neither a row nor the count"),
        (table("x;y;z", ";", lambda v: f"{v * 100:,.2f}"), "decimals or thousands"),
        (table("", points=np.c_[POINTS, POINTS]), "columns=.*candidates are 0: "),
        (table("vx vy vz"), "candidates are vx, vy, vz"),
        (table("x y z x", points=np.c_[POINTS, POINTS[:, 0]]), "two columns are named 'x'"),
        (table("x[Mpc] y[Mpc] z[Mpc]"), "without h"),
        (table("x[furlong] y[furlong] z[furlong]"), "unknown length unit"),
    ],
    ids=lambda value: value[:20],
)
def test_damaged_or_ambiguous_files_are_refused(tmp_path, text, message):
    (path := tmp_path / "bad.txt").write_text(text)
    with pytest.raises(ValueError, match=f"bad.txt.*({message})"):
        vc.read_tracers(path, box=100)


def test_columns_by_number_by_name_and_in_other_units(tmp_path):
    (path := tmp_path / "wide.txt").write_text(
        table("a b c d e f", points=np.c_[POINTS / 0.7, POINTS])
    )
    for options in [
        {"columns": (3, 4, 5)},
        {"columns": ["D", "e", "f"]},
        {"columns": {"z": 2, "x": 0, "y": 1}, "length_unit": "Mpc", "h": 0.7},
    ]:
        np.testing.assert_allclose(
            vc.read_tracers(path, box=100, **options).positions, POINTS, atol=1e-4
        )


def test_subsampling_is_seeded_and_the_same_for_any_format(tmp_path):
    (tmp_path / "a.txt").write_text(table())
    np.save(tmp_path / "a.npy", POINTS)
    text, binary, other = (
        vc.read_tracers(tmp_path / name, box=100, subsample=0.3, seed=seed).positions
        for name, seed in [("a.txt", 1), ("a.npy", 1), ("a.npy", 2)]
    )
    np.testing.assert_array_equal(text, binary)
    assert abs(len(text) - 90) < 32 and not np.array_equal(text, other)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_settings_and_counts_in_other_encodings(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('# été\r\noutput = "é"\rseed = 1\r\n'.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"output": "é", "seed": 1}
    (tmp_path / "n.csv").write_bytes(
        "Tableau 1\r\nN;R_min [Mpc/h];R_max\r\n30;10,5;12\r\n4;12;15,5\r\n".encode(encoding)
    )
    assert [values.tolist() for values in read_counts(tmp_path / "n.csv")] == [
        [10.5, 12, 15.5],
        [30, 4],
    ]
