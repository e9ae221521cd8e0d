"""Cleaning many catalogues, each of them once: results are kept in files, each with a receipt."""

import dataclasses
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ..cleaning.settings import CLEANER_VERSION
from ..formats.write import write_voids
from ..support.checks import held_notices, notice
from ..support.files import fingerprint, protect
from ..support.parallel import run_tasks
from ..survey.survey import Survey
from ..version import __version__
from .cleaning_job import Cleaned, CleaningJob, correlation_beside
from .inputs import SurveyInput
from .receipts import Receipt, relative, signatures

Result = TypeVar("Result")
Job = TypeVar("Job", bound="KeptJob")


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


@dataclass(frozen=True)
class Shared:
    """A survey whose footprint and n(z) serve several jobs, and the notes from making them."""

    survey: Survey
    notes: list[str]


@dataclass(frozen=True)
class KeptJob:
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
                cleaned = self.job.clean(*self.job.load(shared and shared.survey), progress)[0]
        finally:
            for note in notes:
                notice(note)
        paths = cleaned.voids.source.paths
        inputs = signatures(set(map(Path, paths)) - set(self.job.files), self.folder) | before
        sources = [relative(path, self.folder) for path in paths]
        notes = [*(shared.notes if shared else ()), *notes]
        tracers = relative(self.job.tracers.paths[0], self.folder)
        return cleaned, Receipt(
            job_digest(self.job, self.folder), tracers, sources, inputs, {}, notes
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


def _share_selections(jobs: Mapping[str, KeptJob]) -> dict[str, Shared]:
    """Make a footprint, n(z) and table of usable volume once, for all the jobs that have the same."""
    groups: dict[str, dict[str, SurveyInput]] = {}
    for name, kept in jobs.items():
        if isinstance(survey := kept.job.tracers, SurveyInput):
            groups.setdefault(repr((survey.selection, survey.reading.weights)), {})[name] = survey
    shared: dict[str, Shared] = {}
    for group in groups.values():
        if len(group) > 1:
            # If this fails, each job makes its own, and reports what is wrong under its name.
            with suppress(ValueError, OSError), held_notices() as notes:
                shared |= dict.fromkeys(group, Shared(next(iter(group.values())).load(), notes))
    return shared


def run_jobs(
    task: Callable[[Job, Shared | None, bool | None], Result],
    jobs: Mapping[str, Job],
    executor: Executor | None,
) -> dict[str, Result]:
    """Call `task` with each job, any selection that it shares, and whether to show progress."""
    shared, executor = _share_selections(jobs), executor if len(jobs) > 1 else None
    progress = None if executor is None else False
    tasks = {name: (job, shared.get(name), progress) for name, job in jobs.items()}
    return run_tasks(task, tasks, "cleaning", executor)
