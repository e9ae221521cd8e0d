"""voidcosmo run"""

from typing import Any

from ..inference.results import Result
from ..jobs.analysis import Analysis
from .executors import executor_for


def report(result: Result, root: Any) -> None:
    from ..plots import save_run

    print(result)
    save_run(result, root)
    print(f"Wrote the chains {root}_*.txt, {root}.summary.json and the plots {root}.*.png")


def execute(options: dict[str, Any]) -> None:
    with executor_for(options) as (executor, leading):
        if leading:
            analysis = Analysis.from_file(options["file"], executor)
            counted = sum(sample.counts.sum() for sample in analysis.samples)
            print(f"Fitting {', '.join(analysis.names)} to {counted:.0f} voids", flush=True)
            report(
                analysis.run(executor=executor, restart=options.get("restart", False)),
                analysis.output,
            )
