"""One catalogue to read and clean."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from ..catalogues.stamp import FORMAT
from ..catalogues.tracers import Tracers
from ..catalogues.voids import Voids
from ..cleaning.pipeline import Cleaning, Space
from ..cleaning.settings import OPTIONS, Settings
from ..formats.read import note_unused_h
from ..statistics.correlation import Correlation, correlate_cleaning
from ..statistics.counts import Binned
from ..support.checks import check_integer, require
from ..support.files import fingerprint
from ..support.resources import thread_limit
from ..support.threads import Threads, default_threads
from ..survey.selection import Selection
from ..survey.survey import Survey
from . import inputs
from .inputs import BoxInput, FinderInput, SurveyInput, parse_tracers
from .options import Options

KEYS = (*inputs.KEYS, *OPTIONS, "threads")
Data = TypeVar("Data", bound=Voids | Binned, covariant=True)


@dataclass(frozen=True)
class Measured(Generic[Data]):
    """What is fitted of one sample: its voids or their counts, and any correlation around them."""

    voids: Data
    correlation: Correlation | None = None

    @property
    def paths(self) -> tuple[str, ...]:
        """The files that were read, a snapshot's other pieces among them."""
        return self.voids.source.paths if isinstance(self.voids, Voids) else ()


def check_voids_path(path: Path) -> Path:
    """Refuse now a format that `write_voids` would refuse after the cleaning."""
    if path.suffix.lower() in (".npy", ".npz"):
        raise ValueError(
            f"{path}: voids are written as .txt, .csv, .hdf5 or .fits. Use one of those."
        )
    if path.suffix.lower() in (".fits", ".fit"):
        require("astropy.io.fits", "fits")
    return path


def is_our_catalogue(path: Path) -> bool:
    """Whether voidcosmo wrote these voids. Every format has the stamp near its start."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return FORMAT.encode() in file.read(1 << 20)


def correlation_beside(voids: Path) -> Path:
    """`a.correlation.json` for `a.txt`, and for `a.voids.txt`, which is how a run names the two."""
    return voids.with_name(f"{voids.stem.removesuffix('.voids')}.correlation.json")


def catalogue_digest(voids: Voids) -> str:
    """What ties a saved correlation to the catalogue that was written with it."""
    return fingerprint(voids.radii)


@dataclass(frozen=True)
class CleaningJob:
    """`correlate` asks for the void-galaxy correlation too, from the same mesh."""

    tracers: BoxInput | SurveyInput
    finder: FinderInput | None
    settings: Settings
    correlate: bool = False
    threads: int | None = None

    @classmethod
    def parse(cls, options: Options, correlate: bool) -> "CleaningJob":
        return cls(
            parse_tracers(options),
            FinderInput.parse(options),
            options.build(Settings, OPTIONS),
            correlate,
            options.get("threads", lambda key, value: check_integer(key, value, 1)),
        )

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that were named. Reading may find more, such as a snapshot's other pieces."""
        return (*self.tracers.files, *(self.finder.paths if self.finder else ()))

    @property
    def thread_count(self) -> int:
        if self.threads is None:
            return default_threads()
        return min(self.threads, thread_limit() or self.threads)

    def load(
        self, selection: Selection | None = None, progress: bool | None = None
    ) -> tuple[Tracers | Survey, Voids | None]:
        """The tracers, and any voids to start from. A survey may be given its `selection` ready made."""
        tracers: Tracers | Survey
        if isinstance(self.tracers, SurveyInput):
            tracers = self.tracers.load(Threads(self.thread_count, progress), selection)
        else:
            tracers = self.tracers.load()
        voids = self.finder.load(tracers) if self.finder else None
        sources = [record.source for record in (tracers, voids) if record is not None]
        note_unused_h(self.tracers.reading.h, *sources)
        return tracers, voids

    def clean(
        self, tracers: Tracers | Survey, voids: Voids | None, progress: bool | None = None
    ) -> tuple[Measured[Voids], Space]:
        """The result, and the space that holds the tracers' mesh."""
        settings = dataclasses.replace(self.settings)  # The cleaning fills in its defaults.
        cleaning = Cleaning(tracers, voids, settings, Threads(self.thread_count, progress))
        cleaned, correlation = cleaning.run(), None
        if self.correlate:
            measured = correlate_cleaning(tracers, cleaning, cleaned)
            correlation = dataclasses.replace(measured, catalogue=catalogue_digest(cleaned))
        return Measured(cleaned, correlation), cleaning.space
