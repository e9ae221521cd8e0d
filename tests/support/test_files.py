"""Outputs are refused before the work, under any name that would cost an input."""

import os

import pytest

from voidcosmo.support.files import check_outputs, write_text


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.txt").write_text("1 2 3")
    (tmp_path / "soft.txt").symlink_to("data/a.txt")
    (tmp_path / "hard.txt").hardlink_to("data/a.txt")
    (tmp_path / "alias").symlink_to("data")
    return tmp_path


@pytest.mark.parametrize("source", ["data/a.txt", "soft.txt", "~/data/a.txt", "data"])
@pytest.mark.parametrize("output", ["data/a.txt", "hard.txt", "alias/a.txt", "new/../data/a.txt"])
def test_an_input_is_known_by_any_name(folder, output, source):
    with pytest.raises(ValueError, match="is an input"):
        check_outputs(["fine.txt", output], [None, "missing", source])


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        (["data"], "is a folder"),
        (["soft.txt/deep/b.txt"], "not a folder"),
        (["data/b.png", "alias/b.png"], "two outputs"),
    ],
)
def test_what_cannot_be_written(folder, outputs, message):
    with pytest.raises((ValueError, OSError), match=message):
        check_outputs(outputs, [])
    check_outputs(["new/deep/b.txt", "hard.txt"], [])
    assert not (folder / "new").exists()


def test_a_pipe_is_never_replaced(folder):
    os.mkfifo("pipe")
    with pytest.raises(OSError, match="pipe"):
        write_text("pipe", "text")
    assert (folder / "pipe").is_fifo()
