"""The one cache of cleaned samples: each is cleaned once, and kept in files with a receipt.

An analysis or a calibration has a store: a folder with a sub-folder for each job, named by its
digest. Nothing there is ever removed, and any fault only means cleaning again. `clean --each`
keeps the same files, under names that the user chooses.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..catalogues.source import Source
from ..catalogues.voids import Voids
from ..cleaning.settings import CLEANER_VERSION
from ..formats.generic.numpy_files import load_npz
from ..formats.read import read_voids
from ..formats.write import write_voids
from ..statistics.correlation import Correlation
from ..support.checks import held_notices, notice
from ..support.files import atomic, fingerprint, protect
from ..support.parallel import run_tasks
from ..survey.selection import Selection
from ..survey.survey import Survey
from ..version import __version__
from .cleaning_job import CleaningJob, Measured, correlation_beside
from .inputs import SurveyInput
from .receipts import Receipt, relative, signatures

Result = TypeVar("Result")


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
    """A job, and the files that keep its result.

    `steps_path` is for the radii after each step, which a catalogue's own file leaves out.
    """

    job: CleaningJob
    voids_path: Path
    receipt_path: Path
    steps_path: Path | None = None

    @classmethod
    def in_store(cls, job: CleaningJob, store: Path) -> "CachedJob":
        folder = store / job_digest(job, store)
        return cls(job, folder / "voids.hdf5", folder / "receipt.json", folder / "steps.npz")

    @property
    def outputs(self) -> list[Path]:
        correlation = correlation_beside(self.voids_path) if self.job.correlate else None
        return [path for path in (self.voids_path, correlation, self.steps_path) if path]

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

    def read(self) -> Measured[Voids] | None:
        """The result, if the files hold it."""
        if not (receipt := self.finished()):
            return None
        source = Source(tuple(str((self.folder / name).resolve()) for name in receipt.sources))
        try:
            voids = read_voids(self.voids_path)
            steps = dict(load_npz(self.steps_path)) if self.steps_path else {}
            beside = correlation_beside(self.voids_path)
            correlation = Correlation.load(beside) if self.job.correlate else None
        except (ValueError, OSError):
            return None
        if receipt.is_older:
            notice(
                "an earlier release cleaned these voids, and did not compare the tracers with their "
                f"selection. To have that done, remove {self.folder.parent} and run again."
            )
        return Measured(dataclasses.replace(voids, steps=steps, source=source), correlation)

    def clean(
        self, shared: Shared | None, progress: bool | None
    ) -> tuple[Measured[Voids], Receipt]:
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

    def write(self, cleaned: Measured[Voids], receipt: Receipt) -> None:
        """The receipt first claims the files, and last vouches for them, so a kill at any point is safe."""
        protect([*self.outputs, self.receipt_path], cleaned.voids.source.paths)
        receipt.save(self.receipt_path)
        write_voids(self.voids_path, cleaned.voids)
        if cleaned.correlation:
            cleaned.correlation.save(correlation_beside(self.voids_path))
        if self.steps_path:
            with atomic(self.steps_path) as temporary:
                np.savez(temporary, **cleaned.voids.steps)  # type: ignore[arg-type]
        outputs = signatures(self.outputs, self.folder, timed=False)
        dataclasses.replace(receipt, outputs=outputs).save(self.receipt_path)

    def clean_and_keep(
        self, shared: Shared | None, progress: bool | None, keep: bool = True
    ) -> Measured[Voids]:
        """For a store, which only saves time: the result is returned even if it cannot be kept."""
        cleaned, receipt = self.clean(shared, progress)
        if keep and len(cleaned.voids):
            try:
                self.write(cleaned, receipt)
            except OSError as error:
                notice(
                    f"the cleaned voids are not kept, and will be cleaned again next time: {error}"
                )
        return cleaned


def _sharing_groups(jobs: Mapping[str, CachedJob]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for name, kept in jobs.items():
        if isinstance(survey := kept.job.tracers, SurveyInput):
            groups.setdefault(survey.selection_key, []).append(name)
    return [names for names in groups.values() if len(names) > 1]


def run_jobs(
    task: Callable[[CachedJob, Shared | None, bool | None], Result],
    jobs: Mapping[str, CachedJob],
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


def clean_all(
    jobs: Mapping[str, CleaningJob],
    store: Path,
    inputs: Iterable[Path],
    executor: Executor | None,
    keep: bool = True,
) -> dict[str, Measured[Voids]]:
    """Each job's result: from the store, or made now and, if `keep`, put there.

    `inputs` are all the files that the command reads, of which none may be replaced.
    """
    results: dict[str, Measured[Voids]] = {}
    first_with: dict[tuple[Path, ...], str] = {}
    same_as, pending = {}, {}
    for name, job in jobs.items():
        cached = CachedJob.in_store(job, store)
        same_as[name] = first_with.setdefault(tuple(cached.outputs), name)
        if same_as[name] != name:
            continue
        if cleaned := cached.read():
            results[name] = cleaned
        else:
            pending[name] = cached
    if keep:
        protect([path for cached in pending.values() for path in cached.outputs], inputs)
    results |= run_jobs(functools.partial(CachedJob.clean_and_keep, keep=keep), pending, executor)
    return {name: results[same_as[name]] for name in jobs}
