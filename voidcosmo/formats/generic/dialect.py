"""How a text table is laid out, worked out from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import IO

from ...tables.names import KNOWN, plain, split_name

LONGEST_LINE, LONGEST_HEADER, SAMPLE_ROWS = 1_000_000, 10_000, 200
UNKNOWN_BINARY = "an unknown binary file, in no format that voidcosmo reads. Check the path."
COMMENT = re.compile(r'[\s"]*(#|%|//|!)')
BLANK = re.compile(r'[\s,;|"\x1a]*$')
# What a spreadsheet writes for a failed formula. It must not pass for a comment.
ERROR_CELL = re.compile(r"#(DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?|NULL!)")
_DIGIT = re.compile(r"[-+−]?([.,]?\d|(nan|inf)$)", re.I)
_NUMERAL = re.compile(r"[-+\d.,eEdD]+")
_NUMBER = re.compile(r"[-+−]?(((\d+[.,]?\d*|[.,]\d+)([ed][-+−]?\d+)?)|nan|inf(inity)?)$", re.I)


def is_number(text: str) -> bool:
    return len(text) < 100 and bool(_NUMBER.match(text))


def split(line: str, delimiter: str | None) -> list[str]:
    """The fields of a line, without quotes or padding. A delimiter of None is any white space."""
    if delimiter is None:
        return [field.strip('"') for field in re.findall(r'"[^"]*"(?![,;|])|\S+', line)]
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [field.strip() for field in fields]


def trimmed(fields: list[str]) -> list[str]:
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _numbers(line: str, delimiter: str | None) -> int:
    return sum(map(is_number, split(line, delimiter)))


@dataclass
class Dialect:
    """`skip` lines come before the first row, and `header` holds those that are not blank.

    `promised` is a count of rows that stands alone on a line above them. `numbered` says that the
    first column holds distinct whole numbers, and the second does not.
    """

    delimiter: str | None
    decimal_comma: bool
    width: int
    skip: int
    header: list[str]
    promised: int | None = None
    numbered: bool = False


def overlong(number: int) -> ValueError:
    return ValueError(
        f"line {number}: it is over {LONGEST_LINE:,} characters long, so is no row of a table. "
        "Mend or remove this line."
    )


def _head(file: IO[str], skipped: int) -> list[str]:
    lines: list[str] = []
    rows = 0
    while rows < SAMPLE_ROWS and (line := file.readline(LONGEST_LINE)):
        if len(line) == LONGEST_LINE:
            raise overlong(skipped + len(lines) + 1)
        if "\0" in line:
            if not rows or len(lines) < 3:
                raise ValueError(UNKNOWN_BINARY)
            break
        if rows >= 3 and len(line) > 50 * max(map(len, lines[-3:])) + 10_000:
            break  # No sample of a row, and slow to take apart.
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


def counts_columns(fields: list[str]) -> bool:
    """Whether a line is "0,1,2", which pandas writes above columns that have no names."""
    names = fields[1:] if fields[:1] == [""] else fields
    return len(names) > 1 and names == [str(number) for number in range(len(names))]


def _is_default_header(first: list[str], rest: list[list[str]]) -> bool:
    """Among whole numbers alone, 0 1 2 may well be a row."""
    whole = all(re.fullmatch(r"[-+]?\d*", field) for row in rest for field in row)
    return counts_columns(first) and bool(rest) and (not whole or first[0] == "")


def _is_numbered(rows: list[list[str]]) -> bool:
    if not all(len(row) > 1 and row[0].isdecimal() and len(row[0]) < 20 for row in rows):
        return False
    distinct = len({row[0] for row in rows}) == len(rows)
    return distinct and not all(row[1].isdecimal() for row in rows)


def _width(rows: list[str], header: list[str], delimiter: str | None) -> tuple[str | None, int]:
    """Empty cells at the end of a row are columns if the header names them, or other rows fill them."""
    filled = [len(trimmed(split(row, delimiter))) for row in rows]
    width, mark = Counter(filled).most_common(1)[0][0], delimiter or "\t"
    cells = Counter(len(split(row, mark)) for row in rows).most_common(1)[0][0]
    named = len(trimmed(split(header[-1], mark))) if header else 0
    if width < named <= cells:
        return mark, named
    return delimiter, min(max(filled), cells) if delimiter and cells > width else width


def _may_be_row(line: str) -> bool:
    return not (COMMENT.match(line) or BLANK.match(line) or "=" in line)


def _promised_rows(rows: list[list[str]]) -> int | None:
    """The whole number that stands alone above wider rows, if one does."""
    if len(rows) > 1 and len(rows[0]) == 1 < len(rows[1]) and rows[0][0].isdecimal():
        return int(rows[0][0])
    return None


def _has_decimal_comma(rows: list[list[str]]) -> bool:
    numbers = "".join(field for row in rows for field in row if _NUMERAL.fullmatch(field))
    if "," in numbers and "." in numbers:
        raise ValueError(
            "numbers hold both commas and points, so a comma could mark decimals or thousands. "
            "Save the table with decimal points and no thousands separators."
        )
    return "," in numbers


def sniff(file: IO[str], skip: int = 0) -> Dialect:
    """`skip` leading lines are ignored whatever they hold."""
    for _ in range(skip):
        if not file.readline():
            break
    lines = _head(file, skip)
    body = {n: line for n, line in enumerate(lines) if _may_be_row(line)}
    delimiter = _delimiter(list(body.values())) if body else None
    fields = {n: trimmed(split(line, delimiter)) for n, line in body.items()}
    places = _rows(fields)
    if not places:
        header = [line for line in lines if line.strip()]
        return Dialect(delimiter, False, 0, skip + len(lines), header)

    # A count of the rows, and pandas' numbers for the columns, look like rows too.
    rows = [fields[n] for n in places]
    if (promised := _promised_rows(rows)) is not None:
        del places[0], rows[0]
    if _is_default_header(rows[0], rows[1:]):
        del places[0], rows[0]

    header = [line for line in lines[: places[0]] if not BLANK.match(line)]
    delimiter, width = _width([lines[n] for n in places], header, delimiter)
    comma, numbered = _has_decimal_comma(rows), _is_numbered(rows)
    return Dialect(delimiter, comma, width, skip + places[0], header, promised, numbered)
