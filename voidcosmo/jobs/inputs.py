"""The files that a cleaning starts from, and how to read them."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

from ..catalogues.tracers import SkyTracers, Tracers
from ..catalogues.voids import Voids
from ..formats.choice import Choice
from ..formats.detect import open_table
from ..formats.randoms import open_randoms
from ..formats.read import TRACER_OPTIONS
from ..formats.tracers import TracerOptions, load_tracers, tracer_loader
from ..formats.voids import VoidOptions, load_voids
from ..support.checks import check_choice, check_flag, check_number, notice
from ..support.reading import existing
from ..support.threads import Threads
from ..survey.distances import check_fiducial
from ..survey.redshift_space import to_redshift_space
from ..survey.selection import Selection
from ..survey.survey import Survey
from ..tables.columns import Columns
from ..tables.convert import Units
from .options import Options, check_columns

AXES = ("x", "y", "z")
# Real space, where the user says so, and not only by default.
REAL = "real"
# Any of these makes the tracers a survey.
SURVEY_KEYS = ("mask", "randoms", "redshift_range", "nz", "nz_columns")
VOID_KEYS = ("void_columns", "void_length_unit", "void_table")
KEYS = (
    "tracers", *TRACER_OPTIONS, "voids", *VOID_KEYS, *SURVEY_KEYS, "random_columns", "fiducial",
    "redshift_space", "line_of_sight",
)  # fmt: skip


def check_space(name: str, value: object) -> bool | str:
    if not isinstance(value, bool) and value not in AXES:
        raise ValueError(f'{name} must be true, false, "x", "y" or "z", not {repr(value)[:60]}')
    return value if isinstance(value, bool) else str(value)


def _open_tracers(paths: tuple[Path, ...], reading: TracerOptions) -> list[Path]:
    pieces = []
    for path in paths:
        with open_table(path, reading.particle_type, choice=Choice(reading.table)) as table:
            tracer_loader(table, reading, Units(reading.length_unit, reading.h))
            pieces += table.paths
    return pieces


@dataclass(frozen=True)
class BoxInput:
    """Tracers in a box.

    `redshift_space` says that they are in it already. `line_of_sight` moves them there, in the
    `fiducial` cosmology.
    """

    paths: tuple[Path, ...]
    reading: TracerOptions
    redshift_space: bool | str = False
    line_of_sight: str | None = None
    fiducial: dict[str, float] | None = None

    @classmethod
    def parse(cls, options: Options) -> "BoxInput":
        options.refuse(["random_columns"], "without randoms")
        paths, reading = options.paths("tracers"), options.build(TracerOptions, TRACER_OPTIONS)
        space = options.get("redshift_space", check_space)
        axis = options.get("line_of_sight", lambda key, value: check_choice(key, value, AXES))
        if axis is None:
            space = REAL if space is False else space
            return cls(paths, reading, space or False, None, options.get("fiducial", _fiducial))
        if space not in (None, True, axis):
            stated = f'"{space}"' if space else "false"
            raise ValueError(f"line_of_sight and redshift_space = {stated} contradict each other")
        fiducial = check_fiducial(options.values.get("fiducial"))
        return cls(paths, dataclasses.replace(reading, velocities=True), False, axis, fiducial)

    @property
    def files(self) -> tuple[Path, ...]:
        return self.paths

    @property
    def in_redshift_space(self) -> bool:
        return self.redshift_space not in (False, REAL) or bool(self.line_of_sight)

    def open_files(self) -> list[Path]:
        """Find the columns, without reading them. Return every file that `load` would read."""
        return _open_tracers(self.paths, self.reading)

    def load(self) -> Tracers:
        tracers = load_tracers(self.paths, self.reading)
        if isinstance(tracers, SkyTracers):
            raise ValueError(
                f"{tracers.source}: these tracers are on the sky. "
                "Give mask or randoms, redshift_range and fiducial."
            )
        if self.line_of_sight and self.fiducial:
            return to_redshift_space(tracers, axis=self.line_of_sight, **self.fiducial)
        if self.fiducial:
            raise ValueError(
                "fiducial has no effect on a box as it stands. To move the box into redshift space, "
                'add line_of_sight = "z"; otherwise remove it.'
            )
        if self.redshift_space == REAL:
            return dataclasses.replace(tracers, redshift_space=False)
        if self.redshift_space is True and tracers.redshift_space:
            return tracers  # Its columns' names give the axis.
        if self.redshift_space is True:
            notice(
                f"{tracers.source}: the positions are taken to be in redshift space already, along z. "
                'To shift them by their velocities, give line_of_sight = "z" instead.'
            )
        if self.redshift_space:
            return dataclasses.replace(tracers, redshift_space=self.redshift_space)
        return tracers


def _check_range(value: object) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("a survey needs redshift_range = [z_min, z_max]")
    return check_number("redshift_range", value[0]), check_number("redshift_range", value[1])


def _fiducial(name: str, value: object) -> dict[str, float]:
    return check_fiducial(value)


@dataclass(frozen=True)
class SelectionInput:
    """Where a survey's galaxies could be: all that its mocks have in common. See `Survey`."""

    mask: Path | None
    randoms: tuple[Path, ...]
    random_columns: Columns | None
    nz: Path | str | list[list[float]] | None
    nz_columns: Columns | None
    redshift_range: tuple[float, float]
    fiducial: dict[str, float]
    redshift_space: bool

    @classmethod
    def parse(cls, options: Options) -> "SelectionInput":
        if "randoms" not in options:
            options.refuse(["random_columns"], "without randoms")
        nz = options.values.get("nz")
        inline = isinstance(nz, list) or nz in ("galaxies", "randoms")
        if inline or nz is None:
            options.refuse(["nz_columns"], "unless nz is a file")
        return cls(
            options.path("mask"),
            options.paths("randoms"),
            options.get("random_columns", check_columns),
            nz if inline and isinstance(nz, list | str) else options.path("nz"),
            options.get("nz_columns", check_columns),
            _check_range(options.values.get("redshift_range")),
            check_fiducial(options.values.get("fiducial")),
            options.get("redshift_space", check_flag) is not False,
        )

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(path for path in (self.mask, *self.randoms, self.nz) if isinstance(path, Path))


@dataclass(frozen=True)
class SurveyInput:
    """Galaxies on the sky."""

    paths: tuple[Path, ...]
    reading: TracerOptions
    selection: SelectionInput

    @classmethod
    def parse(cls, options: Options) -> "SurveyInput":
        options.refuse(("box", "redshift", "periodic", "origin", "line_of_sight"), "on a survey")
        reading = dataclasses.replace(options.build(TracerOptions, TRACER_OPTIONS), sky=True)
        return cls(options.paths("tracers"), reading, SelectionInput.parse(options))

    @property
    def files(self) -> tuple[Path, ...]:
        return (*self.paths, *self.selection.files)

    @property
    def in_redshift_space(self) -> bool:
        return self.selection.redshift_space

    @property
    def selection_key(self) -> str:
        """Equal for two surveys that can share one `Selection`."""
        return repr((self.selection, self.reading.weights, self.reading.table))

    def open_files(self) -> list[Path]:
        """Find the columns, without reading them. Return every file that `load` would read."""
        selection, reading = self.selection, self.reading
        paths = _open_tracers(self.paths, reading)
        if randoms := list(selection.randoms):
            with open_randoms(randoms, selection.random_columns, reading.weights, reading.table):
                pass
        return [*paths, *map(existing, selection.files)]

    def load(self, threads: Threads, made: Selection | None = None) -> Survey:
        """`made` is the selection of an earlier survey with this `selection_key`."""
        galaxies, selection = load_tracers(self.paths, self.reading), self.selection
        assert isinstance(galaxies, SkyTracers)  # The options ask for nothing else.
        if made is not None:
            return Survey.from_selection(made, galaxies)
        return Survey(
            galaxies,
            mask=selection.mask,
            randoms=list(selection.randoms) or None,
            random_columns=selection.random_columns,
            table=self.reading.table,
            redshift_range=selection.redshift_range,
            fiducial=selection.fiducial,
            nz=selection.nz,
            nz_columns=selection.nz_columns,
            redshift_space=selection.redshift_space,
            threads=threads.count,
            progress=threads.progress,
        )


@dataclass(frozen=True)
class FinderInput:
    """A void finder's catalogue."""

    paths: tuple[Path, ...]
    reading: VoidOptions

    @classmethod
    def parse(cls, options: Options) -> "FinderInput | None":
        if "voids" not in options:
            options.refuse(VOID_KEYS, "without voids")
            return None
        given = {
            key.removeprefix("void_"): options.values[key]
            for key in options.given([*VOID_KEYS, "h"])
        }
        return cls(options.paths("voids"), Options(given).build(VoidOptions, given))

    def load(self, tracers: Tracers | Survey) -> Voids:
        box = tracers if isinstance(tracers, Tracers) else None
        return load_voids(self.paths, dataclasses.replace(self.reading, tracers=box))


def parse_tracers(options: Options) -> BoxInput | SurveyInput:
    return (SurveyInput if options.given(SURVEY_KEYS) else BoxInput).parse(options)
