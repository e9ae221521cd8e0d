"""Running a parameter file of CosmoBolognaLib's cleaner, with that generation's definitions."""

import dataclasses
from pathlib import Path

import numpy as np

from ...catalogues.source import Source
from ...catalogues.tracers import Tracers
from ...catalogues.voids import Voids
from ...cleaning.pipeline import Cleaning
from ...cleaning.select import Densities
from ...formats.detect import open_table
from ...geometry.box import extent
from ...support.checks import Array, naming, notice
from ...support.files import check_outputs, protect, write_text
from ...support.reading import PathLike
from ...support.threads import Threads
from ...tables.table import Subsample
from .old_densities import OldDensities
from .parameters import Columns, Parameters, TracerFile, read_parameters


def _load(columns: Columns, fraction: float = 1.0, gadget: bool = False) -> tuple[Array, Source]:
    subsample, last = Subsample(fraction), max(columns.numbers)
    with open_table(
        columns.path, particle_type="all" if gadget else None, skip=columns.skip
    ) as table:
        if last >= table.width:
            raise ValueError(f"it has {table.width} columns, but column {last + 1} is asked for.")
        return table.load(list(columns.numbers), subsample), Source(tuple(map(str, table.paths)))


def _tracers(file: TracerFile) -> Tracers:
    rows, source = _load(file.columns, file.fraction, file.gadget)
    if file.least_mass is not None:
        rows = rows[rows[:, 3] * file.mass_unit >= file.least_mass]
    positions = rows[:, :3] * file.scale
    with naming(source):
        if file.side or not len(positions):
            return Tracers(positions, file.side, source=source)
        low, high = extent(positions)
        return Tracers(positions, high - low, origin=low, periodic=False, source=source)


def _voids(parameters: Parameters) -> Voids:
    rows, source = _load(parameters.voids)
    columns = dict(zip(parameters.void_fields, rows[:, 3:].T, strict=True))
    with naming(source):
        return Voids(rows[:, :3], **columns, source=source)


def _select(run: Cleaning, voids: Voids) -> None:
    """Step 1, on the catalogue's own densities where the file asks for them."""
    settings = run.settings
    for test, own in [
        ("radius", None),
        ("central-density", voids.central_density),
        ("contrast", voids.contrast),
    ]:
        if test in settings.select:
            densities = "measured" if own is None else "catalogue"
            run.settings = dataclasses.replace(settings, select=(test,), densities=densities)
            run.select()
    run.settings = settings


def clean_as_cbl(path: PathLike, threads: Threads) -> tuple[Voids, Path]:
    """Clean, write CBL's six columns where the file says, and return the voids and that path."""
    parameters = read_parameters(path)
    settings, output = parameters.settings, parameters.output
    with naming(path):
        check_outputs([output], [path, parameters.tracers.columns.path, parameters.voids.path])
        tracers, voids = _tracers(parameters.tracers), _voids(parameters)
        protect([output], [*tracers.source.paths, *voids.source.paths])
        r_max, half_box = settings.r_max, min(tracers.bounds.size) / 2
        settings.r_max = min(r_max, half_box)
        if voids.radii is None:
            voids = dataclasses.replace(voids, radii=np.full(len(voids), settings.r_max))
        densities = (OldDensities if parameters.old else Densities)(parameters.ratio)
        run = Cleaning(tracers, voids, settings, threads, densities)
    run.settings.r_max = r_max
    _select(run, voids)
    run.settings.r_max = min(r_max, half_box)
    if parameters.rescale:
        run.rescale(compete=False)
    run.keep("contrast", run.contrast() >= 1)
    run.remove_overlaps()
    cleaned = run.result()
    rows = np.c_[cleaned.centres, cleaned.radii, cleaned.central_density, cleaned.contrast]
    write_text(output, "".join("".join(f"{value:.6g}   " for value in row) + "\n" for row in rows))
    if unused := parameters.unused_keys:
        notice(f"{path}: these keys have no effect on the cleaning: {', '.join(unused)}.")
    return cleaned, output
