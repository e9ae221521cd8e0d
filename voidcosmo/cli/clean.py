"""voidcosmo clean"""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ..catalogues.findings import Mismatch
from ..catalogues.tracers import Tracers
from ..catalogues.voids import Voids
from ..cleaning.pipeline import Space
from ..formats.write import write_voids
from ..jobs.cbl import clean_as_cbl
from ..jobs.clean_command import CleanCommand, parse_clean
from ..jobs.clean_each import clean_each, split_job
from ..jobs.cleaning_job import Measured, check_voids_path, correlation_beside
from ..jobs.inputs import SurveyInput
from ..statistics.profile import profile_in
from ..support.checks import notice
from ..support.files import atomic, check_outputs, protect
from ..support.threads import Threads
from ..survey.survey import Survey
from .executors import executor_for

REASONS = {
    "outside": "outside the tracers' volume",
    "radius": "input radius out of range",
    "central-density": "central density too high",
    "contrast": "contrast too low",
    "contained": "hold the centre of a larger void",
    "above-r-max": "larger than r_max",
    "below-r-min": "smaller than r_min",
    "overlap": "overlap a better void",
    "edge": "cross an edge or a hole",
}


def _warn(findings: Iterable[Mismatch], subject: str = "") -> None:
    for finding in findings:
        print(f"warning [selection]: {subject}{finding.message}")


def _report(cleaned: Voids, output: Path) -> None:
    assert cleaned.record
    print(f"{cleaned.record.started:>9,} starting points")
    for step, number in cleaned.record.removed.items():
        print(f"{number:>9,} removed: {REASONS.get(step, step)}")
    print(f"{len(cleaned):>9,} voids written to {output}")
    _warn(cleaned.record.findings)
    if not len(cleaned):
        advice = "Use a shallower threshold, a smaller r_min or fewer tests."
        notice(f"no voids are left. {'See the warning.' if cleaned.record.findings else advice}")


def _draw(tracers: Tracers | Survey, cleaned: Measured[Voids], space: Space, output: Path) -> None:
    from .. import plots

    voids = cleaned.voids
    figures = {"steps": plots.cleaning_steps(voids)}
    if isinstance(tracers, Survey):
        figures["survey"] = plots.survey(tracers, voids)
    else:
        figures["slice"] = plots.tracer_slice(tracers, voids)
    if cleaned.correlation:
        figures["correlation"] = plots.correlation(cleaned.correlation)
    try:
        profile = profile_in(space, voids, reach=3.0 if isinstance(tracers, Tracers) else 2.0)
    except ValueError as error:
        notice(f"no profile is drawn: {error}")
    else:
        figures["profile"] = plots.profile(profile)
        with atomic(output.with_suffix(".profile.txt")) as temporary:
            rows = np.column_stack([profile.edges[:-1], profile.edges[1:], *profile[1:]])
            np.savetxt(temporary, rows, fmt="%.6g", header="inner/R outer/R density error enclosed")
    for name, figure in figures.items():
        plots.save(figure, output.with_suffix(f".{name}.png"))


def _draw_selection(voids: Voids, output: Path) -> None:
    from .. import plots

    if voids.record and voids.record.maps:
        plots.save(plots.selection(voids), output.with_suffix(".selection.png"))


def _outputs(command: CleanCommand) -> list[Path]:
    job, out = command.job, command.out
    outputs = [out, correlation_beside(out)] if job.correlate else [out]
    if command.plots:
        pictures = [
            "steps",
            "profile",
            "selection",
            "survey" if isinstance(job.tracers, SurveyInput) else "slice",
        ]
        pictures += ["correlation"] * job.correlate
        outputs += [out.with_suffix(f".{name}.png") for name in pictures]
        outputs.append(out.with_suffix(".profile.txt"))
    return outputs


def _clean_one(command: CleanCommand) -> None:
    job, out = command.job, check_voids_path(command.out)
    check_outputs([out], job.files)  # The others' names need this one to be a file's.
    check_outputs(outputs := _outputs(command), job.files)
    tracers, start = job.load()
    protect(outputs, [*tracers.source.paths, *(() if start is None else start.source.paths)])
    cleaned, space = job.clean(tracers, start)
    write_voids(out, cleaned.voids)
    _report(cleaned.voids, out)
    if cleaned.correlation:
        cleaned.correlation.save(correlation_beside(out))
        print(f"{cleaned.correlation.voids:>9,} void cores stacked in {correlation_beside(out)}")
    if command.plots:
        _draw_selection(cleaned.voids, out)
    if command.plots and len(cleaned.voids):
        _draw(tracers, cleaned, space, out)


def _clean_each(options: Mapping[str, object]) -> None:
    with executor_for(options) as (executor, leading):
        if leading and isinstance(command := parse_clean(options), CleanCommand):
            jobs = split_job(command.job, command.out)
            found = clean_each(jobs, executor)
            for name, (number, findings) in found.items():
                print(f"{number:>9,} voids of {name} written to {jobs[name].voids_path}")
                _warn(findings, f"{name}: ")
            skipped = len(jobs) - len(found)
            print(f"Cleaned {len(found)} of {len(jobs)} catalogues; {skipped} were done already")


def execute(options: Mapping[str, object]) -> None:
    if "each" in options:
        _clean_each(options)
    elif isinstance(command := parse_clean(options), CleanCommand):
        _clean_one(command)
    else:
        _report(*clean_as_cbl(command, Threads.of(None)))
