"""voidcosmo clean"""

from pathlib import Path
from typing import Any

import numpy as np

from ..catalogues.records import Tracers, Voids
from ..cleaning.pipeline import clean
from ..cleaning.settings import OPTIONS
from ..formats.write import write_voids
from ..jobs import job
from ..jobs.cbl import clean_as_cbl
from ..statistics.profile import stacked_profile
from ..support.checks import check_integer, notice
from ..support.files import atomic, protect
from ..support.threads import Threads, default_threads
from ..survey.survey import Survey

REASONS = {
    "outside": "outside the tracers' volume",
    "radius": "input radius out of range",
    "central-density": "central density too high",
    "contrast": "contrast too low",
    "contained": "hold the centre of a larger void",
    "above-r-max": "still below the threshold at r_max",
    "below-r-min": "smaller than r_min",
    "overlap": "overlap a better void",
    "edge": "cross an edge or a hole",
}


def _report(cleaned: Voids, output: Any) -> None:
    assert cleaned.record
    print(f"{cleaned.record.started:>9,} starting points")
    for step, number in cleaned.record.removed.items():
        print(f"{number:>9,} removed: {REASONS[step]}")
    print(f"{len(cleaned):>9,} voids written to {output}")
    if not len(cleaned):
        notice("no voids are left. Use a shallower threshold, a smaller r_min or fewer tests.")


def _draw(tracers: Tracers | Survey, cleaned: Voids, output: Path) -> None:
    from .. import plots

    figures = {"steps": plots.cleaning_steps(cleaned)}
    if isinstance(tracers, Survey):
        figures["survey"] = plots.survey(tracers, cleaned)
    else:
        figures["slice"] = plots.tracer_slice(tracers, cleaned)
    try:
        profile = stacked_profile(
            tracers, cleaned, reach=3.0 if isinstance(tracers, Tracers) else 2.0
        )
    except ValueError as error:
        notice(f"no profile is drawn: {error}")
    else:
        figures["profile"] = plots.profile(profile)
        with atomic(output.with_suffix(".profile.txt")) as temporary:
            rows = np.column_stack([profile.edges[:-1], profile.edges[1:], *profile[1:]])
            np.savetxt(temporary, rows, fmt="%.6g", header="inner/R outer/R density error enclosed")
    for name, figure in figures.items():
        plots.save(figure, output.with_suffix(f".{name}.png"))


def execute(options: dict[str, Any]) -> None:
    if "cbl" in options:
        job.refuse(options, [key for key in options if key not in ("cbl", "threads")], "with --cbl")
        threads = check_integer("threads", options.get("threads", default_threads()), 1)
        _report(*clean_as_cbl(options["cbl"], Threads(threads, None)))
        return
    if not {"tracers", "out"} <= set(options):
        raise ValueError("clean needs --tracers and --out, or --cbl")
    output = Path(options["out"])
    outputs = [output, *[output.with_suffix(".profile.txt")] * ("plots" in options)]
    protect(outputs, job.pick(options, job.PATH_KEYS).values())
    tracers, voids = job.load(options)
    cleaned = clean(tracers, voids, **job.pick(options, (*OPTIONS, "threads")))
    write_voids(output, cleaned)
    _report(cleaned, output)
    if options.get("plots") and len(cleaned):
        _draw(tracers, cleaned, output)
