"""Text tables. A clean file goes straight to NumPy; any other is tidied, a chunk at a time."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...support.checks import Array, check_memory
from ...support.reading import encoding_of, is_gzipped, open_text
from ...tables.table import Subsample, Table, label_columns
from .dialect import BLANK, COMMENT, ERROR_CELL, Dialect, column_labels, is_number, sniff, split

CHUNK = 2**22
_TIDY = str.maketrans({"D": "e", "d": "e", "−": "-", "\xa0": " ", "\x1a": " ", "\ufeff": " "})


def _parse(source: Any, dialect: Dialect, wanted: Sequence[int], **options: Any) -> Array:
    """Unwanted columns are not parsed, but are counted, so that a short row is an error."""
    options |= {"delimiter": dialect.delimiter}
    with warnings.catch_warnings(action="ignore"):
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


def _chunks(path: Path, dialect: Dialect, wanted: Sequence[int]) -> Iterator[Array]:
    with open_text(path) as file:
        for _ in range(dialect.skip):
            file.readline()
        first = dialect.skip + 1
        while lines := file.readlines(CHUNK):
            if ERROR_CELL.search(text := "".join(lines)):
                lines = (text := ERROR_CELL.sub("nan", text)).split("\n")[: len(lines)]
            text = text.translate(_TIDY)
            if dialect.decimal_comma and dialect.delimiter != ",":
                text = text.replace(",", ".")
            try:
                yield _parse(text.split("\n"), dialect, wanted, quotechar='"')
            except ValueError:
                yield _parse_slowly(lines, first, dialect, wanted)
            first += len(lines)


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


def _load(path: Path, dialect: Dialect, wanted: Sequence[int], subsample: Subsample) -> Array:
    if not dialect.width:
        return np.empty((0, len(wanted)))
    values = None
    if not is_gzipped(path):
        _check_ending(path)
        check_memory(
            0.3 * path.stat().st_size * subsample.fraction * len(wanted) / dialect.width,
            "reading it",
        )
        if subsample.fraction == 1 and path.suffix not in (".gz", ".bz2", ".xz", ".lzma"):
            with path.open("rb") as file:
                encoding = encoding_of(file.read(65536))
            try:
                values = _parse(
                    path.absolute(),
                    dialect,
                    wanted,
                    skiprows=dialect.skip,
                    encoding=encoding,
                    comments=None,
                )
            except ValueError:
                values = None
    if values is not None:
        total = len(values)
    else:
        parts = [(len(chunk), subsample(chunk)) for chunk in _chunks(path, dialect, wanted)]
        total, values = sum(size for size, _ in parts), np.concatenate([part for _, part in parts])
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
    table = Table(
        [path], "text table", dialect.width,
        lambda wanted, subsample: _load(path, dialect, wanted, subsample), header=dialect.header,
    )  # fmt: skip
    try:
        labels = column_labels(dialect)
    except ValueError as error:
        # It matters only if names are needed: a known layout, or column numbers, do without.
        labels, table.facts["unnamed"] = None, str(error)
    if labels and labels[0].startswith("?"):
        table.facts["labels"] = [label[1:] for label in labels]
    elif labels:
        label_columns(table, labels)
    return table
