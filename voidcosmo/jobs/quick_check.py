"""`voidcosmo check --quick`: what can be told of an analysis whose tracers are not cleaned yet."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..audit import audit
from ..catalogues.record import Record
from ..geometry.region import Region
from ..inference.diagnostics.findings import Finding
from ..inference.runs.running import check_before_cleaning
from ..inference.sampling.posterior import Posterior
from ..likelihood.sample import Sample
from ..statistics.counts import Binned
from ..support.checks import naming, notice
from ..support.files import files_in
from .analysis import Analysis
from .analysis_file import AnalysisFile
from .cache import CachedJob
from .cleaning_job import CleaningJob, Measured
from .inputs import SurveyInput
from .sample_entry import SampleEntry

# A sample's files are read whole, and audited, if they hold no more bytes than this.
MOST_READ = 32_000_000
# The arguments of a Sample that concern its data, and none of its parameters.
DATA_ARGUMENTS = ("bins", "mocks", "mock_correlations", "statistics")
IN_REDSHIFT_SPACE = {"rsd", "redshift_error"}


def needs_cleaning(file: AnalysisFile) -> bool:
    jobs = [entry.source.job for entry in file.entries.values()]
    return any(job and not CachedJob.in_store(job, file.store).finished() for job in jobs)


def _stand_in(entry: SampleEntry, job: CleaningJob) -> Sample:
    """A sample with the parameters that the real one will have, and made-up counts."""
    # A file may yet show that it is in redshift space.
    redshift_space = job.tracers.in_redshift_space or bool(IN_REDSHIFT_SPACE & set(entry.arguments))
    shells = 2 if isinstance(job.tracers, SurveyInput) else 1
    radii, usable = (0.0, 1000.0), ((1e9, 1e9),) * shells
    region = Region(
        1e9, (0.5,) * shells, (1e-3,) * shells, redshift_space, radii=radii, usable=usable
    )
    record = Record(vars(job.settings), region, 0, {})  # type: ignore[arg-type]
    counts = Binned(np.array([30.0, 33.0]), np.ones(1), np.ones((shells, 1), bool), record)
    arguments = {key: x for key, x in entry.arguments.items() if key not in DATA_ARGUMENTS}
    return dataclasses.replace(entry, arguments=arguments).sample(Measured(counts))


@dataclass(frozen=True)
class QuickCheck:
    """A `posterior` with the right parameters and priors but made-up data, and the warnings so far."""

    posterior: Posterior
    findings: list[Finding]


def _read(name: str, job: CleaningJob) -> tuple[list[Path], list[Finding]]:
    """The files of a job, a snapshot's other pieces among them, and what the audit finds."""
    paths = job.tracers.open_files()
    size = sum(file.stat().st_size for path in {*paths, *job.files} for file in files_in(path))
    if size > MOST_READ:
        notice(
            f"{name}: its files are large, so only their columns were checked, and not their selection."
        )
        return paths, []
    tracers, voids = job.load()
    paths += map(Path, () if voids is None else voids.source.paths)
    found = audit(tracers).findings
    return paths, [("selection", f"{name.capitalize()}: {each.message}") for each in found]


def quick_check(file: AnalysisFile, restart: bool) -> QuickCheck:
    """Refuse what a run would, as far as that needs no voids."""
    samples, findings, inputs = [], [], file.inputs
    with naming(file.path):
        for name, entry in file.entries.items():
            with naming(name):
                if job := entry.source.job:
                    paths, found = _read(name, job)
                    inputs += paths
                    findings += found
                    samples.append(_stand_in(entry, job))
                else:
                    samples.append(entry.sample(entry.source.measured(None)))
    posterior = Analysis.from_samples(file, samples).posterior
    check_before_cleaning(file.run_files, inputs, file.path, restart)
    checkpoint = file.run_files.checkpoints[0]
    if checkpoint.exists() and not restart:
        message = (
            f"{checkpoint} is of an earlier run, and the voids of this file are not among those that "
            "were kept. If its settings have changed, a run stops until it is given --restart. "
            "To find out, check without --quick."
        )
        findings.append(("checkpoint", message))
    return QuickCheck(posterior, findings)
