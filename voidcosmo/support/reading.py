"""Reading text in any ordinary encoding, gzipped or not, and TOML and JSON."""

import codecs
import gzip
import io
import json
import os
import tomllib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from .checks import naming

PathLike = str | os.PathLike[str]
SETTINGS_LIMIT = 50_000_000


def existing(path: PathLike) -> Path:
    path = Path(path).expanduser()
    if path.is_dir():
        raise ValueError(f"{path}: this is a folder. Name a file in it.")
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file. Check the path.")
    if path.stat().st_size == 0:
        raise ValueError(f"{path}: the file is empty. Copy or write it again.")
    return path


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that may be gzipped."""
    try:
        with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
            yield file  # type: ignore[misc]
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"the gzip data is damaged ({error}). Copy the file again.") from None


def encoding_of(head: bytes) -> str:
    """From a byte-order mark, the zeros of UTF-16, or whether the bytes are valid UTF-8."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, zeros, letters in [("utf-16-le", 1, 0), ("utf-16-be", 0, 1)]:
        if head[zeros::2].count(0) > 0.4 * len(head) and 0 not in head[letters::2]:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


@contextmanager
def open_text(path: Path, sniff: int = 65536) -> Iterator[IO[str]]:
    with open_bytes(path) as file:
        encoding = encoding_of(file.read(sniff))
        file.seek(0)
        yield io.TextIOWrapper(file, encoding, errors="replace")


def read_settings(path: PathLike) -> str:
    """The whole of a small text file."""
    path = existing(path)
    with naming(path), open_text(path, SETTINGS_LIMIT) as file:
        text = file.read(SETTINGS_LIMIT)
        if len(text) == SETTINGS_LIMIT:
            raise ValueError("over 50 MB, so not a file of settings. Check the path.")
    return text.replace("\xa0", " ").rstrip("\x1a")


def read_toml(path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(read_settings(path))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f"{path}: not valid TOML: {error}. Put text in straight quotes, write paths with /, "
            "and use a decimal point."
        ) from None


def check_version(stored: Any, kind: str, newest: int) -> None:
    """Our formats name themselves and carry a version."""
    if not isinstance(stored, dict) or stored.get("format") != kind:
        raise ValueError(f"not a {kind} file. Check the path.")
    if stored.get("version") not in range(1, newest + 1):
        raise ValueError(
            f"{kind} format {stored.get('version')}, but this release reads up to {newest}. "
            "Upgrade voidcosmo."
        )


def read_json(path: PathLike, kind: str, newest: int) -> dict[str, Any]:
    with naming(path):
        try:
            stored = json.loads(read_settings(path))
        except json.JSONDecodeError as error:
            raise ValueError(f"not a whole {kind} file ({error}). Write it again.") from None
        check_version(stored, kind, newest)
    return stored
