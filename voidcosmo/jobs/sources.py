"""The voids that a table in a TOML file describes: tracers to clean, a cleaned file, or counts."""

import dataclasses
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..catalogues.voids import Voids
from ..formats.counts import read_counts
from ..formats.read import read_voids
from ..geometry.box import three
from ..statistics.correlation import Correlation
from ..statistics.counts import Counts
from ..support.checks import check_number, check_redshift, naming
from . import cleaning_job
from .cache import clean_all
from .cleaning_job import CleaningJob, Measured, catalogue_digest, correlation_beside
from .inputs import check_space
from .options import Options, check_columns

KINDS = ("tracers", "cleaned", "counts")
TABLE_KEYS = ("edges", "volume", "tracer_density")
COUNT_KEYS = ("threshold", "tracer_density", "recipe", "overlap", "redshift", "volume")
DATA_KEYS = (*cleaning_job.KEYS, *TABLE_KEYS)
KEYS = (*DATA_KEYS, "cleaned", "counts", "correlation")


@dataclass(frozen=True)
class Source:
    """Either a `job` that is still to be done, or `ready` voids; and any saved correlation.

    `files` are all that the table names.
    """

    files: tuple[Path, ...]
    job: CleaningJob | None = None
    ready: Voids | Counts | None = None
    correlation: Correlation | None = None

    @property
    def correlates(self) -> bool:
        return self.correlation is not None or bool(self.job and self.job.correlate)

    def measured(self, cleaned: Measured[Voids] | None) -> Measured:
        """The data to fit, given the result of the job, if there is one."""
        if cleaned is not None:
            return Measured(cleaned.voids, self.correlation or cleaned.correlation)
        assert self.ready is not None
        return Measured(self.ready, self.correlation)


def _agrees(given: object, stored: object) -> bool:
    if isinstance(stored, bool):
        return bool(check_space("redshift_space", given)) == stored
    if isinstance(stored, str):
        return given == stored
    given_items, stored_items = (v if isinstance(v, list | tuple) else [v] for v in (given, stored))
    if all(isinstance(item, str) for item in stored_items):
        return set(map(str, given_items)) == set(stored_items)
    return (
        all(isinstance(item, int | float) for item in given_items)
        and len(given_items) in (1, len(stored_items))
        and np.allclose(np.array(given_items), np.array(stored_items), atol=1e-6)
    )


def _cleaned(path: Path, options: Options) -> Voids:
    """Keys may repeat what the file's record says, or supply a redshift, but not contradict it."""
    voids = read_voids(path)
    if (record := voids.record) is None:
        raise ValueError(
            f"{path}: it has no record of a cleaning by voidcosmo. Give it as voids, with its tracers."
        )
    region = record.region
    if region.redshifts is None and "redshift" in options:
        region = dataclasses.replace(
            region, redshifts=(check_redshift(options.values["redshift"]),)
        )
    stated = dict(record.settings) | {"redshift_space": bool(region.redshift_space)}
    if region.box:
        stated |= {"box": region.box.size, "redshift": region.redshifts}
    options.refuse([key for key in DATA_KEYS if key not in stated], "on a cleaned catalogue")
    for key, given in options.only(stated).values.items():
        if not _agrees(given, stated[key]):
            raise ValueError(
                f"{key} is {given!r}, but {path} was cleaned with {stated[key]!r}. Remove the key."
            )
    return dataclasses.replace(voids, record=dataclasses.replace(record, region=region))


def _counts(path: Path | None, options: Options) -> Counts:
    """From a table in a file, or else from the lists `edges` and `counts`."""
    useful = (*COUNT_KEYS, "edges", "box", "columns", "redshift_space", "h")
    options.refuse([key for key in DATA_KEYS if key not in useful], "on counts")
    stated = dict(options.only(COUNT_KEYS).values)
    if "redshift_space" in options:
        stated["redshift_space"] = bool(options.get("redshift_space", check_space))
    if (box := options.get("box", three)) is not None:
        stated.setdefault("volume", float(box.prod()))
    if not {"volume", "redshift"} <= set(stated):
        raise ValueError("counts need redshift, and volume in (Mpc/h)³ or box")
    if path is None:
        options.refuse(["h"], "on a list of edges, which are in Mpc/h")
        stated |= {"edges": options.values.get("edges"), "counts": options.values["counts"]}
        return Options(stated).build(Counts, stated)
    options.refuse(["edges"], "on a table, which has its own")
    with naming(path):
        columns, h = options.get("columns", check_columns), options.get("h", check_number)
        stated["edges"], stated["counts"] = read_counts(path, columns, h)
        return Options(stated).build(Counts, stated)


def saved_beside(path: Path, voids: Voids) -> Correlation:
    """The correlation that was measured with the cleaned `voids` in this file."""
    fix = "Run voidcosmo clean again, with --correlation."
    if not (beside := correlation_beside(path)).exists():
        raise FileNotFoundError(f"{beside}: the correlation needs this file. {fix}")
    correlation = Correlation.load(beside)
    if correlation.catalogue not in (None, catalogue_digest(voids)):
        raise ValueError(f"{beside}: it was measured with another catalogue than {path}. {fix}")
    return correlation


def parse_source(options: Options) -> Source:
    """Check a table's keys, and read whatever of it is quick to read."""
    if len(options.given(KINDS)) != 1:
        raise ValueError("give one of tracers, cleaned and counts")
    wanted = options.values.get("correlation", False)
    if not isinstance(wanted, bool | str):
        raise ValueError(f"correlation must be true, false or a file, not {repr(wanted)[:60]}")
    saved = options.path("correlation") if isinstance(wanted, str) else None
    correlation, files = (Correlation.load(saved), (saved,)) if saved else (None, ())
    if "tracers" in options:
        options.refuse(TABLE_KEYS, "with tracers")
        job = CleaningJob.parse(options, correlate=wanted is True)
        return Source((*job.files, *files), job, None, correlation)
    if path := options.path("cleaned"):
        voids = _cleaned(path, options)
        if wanted is True:
            correlation, files = saved_beside(path, voids), (correlation_beside(path),)
        return Source((path, *files), None, voids, correlation)
    if wanted is True:
        raise ValueError('counts have no tracers to correlate. Name a saved correlation = "file".')
    path = None if isinstance(options.values["counts"], list) else options.path("counts")
    return Source((path, *files) if path else files, None, _counts(path, options), correlation)


def measure_all(
    sources: Mapping[str, Source],
    store: Path,
    inputs: Iterable[Path],
    executor: Executor | None,
    keep: bool = True,
) -> dict[str, Measured]:
    """The data of each source. The arguments are those of `clean_all`."""
    jobs = {name: source.job for name, source in sources.items() if source.job}
    cleaned = clean_all(jobs, store, inputs, executor, keep)
    return {name: source.measured(cleaned.get(name)) for name, source in sources.items()}
