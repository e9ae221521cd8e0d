"""A [[sample]] of an analysis file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration.calibration import Calibration
from ..catalogues.voids import Voids
from ..formats.detect import open_table
from ..formats.read import read_voids
from ..likelihood.priors import as_parameter
from ..likelihood.sample import Sample
from ..statistics.counts import check_edges
from ..support.checks import Array, check_flag, check_integer
from ..theory.models import find_model
from ..theory.size_function import check_relation
from . import sources
from .cleaning_job import Measured
from .options import Options, check_text
from .sources import Source, parse_source

# Those of Sample's arguments that a file gives just as Python does.
PLAIN_KEYS = {
    "b": lambda key, value: as_parameter(key, value, above=0),
    "name": check_text,
    "tracer": check_text,
    "matter": check_flag,
    "model": lambda key, value: find_model(check_text(key, value)),
    "bins": lambda k, v: check_edges(v) if isinstance(v, list) else check_integer(k, v, 1),
    "s": as_parameter,
    "rsd": as_parameter,
    "b_slope": as_parameter,
    "bias_relation": lambda _, value: check_relation(value),
}
KEYS = (*sources.KEYS, *PLAIN_KEYS, "calibration", "mocks")


def _read_mocks(paths: tuple[Path, ...]) -> list[Voids] | Array:
    """Cleaned catalogues; or one table with a row of counts for each mock."""
    if len(paths) > 1:
        return [read_voids(path) for path in paths]
    with open_table(paths[0]) as table:
        return np.array(table.columns(*range(table.width)))


@dataclass(frozen=True, eq=False)
class SampleEntry:
    """The `table` as it was written, the `source` of its voids, and the other `arguments` of `Sample`.

    `model_files` are the files that those arguments were read from.
    """

    table: Options
    source: Source
    arguments: dict[str, Any]
    model_files: tuple[Path, ...]

    @classmethod
    def parse(cls, table: Options) -> "SampleEntry":
        if "b" not in table:
            raise ValueError(
                "b, the tracers' bias, is required: 1 for matter, or a "
                "prior such as { mean = 2.0, sd = 0.05 }"
            )
        arguments: dict[str, Any] = dict(table.only(PLAIN_KEYS).values)
        for key, check in PLAIN_KEYS.items():
            table.get(key, check)
        files = mocks = table.paths("mocks")
        if calibration := table.calibration("calibration"):
            Calibration.load(calibration)
            arguments["calibration"] = calibration
        if isinstance(calibration, Path):
            files = (*files, calibration)
        source = parse_source(table)
        if mocks:
            arguments["mocks"] = _read_mocks(mocks)
        return cls(table, source, arguments, files)

    @property
    def name(self) -> str | None:
        return self.arguments.get("name")

    @property
    def files(self) -> tuple[Path, ...]:
        return (*self.source.files, *self.model_files)

    def sample(self, data: Measured) -> Sample:
        return Sample(data.voids, correlation=data.correlation, **self.arguments)
