"""The note beside a cleaned catalogue of what it was made from, so that it need not be made again."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..support.files import files_in
from ..support.reading import PathLike
from ..support.records import Format

FILE = Format("voidcosmo receipt", 1, fix="Remove it.")
# A digest reads this many blocks, spread over the file, so that a huge file costs no more.
BLOCKS, BLOCK_BYTES = 64, 16_384


def relative(path: PathLike, folder: Path) -> str:
    """A path as seen from a folder, which stays true when the two are moved together."""
    try:
        return os.path.relpath(Path(path).resolve(), folder.resolve())
    except ValueError:  # On another drive.
        return str(Path(path).resolve())


def signature(path: Path, timed: bool = True) -> str:
    """Of a file's size and a sample of its bytes, and of when it was written if `timed`."""
    digest = hashlib.sha256()
    try:
        for part in files_in(path):
            status = part.stat()
            digest.update(f"{status.st_size} {status.st_mtime_ns * timed}".encode())
            if not part.is_file():
                continue
            with part.open("rb") as file:
                for start in range(0, status.st_size, max(status.st_size // BLOCKS, BLOCK_BYTES)):
                    file.seek(start)
                    digest.update(file.read(BLOCK_BYTES))
    except OSError:
        return "missing"
    return digest.hexdigest()[:32]


def signatures(paths: Iterable[PathLike], folder: Path, timed: bool = True) -> dict[str, str]:
    return {relative(path, folder): signature(Path(path), timed) for path in paths}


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
        return (
            self.job == job
            and signatures(outputs, folder, timed=False).items() <= self.outputs.items()
            and all(signature(folder / name) == kept for name, kept in self.inputs.items())
        )
