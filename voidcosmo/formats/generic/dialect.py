"""How a text table is laid out, worked out from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import IO

from ...tables.names import KNOWN, is_unit, plain, split_name

LONGEST_LINE, LONGEST_HEADER, SAMPLE_ROWS = 1_000_000, 10_000, 200
COMMENT = re.compile(r'[\s"]*(#|%|//|!)')
BLANK = re.compile(r'[\s,;|"\x1a]*$')
# What a spreadsheet writes for a failed formula. It must not pass for a comment.
ERROR_CELL = re.compile(r"#(DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?|NULL!)")
_DIGIT = re.compile(r"[-+−]?([.,]?\d|(nan|inf)$)", re.I)
_NUMBER = re.compile(r"[-+−]?(((\d+[.,]?\d*|[.,]\d+)([ed][-+−]?\d+)?)|nan|inf(inity)?)$", re.I)


def is_number(text: str) -> bool:
    return len(text) < 100 and bool(_NUMBER.match(text))


def split(line: str, delimiter: str | None) -> list[str]:
    """The fields of a line, without quotes or padding. A delimiter of None is any white space."""
    if delimiter is None:
        return [field.strip('"') for field in re.findall(r'"[^"]*"|\S+', line)]
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [field.strip() for field in fields]


def _trimmed(fields: list[str]) -> list[str]:
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _numbers(line: str, delimiter: str | None) -> int:
    return sum(map(is_number, split(line, delimiter)))


@dataclass
class Dialect:
    """`skip` lines come before the first row, and `header` holds those that are not blank.

    `promised` is a count of rows that stands alone on a line above them.
    """

    delimiter: str | None
    decimal_comma: bool
    width: int
    skip: int
    header: list[str]
    promised: int | None = None


def _head(file: IO[str]) -> list[str]:
    lines: list[str] = []
    rows = 0
    while rows < SAMPLE_ROWS and (line := file.readline(LONGEST_LINE)):
        if "\0" in line or len(line) == LONGEST_LINE:
            if not rows or len(lines) < 3:
                raise ValueError(
                    "not a text table, nor any format that voidcosmo reads. Check the path."
                )
            break
        line = ERROR_CELL.sub("nan", line.rstrip("\n"))
        lines.append(line if COMMENT.match(line) else line.partition("#")[0])
        rows += not (COMMENT.match(line) or BLANK.match(line))
        if len(lines) - rows > LONGEST_HEADER:
            raise ValueError(f"no rows in the first {LONGEST_HEADER:,} lines. Check the path.")
    return lines


def _delimiter(lines: list[str]) -> str | None:
    """The one that yields most numbers. A comma is a decimal mark if something else does as well."""
    sample = lines[-30:]
    scores = {
        mark: sum(_numbers(line, mark) for line in sample) for mark in (None, "\t", ";", "|", ",")
    }
    if scores[";"] and any(";" in line for line in sample[-2:]):
        return ";"
    best = max((None, "\t", "|"), key=lambda mark: scores[mark])
    last = split(sample[-1], best)
    if len(last) > 1 and not last[0].endswith(",") and scores[best] >= scores[","] / 2:
        # Tabs delimit, and spaces do not, if only they give every row the same width.
        ragged = len({len(split(line, None)) for line in sample[1:]}) > 1
        even = {len(split(line, "\t")) for line in sample[1:]}
        return "\t" if ragged and len(even) == 1 and even != {1} else best
    return "," if scores[","] > scores[best] else best


def _rows(fields: dict[int, list[str]]) -> list[int]:
    """The lines that are data. A damaged row must be among them, or it would pass for a title."""
    numbers = {n: sum(map(is_number, row)) for n, row in fields.items()}
    usual = max(Counter(filter(None, reversed(numbers.values()))).most_common(1), default=(3, 0))[0]
    for n, row in fields.items():
        if numbers[n] >= max(usual, 2):
            break
        if not numbers[n] and sum(plain(split_name(field)[0]) in KNOWN for field in row) >= 2:
            # Whatever stands above the column names is a title.
            return [
                later for later in fields if later > n and any(map(_DIGIT.match, fields[later]))
            ]

    def is_row(n: int) -> bool:
        row = fields[n]
        decimal = bool(row) and is_number(row[0]) and not row[0].isalnum()
        return (
            decimal
            or 2 * sum(bool(_DIGIT.match(f)) for f in row) > len(row)
            or numbers[n] >= max(usual, 3)
        )

    return list(filter(is_row, fields))


def sniff(file: IO[str], skip: int = 0) -> Dialect:
    """`skip` leading lines are ignored whatever they hold."""
    for _ in range(skip):
        if not file.readline():
            break
    lines = _head(file)
    body = [
        n
        for n, line in enumerate(lines)
        if not (COMMENT.match(line) or BLANK.match(line) or "=" in line)
    ]
    delimiter = _delimiter([lines[n] for n in body]) if body else None
    fields = {n: _trimmed(split(lines[n], delimiter)) for n in body}
    if not (rows := _rows(fields)):
        return Dialect(
            delimiter, False, 0, skip + len(lines), [line for line in lines if line.strip()]
        )
    promised = None
    if (
        len(rows) > 1
        and len(fields[rows[0]]) == 1 < len(fields[rows[1]])
        and fields[rows[0]][0].isdecimal()
    ):
        promised = int(fields[rows.pop(0)][0])
    width = Counter(len(fields[n]) for n in rows).most_common(1)[0][0]
    marks = {
        mark
        for n in rows
        for field in fields[n]
        if re.fullmatch(r"[-+\d.,eEdD]+", field)
        for mark in ".,"
        if mark in field
    }
    if len(marks) == 2:
        raise ValueError(
            "numbers hold both commas and points, so a comma could mark decimals or thousands. "
            "Save the table with decimal points and no thousands separators."
        )
    header = [line for line in lines[: rows[0]] if not BLANK.match(line)]
    return Dialect(delimiter, "," in marks, width, skip + rows[0], header, promised)


def _labels(line: str, delimiter: str | None) -> list[str]:
    text = re.sub(
        r'^(\s*"?)[#%/!]+\s*((columns?|names|fields|format)\s*[:=])?', r"\1", line, flags=re.I
    )
    for mark in (delimiter, "\t", ";", ","):
        labels = _trimmed(split(text.strip(" "), mark)) if mark else []
        if len(labels) > 1 and len(text.split()) <= 6 * len(labels):
            return labels if mark == delimiter else [label for label in labels if label]
    labels = []
    for word in re.findall(r'"[^"]*"|(?:[^\s\[(]|\[[^\]]*\]|\([^)]*\))+', text):
        if labels and (word[0] in "[(" or (is_unit(word) and word.lower() != "rad")):
            labels[-1] += " " + word
        else:
            labels.append(word.strip('"'))
    return labels


def column_labels(dialect: Dialect) -> list[str] | None:
    """The header line that names the columns, if any, with units from a line below it."""
    units: list[str] = []
    mismatch = 0
    for line in reversed(dialect.header):
        cells = _trimmed(split(line.lstrip("# "), dialect.delimiter))
        if len(cells) == dialect.width and 2 * sum(map(is_unit, cells)) >= len(cells):
            units = [f" [{cell.strip('[]()')}]" if is_unit(cell) else "" for cell in cells]
            continue
        labels = _labels(line, dialect.delimiter)
        known = [label for label in labels if plain(split_name(label)[0]) in KNOWN]
        plain_row = not COMMENT.match(line) and line is dialect.header[-1]
        if len(labels) == dialect.width or (not dialect.width and 2 * len(known) > len(labels)):
            if len(known) >= 2 or (plain_row and dialect.width > 4) or (plain_row and known):
                return [
                    label + unit
                    for label, unit in zip(labels, units or [""] * len(labels), strict=False)
                ]
        elif len(known) >= 3 and (plain_row or 2 * len(known) > len(labels) or len(labels) > 20):
            if len(known) == dialect.width <= 4 and COMMENT.match(line):
                return known
            mismatch = len(labels)
        elif len(known) == dialect.width == len(set(known)) and len(dialect.header) == 1:
            return known
    if mismatch:
        raise ValueError(
            f"the header names {mismatch} columns, but the rows have {dialect.width}, so the "
            "positions cannot be told. Mend the header, or give column numbers with columns=."
        )
    last = _labels(dialect.header[-1], dialect.delimiter) if dialect.header else []
    return [f"?{label}" for label in last] if len(last) == dialect.width else None
