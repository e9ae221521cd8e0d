"""The names and units of a text table's columns, from the lines above its rows."""

import re
from collections.abc import Sequence

from ...tables.names import EXTRA_WORDS, KNOWN, is_unit, plain, split_name, words
from ...tables.table import Table
from .dialect import COMMENT, Dialect, counts_columns, split, trimmed

LONGEST_HEADING = 100_000
_EXTRA = EXTRA_WORDS["ra"] | EXTRA_WORDS["radius"]
_NO_UNIT = ("", "-", "--", "1", "none", "dimensionless")
_RULE = re.compile(r'[-=+_|,;"\s]*')
_NUMBERED = re.compile(r"\W*(?:col(?:umn)?\.?\s*)?(\d+)\s*[-:=.)\s]\s*([^\s\[(:,]+)(.*)", re.I)


def _is_known(label: str, loosely: bool = False) -> bool:
    name = split_name(label)[0]
    core = "".join(word for word in words(name) if word not in _EXTRA)
    return plain(name) in KNOWN or (loosely and core in KNOWN)


def _labels(line: str, delimiter: str | None) -> list[str]:
    text = re.sub(
        r'^(\s*"?)[#%/!]+\s*((columns?|names|fields|format)\s*[:=])?', r"\1", line, flags=re.I
    )
    for mark in (delimiter, "\t", ";", ","):
        # A comma inside brackets divides nothing.
        present = mark and mark in re.sub(r"\[[^\]]*\]|\([^)]*\)", "", text)
        labels = trimmed(split(text.strip(" "), mark)) if present else []
        if len(labels) > 1 and len(text.split()) <= 6 * len(labels):
            return labels if mark == delimiter else [label for label in labels if label]
    labels = []
    for word in re.findall(r'"[^"]*"|(?:[^\s\[(]|\[[^\]]*\]|\([^)]*\)|\((?=[^)]*$))+', text):
        if labels and (word[0] in "[(" or (is_unit(word) and word.lower() != "rad")):
            labels[-1] += " " + word
        else:
            labels.append(word.strip('"'))
    return labels


def _row_of_units(line: str, dialect: Dialect) -> list[str] | None:
    text = line.lstrip("# ")
    cells = split(text, dialect.delimiter)
    if dialect.delimiter is None:
        cells = split(text, "\t") if "\t" in text else re.findall(r"\[[^\]]*\]|\([^)]*\)|\S+", text)
    if len(cells) < dialect.width or any(cells[dialect.width :]):
        return None
    units = [re.sub(r"^[\[(]([^\[(]*)[\])]$", r"\1", cell) for cell in cells[: dialect.width]]
    units = ["" if unit.lower() in _NO_UNIT else unit for unit in units]
    bracketed = all(cell[0] == "[" for cell, unit in zip(cells, units, strict=False) if unit)
    stated = [unit for unit in units if unit]
    return units if stated and (bracketed or 2 * sum(map(is_unit, stated)) >= len(stated)) else None


def _described_one_by_one(dialect: Dialect) -> list[str] | None:
    """From a line for each column, such as "# column 1: x [kpc/h]"."""
    matches = [match for line in dialect.header if (match := _NUMBERED.fullmatch(line[:200]))]
    numbers = [int(match[1]) for match in matches]
    if numbers not in (list(range(dialect.width)), list(range(1, dialect.width + 1))):
        return None
    labels = []
    for match in matches:
        unit = re.search(r"\[([^\]]*)\]", match[3]) or re.search(r"(?:\(|\bin )([^)]*)", match[3])
        stated = unit and (unit[0][0] == "[" or is_unit(unit[1]))
        labels.append(f"{match[2]} [{unit[1]}]" if unit and stated else match[2])
    return labels if sum(map(_is_known, labels)) >= 2 else None


def _take(table: Table, line: str, labels: Sequence[str], units: Sequence[str] = ()) -> None:
    table.units = {number: unit for number, unit in enumerate(units) if unit}
    table.set_labels(labels)
    # In "x y z vx vy vz (kpc/h, km/s)", the bracket is a remark on them all.
    if "," in table.units.get(table.width - 1, ""):
        del table.units[table.width - 1]
    else:
        table.remarks.remove(line)


def take_headings(table: Table, dialect: Dialect) -> None:
    """Find the line that names the columns, if any, with units from a line below it."""
    table.remarks, width = list(dialect.header), dialect.width
    if dialect.header and counts_columns(split(dialect.header[-1], dialect.delimiter)):
        table.has_index = (
            len(list(filter(None, split(dialect.header[-1], dialect.delimiter)))) < width
        )
        return None
    units: list[str] = []
    mismatch = 0
    lines = [line for line in dialect.header if not _RULE.fullmatch(line)]
    for line in reversed(lines):
        if len(line) > LONGEST_HEADING:
            continue
        if row := _row_of_units(line, dialect):
            units = row
            table.remarks.remove(line)
            continue
        labels, commented = _labels(line, dialect.delimiter), bool(COMMENT.match(line))
        if len(labels) == width - 1 and not commented and (dialect.numbered or line[0] == "\t"):
            labels.insert(0, "")  # pandas and R give their index no heading.
        known = list(filter(_is_known, labels))
        plain_row = not commented and line is lines[-2 if units else -1]
        if len(labels) == width or (not width and 2 * len(known) > len(labels)):
            loose = sum(_is_known(label, loosely=True) for label in labels)
            if loose >= 2 or (plain_row and (width > 4 or known)):
                return _take(table, line, labels, units)
        elif len(known) >= 3 and (plain_row or 2 * len(known) > len(labels) or len(labels) > 20):
            if len(known) == width <= 4 and commented:
                return table.set_labels(known)
            mismatch = len(labels)
        elif len(known) == width == len(set(known)) and len(dialect.header) == 1:
            return table.set_labels(known)
    last = (
        _labels(dialect.header[-1][:LONGEST_HEADING], dialect.delimiter) if dialect.header else []
    )
    table.units = {number: unit for number, unit in enumerate(units) if unit}
    if described := _described_one_by_one(dialect):
        table.set_labels(described)
        table.remarks = [line for line in table.remarks if not _NUMBERED.match(line)]
    elif mismatch:
        # It matters only if names are needed: a known layout, or column numbers, do without.
        table.facts.unnamed = (
            f"the header names {mismatch} columns, but the rows have {width}, so the "
            "positions cannot be told. Mend the header, or give column numbers with columns=."
        )
    elif len(last) == width:
        table.set_labels(last, meaningful=False)
        table.has_index = last[:1] == [""]
    return None
