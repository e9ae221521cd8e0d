"""`voidcosmo clean --each`: many catalogues, cleaned apart with the same settings."""

import dataclasses
import os
import re
from concurrent.futures import Executor
from pathlib import Path

from ..catalogues.findings import Mismatch
from ..support.files import check_outputs
from .cache import CachedJob, Shared, run_jobs
from .cleaning_job import CleaningJob, check_voids_path, is_our_catalogue
from .receipts import Receipt, relative

NAME = "{name}"
DEFAULT_NAME = f"{NAME}.voids.txt"
RECEIPTS = ".receipts"
CATALOGUE_SUFFIXES = (".txt", ".csv", ".hdf5", ".h5", ".fits", ".fit")
# The number of voids, and what the audit of the tracers found.
Outcome = tuple[int, tuple[Mismatch, ...]]


def _stem(name: str) -> str:
    """Without its extension. A number, as in mock.0001, is part of the name."""
    return re.sub(r"(?<=.)\.[A-Za-z][A-Za-z0-9]{0,6}$", "", name.removesuffix(".gz"))


def names_of(paths: tuple[Path, ...]) -> list[str]:
    """Each file's own name; or, where those repeat, with as much of its folders as tells them apart."""
    whole = [Path(os.path.normpath(path.absolute())) for path in paths]
    top = os.path.commonpath([path.parent for path in whole])
    long = ["_".join(path.relative_to(top).parts) for path in whole]
    for names in ([_stem(path.name) for path in whole], list(map(_stem, long)), long):
        if len(set(names)) == len(names):
            return names
    twice = next(path for path, name in zip(paths, long, strict=True) if long.count(name) > 1)
    raise ValueError(f"{twice}: this catalogue is named twice. Name it once.")


def _template(out: Path) -> str:
    if NAME in str(out):
        return str(out)
    if out.is_file() or (out.suffix.lower() in CATALOGUE_SUFFIXES and not out.is_dir()):
        raise ValueError(
            f"{out}: with --each, --out is a folder, or a pattern such as 'voids/{NAME}.hdf5'."
        )
    return str(out / DEFAULT_NAME)


def split_job(job: CleaningJob, out: Path) -> dict[str, CachedJob]:
    """A job for each file of tracers, under that file's path. A finder's files pair with them in order."""
    paths, template, jobs = job.tracers.paths, _template(out), {}
    if job.finder and len(job.finder.paths) != len(paths):
        raise ValueError(
            f"--each needs one file of voids for each of the {len(paths)} files of tracers, in the "
            f"same order, not {len(job.finder.paths)}."
        )
    for number, (path, name) in enumerate(zip(paths, names_of(paths), strict=True)):
        tracers = dataclasses.replace(job.tracers, paths=(path,))
        finder = job.finder and dataclasses.replace(job.finder, paths=(job.finder.paths[number],))
        output = check_voids_path(Path(template.replace(NAME, name)))
        own = dataclasses.replace(job, tracers=tracers, finder=finder)
        jobs[str(path)] = CachedJob(own, output, output.parent / RECEIPTS / f"{output.name}.json")
    return jobs


def _check_ours(kept: CachedJob) -> None:
    """The user did not name these outputs one by one, so we replace only what we wrote there."""
    path, receipt = kept.voids_path, Receipt.load(kept.receipt_path)
    if receipt is None:
        if taken := [output for output in kept.outputs if os.path.lexists(output)]:
            raise ValueError(
                f"{taken[0]}: this file is in the way, and there is no receipt to show that clean "
                "--each wrote it. Move it, or choose another --out."
            )
        return
    if not path.exists():
        return
    if not is_our_catalogue(path):
        raise ValueError(
            f"{path}: this is no longer the catalogue that was written here. Move it, or remove it."
        )
    if receipt.tracers != relative(kept.job.tracers.paths[0], kept.folder):
        other = (kept.folder / receipt.tracers).resolve()
        if other.exists():
            raise ValueError(f"{path}: it holds the voids of {other}. Choose another --out.")


def _clean_one(kept: CachedJob, shared: Shared | None, progress: bool | None) -> Outcome:
    cleaned, receipt = kept.clean(shared, progress)
    findings = cleaned.voids.record.findings if cleaned.voids.record else ()
    # A later command, which skips this catalogue, still gives the warnings.
    again = [f"{kept.voids_path.name} has a selection warning: {x.message}" for x in findings]
    kept.write(cleaned, dataclasses.replace(receipt, notes=[*receipt.notes, *again]))
    return len(cleaned.voids), findings


def clean_each(jobs: dict[str, CachedJob], executor: Executor | None) -> dict[str, Outcome]:
    """Do the jobs that are not done yet, and return what came of each of those."""
    outputs = [path for kept in jobs.values() for path in (*kept.outputs, kept.receipt_path)]
    check_outputs(outputs, {file for kept in jobs.values() for file in kept.job.files})
    pending = {name: kept for name, kept in jobs.items() if not kept.finished()}
    for kept in pending.values():
        _check_ours(kept)
    return run_jobs(_clean_one, pending, executor)
