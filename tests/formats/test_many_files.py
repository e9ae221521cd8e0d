"""Lists and patterns of files."""

import pytest

from voidcosmo.formats.paths import expand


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
