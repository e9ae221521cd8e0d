"""voidcosmo run"""

from collections.abc import Mapping
from pathlib import Path

from ..inference.runs.results import Result
from ..jobs.analysis import Analysis
from ..jobs.analysis_file import AnalysisFile
from .executors import executor_for


def report(result: Result, root: Path) -> None:
    from ..plots import save_run

    print(result)
    save_run(result, root)
    print(f"Wrote the chains {root}_*.txt, {root}.summary.json and the plots {root}.*.png")


def execute(options: Mapping[str, object]) -> None:
    with executor_for(options) as (executor, leading):
        if not leading:
            return
        file = AnalysisFile.read(str(options["file"]))
        file.check_outputs()
        analysis = Analysis.from_parsed(file, executor)
        counted = sum(sample.counts.sum() for sample in analysis.samples)
        print(f"Fitting {', '.join(analysis.names)} to {counted:.0f} voids", flush=True)
        result = analysis.run(executor=executor, restart="restart" in options)
    report(result, file.output)
