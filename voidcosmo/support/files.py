"""Outputs that appear whole or not at all."""

import errno
import hashlib
import json
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .reading import PathLike

# A larger file is known by its size and this many pieces of it.
PIECES, PIECE_BYTES = 32, 2**20


def to_json(value: object, indent: int | None = None) -> str:
    return json.dumps(value, indent=indent, default=lambda item: item.tolist())


def cache_folder() -> Path:
    """Where results that only save time are kept."""
    if chosen := os.environ.get("VOIDCOSMO_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "voidcosmo"


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _identity(path: PathLike) -> tuple[int, int] | None:
    """What all the names of one file share. `new/../a` is `a`, once writing has made `new`."""
    try:
        status = Path(os.path.realpath(path)).stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def files_in(path: PathLike) -> list[Path]:
    """A file itself; or, for a catalogue that is a folder, all the files under it."""
    path = Path(path).expanduser()
    return sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]


def protect(outputs: Iterable[PathLike], inputs: Iterable[PathLike | None]) -> None:
    """Refuse to write over any input, under any of its names."""
    at_risk = {_identity(output): output for output in outputs}
    at_risk.pop(None, None)
    for source in set(filter(None, inputs)) if at_risk else ():
        for file in files_in(source):
            if output := at_risk.get(_identity(file)):
                raise ValueError(
                    f"{output}: this is an input, and would be lost. Choose another output."
                )


def _obstacle(path: Path) -> str | None:
    """What is there, if it is something that a file must not replace."""
    if path.is_file() or not path.exists():
        return None
    return "this is a folder" if path.is_dir() else "this is a device or a pipe"


def check_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike | None]) -> None:
    """Refuse, before the work that they are to hold, outputs that must not or cannot be written."""
    paths, seen = [Path(output) for output in outputs], set()
    protect(paths, inputs)
    for path in paths:
        if obstacle := _obstacle(path):
            raise ValueError(f"{path}: {obstacle}, so it cannot be written. Name a file.")
        if (real := os.path.realpath(path)) in seen:
            raise ValueError(f"{path}: two outputs would have this name. Choose another output.")
        seen.add(real)
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise cannot_write(path, OSError(f"{folder} is not a folder"))
        if not os.access(folder, os.W_OK | os.X_OK):
            raise cannot_write(path, OSError(f"{folder} is read-only"))


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that replaces `path` on success."""
    path = Path(path)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part{path.suffix}")
    try:
        if obstacle := _obstacle(path):
            raise OSError(obstacle)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None


def cannot_write(path: Path, error: OSError) -> OSError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    fix = "Free some space, or choose another output" if full else "Choose another output"
    return OSError(f"{path}: cannot write ({error.strerror or error}). {fix}.")


def fingerprint(*parts: object) -> str:
    """A digest of arrays and of anything that JSON can hold."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(np.ascontiguousarray(part).data)
        else:
            digest.update(to_json(part).encode())
    return digest.hexdigest()[:32]


def file_digest(path: Path, whole: bool = False) -> str:
    """Of a file's bytes. A huge file costs no more than one of 32 MB, unless `whole` is set."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if whole or size <= PIECES * PIECE_BYTES:
            return hashlib.file_digest(file, "sha256").hexdigest()
        digest = hashlib.sha256(str(size).encode())
        for piece in range(PIECES):
            file.seek(piece * (size - PIECE_BYTES) // (PIECES - 1))
            digest.update(file.read(PIECE_BYTES))
    return digest.hexdigest()
