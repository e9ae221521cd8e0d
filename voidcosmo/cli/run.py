"""voidcosmo run"""

import itertools
from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..inference.runs.results import Result
from ..jobs.analysis import Analysis
from ..jobs.analysis_file import AnalysisFile
from ..jobs.mock_files import patterns_from_flags
from ..jobs.mock_run import MockRun, Outcome
from .executors import executor_for


def report(result: Result, root: Path) -> None:
    from ..plots import save_run

    print(result)
    save_run(result, root)
    print(f"Wrote the chains {root}_*.txt, {root}.summary.json and the plots {root}.*.png")


def _tell(name: str, outcome: Outcome) -> None:
    """A line for each mock, since a batch job's log shows no progress bar."""
    if isinstance(outcome, str):
        line = f"{name} failed: {outcome}"
    else:
        first = itertools.islice(outcome.estimates.items(), 3)
        parts = (f"{key} = {found.mean:.3f} +/- {found.sd:.3f}" for key, found in first)
        line = f"{name}: {outcome.voids:,} voids, {', '.join(parts)}"
    with tqdm.external_write_mode():
        print(line, flush=True)


def _run_each(file: AnalysisFile, options: Mapping[str, Any], executor: Executor | None) -> None:
    from ..plots import pulls, save

    run = MockRun(file, patterns_from_flags(options["each"], file.labels))
    print(f"Fitting {len(run.mocks)} mocks", flush=True)
    found = run.run(executor, "restart" in options, _tell)
    print(f"\n{found}")
    save(pulls(found), run.picture_path)
    print(f"Wrote {run.table_path} and {run.picture_path}")
    if failed := list(found.failed):
        more = f" and {len(failed) - 5} more" if failed[5:] else ""
        raise ValueError(
            f"{', '.join(failed[:5])}{more} could not be fitted, and the results leave "
            f"{'them' if failed[1:] else 'it'} out. The other fits are kept."
        )


def execute(options: Mapping[str, Any]) -> None:
    with executor_for(options) as (executor, leading):
        if not leading:
            return
        file = AnalysisFile.read(options["file"])
        if "each" in options:
            _run_each(file, options, executor)
            return
        file.check_outputs()
        analysis = Analysis.from_parsed(file, executor)
        counted = sum(sample.counts.sum() for sample in analysis.samples)
        print(f"Fitting {', '.join(analysis.names)} to {counted:.0f} voids", flush=True)
        result = analysis.run(executor=executor, restart="restart" in options)
    report(result, file.output)
