"""The analysis file."""

import glob
from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.detect import open_table
from ..formats.power import read_power
from ..formats.read import read_voids
from ..inference.posterior import check_cosmology
from ..likelihood.priors import CorrelatedGaussian
from ..likelihood.sample import Sample
from ..support.checks import check_keys, naming
from ..support.files import PathLike, read_toml
from ..theory.cosmology import PARAMETERS
from ..theory.models import find_model
from . import sources
from .job import pick

KEYS = ("output", "seed", "cosmology", "sample", "sampler", "prior", "truth")
SAMPLE_KEYS = ("b", "name", "model", "calibration", "bins", "s", "rsd", "b_slope", "bias_relation")


def section(settings: Mapping[str, Any], key: str, valid: Any = None) -> dict[str, Any]:
    """A [table], with its keys checked."""
    table = settings.get(key, {})
    if not isinstance(table, dict):
        raise ValueError(f"{key} must be a table, written [{key}]")
    check_keys(table, table if valid is None else valid, f"key in [{key}]")
    return dict(table)


def sections(settings: Mapping[str, Any], key: str) -> dict[str, dict[str, Any]]:
    """The [[tables]] of one kind, each under a name for messages."""
    tables = settings.get(key, [])
    tables = [tables] if isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise ValueError(f"each {key} must be a table, written [[{key}]]")
    return {f"{key} {n + 1}": table for n, table in enumerate(tables)}


def _mocks(folder: Path, given: Any) -> tuple[Any, list[Path]]:
    """Cleaned catalogues, by a list or a pattern; or one table with a row of counts for each mock."""
    paths = []
    for entry in given if isinstance(given, list) else [given]:
        path = sources.resolve(folder, "mocks", entry)
        paths += sorted(map(Path, glob.glob(str(Path(glob.escape(str(folder))) / entry)))) or [path]  # noqa: PTH207 (it may be absolute)
    if len(paths) != 1:
        return [read_voids(path) for path in paths], paths
    with open_table(paths[0]) as table:
        return np.array(table.columns(*range(table.width))), paths


def read_analysis(path: PathLike, executor: Executor | None) -> tuple[dict[str, Any], list[str]]:
    """The arguments of `Analysis`, and the files that they came from."""
    settings, folder = read_toml(path), Path(path).parent
    with naming(path):
        check_keys(settings, KEYS)
        arguments = pick(settings, ["seed"]) | section(
            settings, "sampler", ("steps", "walkers", "chains")
        )
        output = settings.get("output", f"chains/{Path(path).stem}")
        arguments |= {
            "output": sources.resolve(folder, "output", output),
            "truth": section(settings, "truth"),
            "terms": [],
        }
        cosmology, inputs = section(settings, "cosmology", (*PARAMETERS, "power")), []
        if "power" in cosmology:
            inputs.append(str(sources.resolve(folder, "power", cosmology["power"])))
            cosmology["power"] = read_power(inputs[0])
        for name, table in sections(settings, "prior").items():
            with naming(name):
                check_keys(table, needed := ("names", "mean", "covariance"))
                arguments["terms"].append(
                    CorrelatedGaussian(*(table.get(key, ()) for key in needed))
                )
        tables = sections(settings, "sample")
        for name, table in tables.items():
            with naming(name):
                check_keys(table, (*sources.KEYS, *SAMPLE_KEYS, "mocks"))
                if "b" not in table:
                    raise ValueError(
                        "b, the tracers' bias, is required: 1 for matter, or a "
                        "prior such as { mean = 2.0, sd = 0.05 }"
                    )
                find_model(table.get("model", "calibrated"))
                tables[name] = sources.with_paths(table, folder)
                inputs += sources.input_paths(tables[name])
        check_cosmology(cosmology)  # Before the cleaning, which may take minutes.

        samples = []
        for name, voids in sources.load_all(tables, executor).items():
            with naming(name):
                mocks, files = (
                    _mocks(folder, tables[name]["mocks"]) if "mocks" in tables[name] else (None, [])
                )
                samples.append(Sample(voids, **pick(tables[name], SAMPLE_KEYS), mocks=mocks))
                inputs += map(str, files)
    return arguments | {"cosmology": cosmology, "samples": samples}, inputs
