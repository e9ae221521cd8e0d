"""Cleaning many catalogues, each of them once: results are kept in files, each with a receipt."""

import dataclasses
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ..cleaning.settings import CLEANER_VERSION
from ..formats.write import write_voids
from ..support.checks import held_notices, notice
from ..support.files import fingerprint, protect
from ..support.parallel import run_tasks
from ..survey.selection import Selection
from ..survey.survey import Survey
from ..version import __version__
from .cleaning_job import Cleaned, CleaningJob, correlation_beside
from .inputs import SurveyInput
from .receipts import Receipt, relative, signatures

Result = TypeVar("Result")
Job = TypeVar("Job", bound="CachedJob")


def _plain(value: object, folder: Path) -> object:
    if isinstance(value, Path):
        return relative(value, folder)
    if isinstance(value, dict):
        return {key: _plain(item, folder) for key, item in sorted(value.items())}
    if isinstance(value, list | tuple):
        return [_plain(item, folder) for item in value]
    return value if isinstance(value, float | int | None) else str(value)


def job_digest(job: CleaningJob, folder: Path) -> str:
    """Of all that decides the voids but the files' contents, with paths as seen from `folder`."""
    deciding = dataclasses.replace(job, threads=None, correlate=False)
    return fingerprint(__version__, CLEANER_VERSION, _plain(dataclasses.asdict(deciding), folder))


@dataclass
class Shared:
    """A footprint, n(z) and table of usable volume: made by the first job, and used by the rest."""

    selection: Selection | None = None


@dataclass(frozen=True)
class CachedJob:
    """A job, and the files that keep its result."""

    job: CleaningJob
    voids_path: Path
    receipt_path: Path

    @property
    def outputs(self) -> list[Path]:
        return [self.voids_path, *[correlation_beside(self.voids_path)] * self.job.correlate]

    @property
    def folder(self) -> Path:
        """What the receipt's paths start from."""
        return self.receipt_path.parent.resolve()

    def finished(self) -> Receipt | None:
        """The receipt, if the files hold this job's result. Its notes are then given again."""
        receipt = Receipt.load(self.receipt_path)
        if not receipt or not receipt.holds(
            job_digest(self.job, self.folder), self.outputs, self.folder
        ):
            return None
        for note in receipt.notes:
            notice(note)
        return receipt

    def clean(self, shared: Shared | None, progress: bool | None) -> tuple[Cleaned, Receipt]:
        """The result, and a receipt that has no outputs yet."""
        # Taken first, so that a file that is replaced during the work counts as changed.
        before, notes = signatures(self.job.files, self.folder), []
        try:
            with held_notices() as notes:
                tracers, start = self.job.load(shared.selection if shared else None, progress)
                cleaned = self.job.clean(tracers, start, progress)[0]
        finally:
            for note in notes:
                notice(note)
        if shared and isinstance(tracers, Survey):
            shared.selection = tracers.selection
        paths = cleaned.voids.source.paths
        inputs = signatures(set(map(Path, paths)) - set(self.job.files), self.folder) | before
        sources = [relative(path, self.folder) for path in paths]
        first = relative(self.job.tracers.paths[0], self.folder)
        return cleaned, Receipt(
            job_digest(self.job, self.folder), first, sources, inputs, {}, notes
        )

    def write(self, cleaned: Cleaned, receipt: Receipt) -> None:
        """The receipt first claims the files, and last vouches for them, so a kill at any point is safe."""
        protect([*self.outputs, self.receipt_path], cleaned.voids.source.paths)
        receipt.save(self.receipt_path)
        write_voids(self.voids_path, cleaned.voids)
        if cleaned.correlation:
            cleaned.correlation.save(correlation_beside(self.voids_path))
        outputs = signatures(self.outputs, self.folder, timed=False)
        dataclasses.replace(receipt, outputs=outputs).save(self.receipt_path)


def _sharing_groups(jobs: Mapping[str, CachedJob]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for name, kept in jobs.items():
        if isinstance(survey := kept.job.tracers, SurveyInput):
            groups.setdefault(survey.selection_key, []).append(name)
    return [names for names in groups.values() if len(names) > 1]


def run_jobs(
    task: Callable[[Job, Shared | None, bool | None], Result],
    jobs: Mapping[str, Job],
    executor: Executor | None,
) -> dict[str, Result]:
    """Call `task` with each job, any selection that it shares, and whether to show progress."""
    groups = _sharing_groups(jobs)
    shared: dict[str, Shared] = {}
    for names in groups:
        shared |= dict.fromkeys(names, Shared())
    executor = executor if len(jobs) > 1 else None
    progress = None if executor is None else False
    tasks = {name: (job, shared.get(name), progress) for name, job in jobs.items()}
    return run_tasks(task, tasks, "cleaning", executor, first=[names[0] for names in groups])
