"""The note beside a cleaned catalogue of what it was made from, so that it need not be made again."""

import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..support.files import file_digest, files_in, fingerprint
from ..support.reading import PathLike
from ..support.records import Format
from .older_receipts import older_signature

FILE = Format("voidcosmo receipt", 1, fix="Remove it.")
# Begins each signature, to tell it from an older one.
MARK = "digest:"


def relative(path: PathLike, folder: Path) -> str:
    """A path as seen from a folder, which stays true when the two are moved together."""
    try:
        return os.path.relpath(Path(path).resolve(), folder.resolve())
    except ValueError:  # On another drive.
        return str(Path(path).resolve())


@functools.lru_cache(maxsize=1024)
def _digest(path: Path, *state: int) -> str:
    """All of a survey's mocks name its randoms, which are read again only if their `state` changes."""
    return file_digest(path) if path.is_file() else ""


def signature(path: Path, timed: bool = True) -> str:
    """Of a file or a folder; and of when it was written, if `timed`, since a digest may skip bytes."""
    parts = []
    try:
        for file in files_in(path):
            status = file.stat()
            state = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            parts.append((_digest(file.resolve(), *state), status.st_mtime_ns if timed else 0))
    except OSError:
        return "missing"
    return MARK + fingerprint(parts)


def signatures(paths: Iterable[PathLike], folder: Path, timed: bool = True) -> dict[str, str]:
    return {relative(path, folder): signature(Path(path), timed) for path in paths}


def unchanged(kept: Mapping[str, str], folder: Path, timed: bool = True) -> bool:
    """Whether the files are as they were when `signatures` gave these."""
    for name, before in kept.items():
        sign = signature if before.startswith(MARK) else older_signature
        if sign(folder / name, timed) != before:
            return False
    return True


@dataclass(frozen=True)
class Receipt:
    """Paths are relative to the receipt's folder.

    Attributes
    ----------
    job : a digest of the settings, the inputs' names and the cleaner's version.
    tracers, sources : the first file of tracers, and all that the catalogue was read from.
    inputs, outputs : the `signature` of each file. There are no outputs until all are written.
    notes : what the user was told on the way, and is told again.
    """

    job: str
    tracers: str
    sources: list[str]
    inputs: dict[str, str]
    outputs: dict[str, str]
    notes: list[str]

    def contradiction(self) -> str | None:
        named = "".join([self.tracers, *self.sources, *self.inputs])
        return "a path holds a null character" if "\0" in named else None

    @property
    def is_older(self) -> bool:
        """Whether it is of a release that did not audit the tracers."""
        return not all(kept.startswith(MARK) for kept in self.outputs.values())

    def save(self, path: Path) -> None:
        FILE.write(path, self, indent=1)

    @classmethod
    def load(cls, path: Path) -> "Receipt | None":
        """None if there is none, or it is damaged: that only means doing the work again."""
        try:
            return FILE.read(path, cls)
        except (ValueError, OSError):
            return None

    def holds(self, job: str, outputs: Iterable[Path], folder: Path) -> bool:
        """Whether these outputs were made by this job, and neither they nor any input has changed."""
        names = [relative(path, folder) for path in outputs]
        written = {name: self.outputs.get(name, "") for name in names}
        return (
            self.job == job
            and unchanged(written, folder, timed=False)
            and unchanged(self.inputs, folder)
        )
