"""Text tables. A clean file goes straight to NumPy; any other is tidied, a chunk at a time."""

import functools
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...support.checks import Array
from ...support.reading import encoding_of, is_gzipped, open_text
from ...support.resources import check_memory
from ...tables.table import Part, Subsample, Table
from .dialect import (
    BLANK,
    COMMENT,
    ERROR_CELL,
    LONGEST_LINE,
    Dialect,
    is_number,
    overlong,
    sniff,
    split,
)
from .ecsv import is_ecsv, take_ecsv
from .headings import take_headings

CHUNK = 2**22
_ANY_ROW = re.compile(r'(?m)^[ \t,;|"]*([^\s,;|"\x1a\ufeff#%/!]|#[A-Z/0]+[!?A])')
_TIDY = str.maketrans({"D": "e", "d": "e", "−": "-", "\xa0": " ", "\x1a": " ", "\ufeff": " "})


def _parse(
    source: Path | list[str], dialect: Dialect, wanted: Sequence[int], **options: Any
) -> Array:
    """Unwanted columns are not parsed, but are counted, so that a short row is an error."""
    options |= {"delimiter": dialect.delimiter}
    if list(wanted) == list(range(dialect.width)):
        values = np.loadtxt(source, ndmin=2, **options)
        values = values if len(values) else np.empty((0, dialect.width))
    else:
        kinds = [(str(n), "f8" if n in wanted else "U1") for n in range(dialect.width)]
        rows = np.loadtxt(source, dtype=kinds, ndmin=1, **options)
        values = np.column_stack([rows[str(n)] for n in wanted])
    if values.shape[1] != len(wanted) or not np.isfinite(values.sum()):
        raise ValueError("irregular rows")
    return values


def _parse_slowly(lines: list[str], first: int, dialect: Dialect, wanted: Sequence[int]) -> Array:
    """Reads what NumPy cannot, or names the line at fault."""
    rows = []
    for number, line in enumerate(lines, first):
        if COMMENT.match(line) or BLANK.match(line):
            continue
        fields = split(line.partition("#")[0].strip("\n\x1a\ufeff"), dialect.delimiter)
        if len(fields) < dialect.width or any(fields[dialect.width :]):
            raise ValueError(
                f"line {number}: {len(fields)} columns, where other rows have {dialect.width}. "
                "If the file was cut short, copy it again; otherwise mend or remove this line."
            )
        row = []
        for column in wanted:
            text = fields[column]
            valid = is_number(text) and (dialect.decimal_comma or "," not in text)
            row.append(float(text.translate(_TIDY).replace(",", ".")) if valid else np.nan)
            if not np.isfinite(row[-1]):
                cause = "NaN or infinite" if valid else "not a number"
                raise ValueError(
                    f"line {number}: {text[:30]!r} in column {column} (counted from 0) is {cause}. "
                    "Mend or remove this line."
                )
        rows.append(row)
    return np.array(rows).reshape(-1, len(wanted))


def _parse_block(block: str, first: int, dialect: Dialect, wanted: Sequence[int]) -> Array:
    block = ERROR_CELL.sub("nan", block) if "#" in block else block
    text = block.translate(_TIDY)
    if dialect.decimal_comma and dialect.delimiter != ",":
        text = text.replace(",", ".")
    lines = text.split("\n")
    if max(map(len, lines)) >= LONGEST_LINE:
        raise overlong(first + next(n for n, line in enumerate(lines) if len(line) >= LONGEST_LINE))
    try:
        return _parse(lines, dialect, wanted, quotechar='"')
    except ValueError:
        return _parse_slowly(block.split("\n"), first, dialect, wanted)


def _parts(path: Path, dialect: Dialect, wanted: Sequence[int]) -> Iterator[Part]:
    if not is_gzipped(path):
        _check_ending(path)
    with open_text(path) as file:
        for _ in range(dialect.skip):
            file.readline()
        first = dialect.skip + 1
        while block := file.read(CHUNK) + (rest := file.readline(LONGEST_LINE)):
            if len(rest) == LONGEST_LINE:
                raise overlong(first + block.count("\n", 0, -1))
            if _ANY_ROW.search(block):
                yield functools.partial(_parse_block, block, first, dialect, wanted)
            first += block.count("\n")


def _lines_are_short(path: Path) -> bool:
    """NumPy would hold a line of any length in memory, several times over."""
    with path.open("rb") as file:
        for offset in range(0, path.stat().st_size, LONGEST_LINE // 2):
            file.seek(offset)
            if len(window := file.read(2**14)) == 2**14 and not re.search(rb"[\r\n]", window):
                return False
    return True


def _check_ending(path: Path) -> None:
    """A file cut inside its last number still parses. In fixed-width output, that shows."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 65536, 0))
        *lines, last = file.read().decode("latin-1").split("\n")
    tails = [
        re.search(r"(\.\d+(e[-+]\d+)?)?$", line.rstrip()[-40:], re.I)
        for line in (*lines[1:][-200:], last)
    ]
    *usual, final = (len(tail[0]) if tail else 0 for tail in tails)
    if (
        last[-1:] in set("0123456789.")
        and len(usual) >= 100
        and len(set(usual)) == 1
        and final < usual[0]
    ):
        with path.open("rb") as file:
            number = sum(block.count(b"\n") for block in iter(lambda: file.read(CHUNK), b"")) + 1
        raise ValueError(
            f"line {number}: the file is cut short inside its last number. Copy it again."
        )


def _parse_whole(path: Path, dialect: Dialect, wanted: Sequence[int]) -> Array | None:
    """None unless the file is clean."""
    if path.suffix in (".gz", ".bz2", ".xz", ".lzma") or not _lines_are_short(path):
        return None
    _check_ending(path)
    with path.open("rb") as file:
        options = {"encoding": encoding_of(file.read(65536)), "skiprows": dialect.skip}
    try:
        with warnings.catch_warnings(action="ignore"):
            return _parse(path.absolute(), dialect, wanted, comments=None, **options)
    except ValueError:
        return None


def _load(path: Path, dialect: Dialect, wanted: Sequence[int], subsample: Subsample) -> Array:
    if not dialect.width:
        return np.empty((0, len(wanted)))
    values = None
    if not is_gzipped(path):
        share = subsample.fraction * len(wanted) / dialect.width
        check_memory(0.3 * path.stat().st_size * share, "reading it")
        values = _parse_whole(path, dialect, wanted) if subsample.fraction == 1 else None
    if values is not None:
        total = len(values)
    else:
        chunks = (part() for part in _parts(path, dialect, wanted))
        parts = [(len(chunk), subsample(chunk)) for chunk in chunks]
        total = sum(size for size, _ in parts)
        values = np.concatenate([np.empty((0, len(wanted))), *(part for _, part in parts)])
    if dialect.promised not in (None, total):
        raise ValueError(
            f"line {dialect.skip}: a lone number, {dialect.promised}, is neither a row nor the count "
            f"of the {total} rows below. If the file was cut short, copy it again."
        )
    return values


def text_table(path: Path, skip: int = 0) -> Table:
    with open_text(path) as file:
        dialect = sniff(file, skip)
    if any("desc_scale" in line for line in dialect.header[:1]):
        dialect.promised = None  # In a merger-tree file, the lone number counts trees.
    load, parts = functools.partial(_load, path, dialect), functools.partial(_parts, path, dialect)
    table = Table([path], "text table", dialect.width, load, parts, header=dialect.header)
    if is_ecsv(dialect.header):
        take_ecsv(table)
    else:
        take_headings(table, dialect)
    return table
