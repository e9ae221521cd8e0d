"""A [[sample]] of an analysis file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..catalogues.voids import Voids
from ..formats.detect import open_table
from ..formats.read import read_voids
from ..likelihood.options import SampleOptions, check_options, choose_statistics
from ..likelihood.sample import Sample
from ..statistics.correlation import Correlation
from ..support.checks import Array, notice
from . import sources
from .cleaning_job import Measured, correlation_beside
from .options import Options, check_text
from .sources import Source, parse_source, saved_beside

# The arguments of Sample that name files. A file gives the others just as Python does.
FILE_KEYS = ("calibration", "mocks", "mock_correlations", "correlation")
PLAIN_KEYS = ("b", *(key for key in SampleOptions.__annotations__ if key not in FILE_KEYS))
KEYS = tuple(dict.fromkeys((*sources.KEYS, *PLAIN_KEYS, *FILE_KEYS)))


def _read_mocks(paths: tuple[Path, ...]) -> list[Voids] | Array:
    """Cleaned catalogues; or one table with a row of counts for each mock."""
    if len(paths) > 1:
        return [read_voids(path) for path in paths]
    with open_table(paths[0]) as table:
        return np.array(table.columns(*range(table.width)))


def _mock_correlations(
    table: Options, paths: tuple[Path, ...], mocks: list[Voids] | Array | None
) -> dict[Path, Correlation]:
    """Those that are named; by default, those that `clean --correlation` wrote beside the mocks."""
    given = table.values.get("mock_correlations")
    if not isinstance(given, bool | None):
        return {path: Correlation.load(path) for path in table.paths("mock_correlations")}
    if given is False or (mocks is None and not given):
        return {}
    if isinstance(mocks, list) and (given or any(correlation_beside(p).exists() for p in paths)):
        pairs = zip(paths, mocks, strict=True)
        return {correlation_beside(path): saved_beside(path, voids) for path, voids in pairs}
    if given:
        raise ValueError("mock_correlations = true needs mocks that are cleaned catalogues")
    notice(
        "the mocks have no correlations, so they give only the counts' covariance. For one of all "
        "the statistics, clean them with --correlation."
    )
    return {}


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
        table.get("model", check_text)
        files = paths = table.paths("mocks")
        if calibration := table.calibration("calibration"):
            arguments["calibration"] = calibration
        if isinstance(calibration, Path):
            files = (*files, calibration)
        checked = check_options(**arguments)
        if set(checked.statistics or ()) - {"counts"}:
            table = Options({"correlation": True}, table.folder) | table
        source = parse_source(table)
        # Only the tracers themselves settle their space, so the Sample judges that.
        fitted = choose_statistics(checked.choice, checked.statistics, source.correlates, True)
        if paths:
            arguments["mocks"] = _read_mocks(paths)
        if fitted == ("counts",):
            table.refuse(["mock_correlations"], "unless a multipole is fitted")
        elif correlations := _mock_correlations(table, paths, arguments.get("mocks")):
            arguments["mock_correlations"] = list(correlations.values())
            files = (*files, *correlations)
        return cls(table, source, arguments, files)

    @property
    def name(self) -> str | None:
        return self.arguments.get("name")

    @property
    def files(self) -> tuple[Path, ...]:
        return (*self.source.files, *self.model_files)

    def sample(self, data: Measured) -> Sample:
        return Sample(data.voids, correlation=data.correlation, **self.arguments)
