"""Outputs that appear whole or not at all."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .reading import PathLike as PathLike
from .reading import check_version as check_version
from .reading import existing as existing
from .reading import read_json as read_json
from .reading import read_settings as read_settings
from .reading import read_toml as read_toml


def to_json(value: Any, indent: int | None = None) -> str:
    return json.dumps(value, indent=indent, default=lambda item: item.tolist())


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def protect(outputs: Iterable[PathLike], inputs: Iterable[PathLike | None]) -> None:
    """Refuse to write over any input, under any of its names."""
    sources = [Path(source) for source in inputs if source and Path(source).exists()]
    for output in map(Path, outputs):
        if output.exists() and any(output.samefile(source) for source in sources):
            raise ValueError(
                f"{output}: this is an input, and would be lost. Choose another output."
            )


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, with the same suffix, that replaces `path` on success."""
    path = Path(path)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part{path.suffix}")
    try:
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
    return OSError(
        f"{path}: cannot write ({error.strerror or error}). "
        "Free some space, or choose another output."
    )


def fingerprint(*parts: Any) -> str:
    """A digest of arrays and of anything that JSON can hold."""
    digest = hashlib.sha256()
    for part in parts:
        is_array = isinstance(part, np.ndarray)
        digest.update(np.ascontiguousarray(part).data if is_array else to_json(part).encode())
    return digest.hexdigest()[:32]
