"""The file of `voidcosmo forecast`: an analysis file whose samples are planned, not observed."""

import dataclasses

from ..support.checks import naming
from ..support.reading import PathLike
from .analysis import Analysis
from .analysis_file import Setup
from .planned_samples import KEYS, expected_samples


def read_forecast(path: PathLike) -> Analysis:
    """The analysis of the data that the model expects."""
    setup = Setup.read(path)
    with naming(setup.path):
        tables = list(setup.options.sections("sample", KEYS).values())
        samples, truth, files = expected_samples(setup.cosmology, tables, setup.truth)
    return Analysis.from_samples(dataclasses.replace(setup, truth=truth), samples, files)
