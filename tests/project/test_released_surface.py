"""Every released name, argument, flag and key is still accepted. Never edit the stored list."""

import functools
import inspect
import json

import pytest
from helpers import COSMOLOGY_TOML, ROOT

import voidcosmo as vc
from voidcosmo.cli import main

# In a call, * marks an argument that was given by keyword alone, and = one that had a default.
RELEASED = json.loads((ROOT / "tests/data/surface_8531faa.json").read_text())


@pytest.mark.parametrize(("name", "arguments"), RELEASED["calls"].items())
def test_released_calls_still_bind(name, arguments):
    signature = inspect.signature(functools.reduce(getattr, name.split("."), vc))
    own = ["self"] if "self" in signature.parameters else []
    words = arguments.split()
    by_name = {word.strip("*="): word for word in words}
    positional = [word.strip("=") for word in words if not word.startswith("*")]
    signature.bind(*own, **by_name)
    signature.bind(*own, **{key: word for key, word in by_name.items() if not word.endswith("=")})
    bound = signature.bind_partial(*own, *positional).arguments
    assert list(bound) == own + positional


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_released_flags_are_still_offered(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags.split()) <= set(capsys.readouterr().out.replace(",", " ").split())


@pytest.mark.parametrize(
    ("kind", "command", "heading"),
    [
        ("analysis", "run", ""),
        ("sample", "run", f"{COSMOLOGY_TOML}[[sample]]"),
        ("calibration", "calibrate", ""),
        ("mock", "calibrate", "[[mock]]"),
    ],
    ids=["analysis", "sample", "calibration", "mock"],
)
def test_released_keys_are_still_known(kind, command, heading, tmp_path, capsys):
    def is_unknown(key):
        (tmp_path / "file.toml").write_text(f"{heading}\n{key} = 1\n")
        assert main([command, str(tmp_path / "file.toml")]) == 1
        return f"{key!r}" in (error := capsys.readouterr().err) and "unknown" in error

    assert is_unknown("never_released")
    assert not [key for key in RELEASED["keys"][kind].split() if is_unknown(key)]
