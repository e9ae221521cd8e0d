"""The reference is built from the docstrings. Each gives its parameters, and an example that runs."""

import doctest
import functools
import inspect
import re
import shutil
import warnings
from pathlib import Path

import emcee
import numpy as np
import pytest
from helpers import PRIORS, ROOT, galaxy_counts
from matplotlib.figure import Figure

import voidcosmo as vc
from voidcosmo.inference.sampling import sampler
from voidcosmo.theory import models

NAMES = [name for name in vc.__all__ if name not in ("plots", "__version__")]
NAMES += [f"plots.{name}" for name in vc.plots.__all__]
# These read the user's own survey, snapshot or mocks, so they are only compiled.
NEED_FILES = {"Survey", "plots.survey", "to_redshift_space", "run_mocks", "plots.pulls"}
pytestmark = pytest.mark.filterwarnings("ignore::voidcosmo.support.checks.Notice")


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


def docstrings(name):
    thing = functools.reduce(getattr, name.split("."), vc)
    found = doctest.DocTestFinder().find(thing, name, module=False, globs={})
    return [docstring for docstring in found if docstring.examples]


def remembered(function):
    """Many examples begin with the same work, which is done once."""
    results = {}

    def call(*arguments, **options):
        key = tuple(map(id, arguments)), repr(options)
        if key not in results:
            results[key] = arguments, function(*arguments, **options)
        return results[key][1]

    return call


@pytest.fixture(scope="module")
def names_in_use(tmp_path_factory):
    """What examples take for granted, in a folder that holds the runs that they name."""
    folder = tmp_path_factory.mktemp("docstrings")
    for name in ("chains", "examples"):
        shutil.copytree(ROOT / name, folder / name)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(sampler, "MOST_STEPS", 12)
        patch.setattr(Figure, "savefig", lambda _, path, **options: Path(path).write_text("drawn"))
        patch.setattr(models, "_MODELS", dict(models._MODELS))
        for name in ("demo_tracers", "clean", "correlate", "stacked_profile"):
            patch.setitem(vars(vc), name, remembered(getattr(vc, name)))
        sample, tracers = vc.Sample(galaxy_counts(), vc.Gaussian(2, 0.05)), vc.demo_tracers()
        for root in ("north", "south"):
            result = vc.Analysis(PRIORS, sample, output=f"chains/{root}").run()
        voids = vc.clean(tracers)
        yield {
            "vc": vc, "np": np, "emcee": emcee, "warnings": warnings,
            "tracers": tracers, "voids": voids, "mocks": [vc.Mock(voids, vc.Cosmology(), b=1.97)],
            "cosmology": PRIORS, "sample": sample,
            "analysis": vc.Analysis.from_file("examples/analysis.toml"),
            **dict.fromkeys(("result", "alone", "joint", "near", "far"), result),
        }  # fmt: skip


@pytest.mark.parametrize("name", [name for name in NAMES if name not in NEED_FILES])
def test_an_example_runs(name, names_in_use, capsys):
    for docstring in docstrings(name):
        scope = dict(names_in_use)
        for example in docstring.examples:
            if example.options.get(doctest.SKIP):
                continue
            capsys.readouterr()
            exec(
                compile(example.source, docstring.name, "single" if example.want else "exec"), scope
            )
            if example.want:
                assert capsys.readouterr().out == example.want
