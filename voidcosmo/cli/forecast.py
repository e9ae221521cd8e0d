"""voidcosmo forecast"""

from collections.abc import Mapping
from typing import Any

from ..jobs.forecast_file import read_forecast
from .executors import executor_for
from .run import report


def execute(options: Mapping[str, Any]) -> None:
    with executor_for(options) as (executor, leading):
        if not leading:
            return
        analysis = read_forecast(options["file"])
        expected = sum(sample.counts.sum() for sample in analysis.samples)
        print(f"Forecasting {', '.join(analysis.names)} from {expected:,.0f} voids", flush=True)
        result = analysis.run(executor=executor, restart="restart" in options)
    assert analysis.output is not None  # A file always has one.
    report(result, analysis.output)
