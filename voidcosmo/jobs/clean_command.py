"""The flags of `voidcosmo clean`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .cleaning_job import CleaningJob
from .options import Options


@dataclass(frozen=True)
class CleanCommand:
    """With `each`, every file of tracers is a catalogue, and `out` is a folder or a pattern."""

    job: CleaningJob
    out: Path
    each: bool
    plots: bool


def parse_clean(flags: Mapping[str, object]) -> CleanCommand | Path:
    """What to clean, or else the parameter file that --cbl names."""
    options = Options(flags)
    for key in options.given(("mask", "nz", "cbl")):
        named = flags[key]
        if isinstance(named, list):
            if len(set(named)) > 1:
                raise ValueError(f"--{key} is given {len(named)} times, but takes one file.")
            options |= Options({key: named[0]})
    if ini := options.path("cbl"):
        options.refuse([key for key in flags if key not in ("cbl", "threads")], "with --cbl")
        return ini
    out = options.path("out") if "each" in options else options.output("out", "voids.txt")
    if "tracers" not in options or out is None:
        raise ValueError("clean needs --tracers and --out, or --cbl")
    if "each" in options:
        if "plots" in options:
            raise ValueError(
                "--plots draws one catalogue. Leave it out, or clean one without --each."
            )
    else:
        options.refuse(("workers", "mpi"), "without --each, since one catalogue uses --threads")
    job = CleaningJob.parse(options, correlate="correlation" in options)
    return CleanCommand(job, out, "each" in options, "plots" in options)
