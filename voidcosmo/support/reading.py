"""Reading text in any ordinary encoding, gzipped or not, and TOML and JSON."""

import codecs
import gzip
import io
import json
import numbers
import os
import re
import reprlib
import tomllib
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from .checks import naming

PathLike = str | os.PathLike[str]
SETTINGS_LIMIT = 50_000_000
DEEPEST = 30
# Catalogues shrink under gzip by a factor of a few, and a run of one byte by a thousand.
GZIP_FACTOR, GZIP_ALLOWANCE = 100, 2**25


def existing(path: PathLike) -> Path:
    path = Path(path).expanduser()
    if path.is_dir():
        raise ValueError(f"{path}: this is a folder. Name a file in it.")
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file. Check the path.")
    if not path.is_file():
        raise ValueError(f"{path}: this is a pipe or a device. Save its content as a file.")
    if path.stat().st_size == 0:
        raise ValueError(f"{path}: the file is empty. Copy or write it again.")
    return path


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


class _Unzipped(io.RawIOBase):
    """The content of a gzip file, up to a limit."""

    def __init__(self, file: gzip.GzipFile, limit: int) -> None:
        self.file, self.limit = file, limit

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self.file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        count = self.file.readinto(buffer)
        if self.file.tell() > self.limit:
            raise ValueError(
                f"this gzip file expands past {self.limit / 1e6:,.0f} MB, over {GZIP_FACTOR} times "
                "its size, as no catalogue does. If it is sound, unpack it with gunzip."
            )
        return count


@contextmanager
def open_bytes(path: Path, allowance: int = GZIP_ALLOWANCE) -> Iterator[IO[bytes]]:
    """Open a file that may be gzipped. Any such file may expand to `allowance` bytes."""
    if not is_gzipped(path):
        with path.open("rb") as file:
            yield file
        return
    limit = max(allowance, GZIP_FACTOR * path.stat().st_size)
    try:
        with gzip.GzipFile(path) as packed:
            yield io.BufferedReader(_Unzipped(packed, limit))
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


def parse_nested(parse: Callable[[str], Any], text: str) -> Any:
    """Parse TOML, JSON or YAML, refusing a depth that would overflow the stack of later code."""
    too_deep = ValueError(f"its entries nest more than {DEEPEST} deep. Check the file.")
    try:
        parsed = parse(text)
    except RecursionError:
        raise too_deep from None
    level = [parsed]
    for _ in range(DEEPEST):
        # By identity, since YAML's aliases can name one list a billion times.
        nests = {id(item): item for item in level if isinstance(item, dict | list)}.values()
        level = [item for nest in nests for item in (nest.values() if type(nest) is dict else nest)]
    if level:
        raise too_deep
    return parsed


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_settings(path)
    with naming(path):
        # The parser's time grows as the square of the number of parts in a dotted key.
        if re.search(rf"""(?m)(^|[{{,])[ \t\[]*([\w"'-]+[ \t]*\.[ \t]*){{{DEEPEST}}}""", text):
            raise ValueError(f"its keys nest more than {DEEPEST} deep. Check the file.")
        try:
            return parse_nested(tomllib.loads, text)
        except tomllib.TOMLDecodeError as error:
            raise ValueError(
                f"not valid TOML: {str(error)[:200]}. Put text in straight quotes, write paths "
                "with /, and use a decimal point."
            ) from None


def check_version(stored: Any, kind: str, newest: int) -> None:
    """Our formats name themselves and carry a version."""
    if not isinstance(stored, dict) or stored.get("format") != kind:
        raise ValueError(f"not a {kind} file. Check the path.")
    version = stored.get("version")
    if isinstance(version, bool) or not isinstance(version, numbers.Integral) or int(version) < 1:
        raise ValueError(
            f"the file is damaged: its version is {reprlib.repr(version)}. Write it again."
        )
    if int(version) > newest:
        raise ValueError(
            f"{kind} format {reprlib.repr(version)}, but this release reads up to {newest}. "
            "Upgrade voidcosmo."
        )


def read_json(path: PathLike, kind: str, newest: int) -> dict[str, Any]:
    with naming(path):
        try:
            stored = parse_nested(json.loads, read_settings(path))
        except json.JSONDecodeError as error:
            raise ValueError(f"not a whole {kind} file ({error}). Write it again.") from None
        check_version(stored, kind, newest)
    return stored
