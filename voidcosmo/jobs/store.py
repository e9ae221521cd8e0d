"""The folder in which an analysis or a calibration keeps its cleaned catalogues.

Each has a sub-folder named by a digest of its job. Nothing is ever removed, and any fault only
means cleaning again.
"""

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from ..catalogues.source import Source
from ..formats.generic.numpy_files import load_npz
from ..formats.read import read_voids
from ..statistics.correlation import Correlation
from ..support.checks import notice
from ..support.files import atomic, protect
from .cache import CachedJob, Shared, job_digest, run_jobs
from .cleaning_job import Cleaned, CleaningJob, correlation_beside


class StoredJob(CachedJob):
    """It also keeps the radii after each step, which a catalogue's own file leaves out."""

    @property
    def steps_path(self) -> Path:
        return self.voids_path.with_name("steps.npz")

    @property
    def outputs(self) -> list[Path]:
        return [*super().outputs, self.steps_path]

    def read(self) -> Cleaned | None:
        if not (receipt := self.finished()):
            return None
        source = Source(tuple(str((self.folder / name).resolve()) for name in receipt.sources))
        try:
            voids, steps = read_voids(self.voids_path), dict(load_npz(self.steps_path))
            beside = correlation_beside(self.voids_path)
            correlation = Correlation.load(beside) if self.job.correlate else None
        except (ValueError, OSError):
            return None
        return Cleaned(dataclasses.replace(voids, steps=steps, source=source), correlation)


def _clean_and_keep(
    stored: StoredJob, shared: Shared | None, progress: bool | None, keep: bool
) -> Cleaned:
    cleaned, receipt = stored.clean(shared, progress)
    if keep and len(cleaned.voids):
        try:
            with atomic(stored.steps_path) as temporary:
                np.savez(temporary, **cleaned.voids.steps)  # type: ignore[arg-type]
            stored.write(cleaned, receipt)
        except OSError as error:
            notice(f"the cleaned voids are not kept, and will be cleaned again next time: {error}")
    return cleaned


def clean_all(
    jobs: Mapping[str, CleaningJob],
    store: Path,
    inputs: Iterable[Path],
    executor: Executor | None,
    keep: bool = True,
) -> dict[str, Cleaned]:
    """Each job's result: from the store, or made now and, if `keep`, put there.

    `inputs` are all the files that the command reads, of which none may be replaced.
    """
    results: dict[str, Cleaned] = {}
    first_with: dict[tuple[str, bool], str] = {}
    same_as, pending = {}, {}
    for name, job in jobs.items():
        digest = job_digest(job, store)
        same_as[name] = first_with.setdefault((digest, job.correlate), name)
        if same_as[name] == name:
            stored = StoredJob(job, store / digest / "voids.hdf5", store / digest / "receipt.json")
            if cleaned := stored.read():
                results[name] = cleaned
            else:
                pending[name] = stored
    if keep:
        protect([path for stored in pending.values() for path in stored.outputs], inputs)
    results |= run_jobs(functools.partial(_clean_and_keep, keep=keep), pending, executor)
    return {name: results[same_as[name]] for name in jobs}
