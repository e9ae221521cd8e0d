"""The reference is built from the docstrings, so each must give its parameters and an example."""

import doctest
import functools
import inspect
import re

import pytest
from helpers import ROOT

import voidcosmo as vc

NAMES = [name for name in vc.__all__ if name not in ("plots", "__version__")]
NAMES += [f"plots.{name}" for name in vc.plots.__all__]


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_is_documented(name):
    thing = functools.reduce(getattr, name.split("."), vc)
    text = inspect.cleandoc(thing.__doc__)
    assert "Examples\n--------" in text
    examples = doctest.DocTestParser().get_examples(text)
    assert [compile(example.source, name, "exec") for example in examples]
    if not (inspect.isclass(thing) and issubclass(thing, Warning)):
        described = "".join(
            re.findall(r"(?:Parameters|Attributes)\n-+\n(.*)Examples\n", text, re.S)
        )
        words = set(re.findall(r"\w+", described))
        assert {key for key in inspect.signature(thing).parameters if key[0] != "_"} <= words
    assert f"`{name}`" in (ROOT / "docs/reference.md").read_text(encoding="utf-8")
