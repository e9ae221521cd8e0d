"""Damaged and huge input gets a short error that names the file."""

import gzip

import pytest

import voidcosmo as vc
from voidcosmo.support.checks import check_number, held_notices, notice
from voidcosmo.support.reading import read_json, read_settings, read_toml


@pytest.mark.parametrize("depth", [40, 50_000])
@pytest.mark.parametrize(
    "name, text",
    [
        ("lists.toml", lambda n: "a = " + "[" * n + "]" * n),
        ("tables.toml", lambda n: "a = " + "{b = " * n + "1" + "}" * n),
        ("keys.toml", lambda n: "a." * n + "a = 1"),
        ("header.toml", lambda n: "[" + "a." * n + "a]"),
        ("lists.json", lambda n: "[" * n + "]" * n),
        ("tables.json", lambda n: '{"a":' * n + "1" + "}" * n),
    ],
)
def test_deep_nesting_is_refused(tmp_path, name, text, depth):
    (path := tmp_path / name).write_text(text(depth))
    with pytest.raises(ValueError, match=f"{name}: its .* nest more than 30 deep"):
        read_toml(path) if name.endswith("toml") else read_json(path, "any", 1)


def test_gzip_may_not_expand_without_limit(tmp_path):
    (path := tmp_path / "a.toml.gz").write_bytes(gzip.compress(b" " * 2**20) * 2000)
    with pytest.raises(ValueError, match="a.toml.gz: .*(expands past|over 50 MB)"):
        read_settings(path)


def test_absurd_numbers_are_refused():
    with pytest.raises(ValueError, match="redshift must be at most"):
        vc.Tracers([[1, 2, 3]], 10, 1e30)
    with pytest.raises(ValueError, match="box must be a finite number"):
        check_number("box", 10**400)


@pytest.mark.filterwarnings("error")
def test_notices_can_be_held():
    with held_notices() as held:
        notice("one")
    assert held == ["one"]
