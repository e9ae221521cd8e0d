"""CAMB's results on disk. The cache only ever saves time: any fault in it means computing again."""

import contextlib
import zipfile
import zlib
from pathlib import Path

import numpy as np

from ..support.checks import Array
from ..support.files import atomic, cache_folder


def _path(key: str) -> Path:
    return cache_folder() / f"{key}.npz"


def load(key: str) -> Array | None:
    """The archive's checksum catches damage, and the stored key a file under the wrong name."""
    faults = (OSError, RuntimeError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)
    with contextlib.suppress(*faults), _path(key).open("rb") as file:
        stored = np.lib.npyio.NpzFile(file)
        if str(stored["key"]) == key and stored.zip.testzip() is None:  # type: ignore[union-attr]
            return stored["values"]
    return None


def store(key: str, values: Array) -> None:
    with contextlib.suppress(OSError, RuntimeError), atomic(_path(key)) as temporary:
        np.savez(temporary, key=key, values=values)
