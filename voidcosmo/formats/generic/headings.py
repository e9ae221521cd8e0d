"""The names and units of a text table's columns, from the lines above its rows."""

import re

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


class _Candidate:
    """A line above the rows, as column names. `last` says that only units lie between it and them."""

    def __init__(self, line: str, dialect: Dialect, last: bool) -> None:
        self.width, self.alone = dialect.width, len(dialect.header) == 1
        self.commented = bool(COMMENT.match(line))
        self.in_place = last and not self.commented
        self.labels = _labels(line, dialect.delimiter)
        indexed = not self.commented and (dialect.numbered or line[0] == "\t")
        if indexed and len(self.labels) == self.width - 1:
            self.labels.insert(0, "")  # pandas and R give their index no heading.
        self.known = list(filter(_is_known, self.labels))
        self.mostly_known = 2 * len(self.known) > len(self.labels)
        # A table with no rows has no width to compare with.
        self.fits = len(self.labels) == self.width or (not self.width and self.mostly_known)

    def is_heading(self) -> bool:
        if not self.fits:
            return False
        if sum(_is_known(label, loosely=True) for label in self.labels) >= 2:
            return True
        return self.in_place and (self.width > 4 or bool(self.known))

    def is_heading_of_another_width(self) -> bool:
        like_heading = self.in_place or self.mostly_known or len(self.labels) > 20
        return not self.fits and len(self.known) >= 3 and like_heading

    def names_them_in_passing(self) -> bool:
        """As "# the x y z of haloes" does."""
        if self.fits or len(self.known) != self.width:
            return False
        if self.is_heading_of_another_width():
            return self.commented and self.width <= 4
        return self.alone and len(set(self.known)) == self.width


def _take_heading(table: Table, line: str, labels: list[str]) -> None:
    table.set_labels(labels)
    # In "x y z vx vy vz (kpc/h, km/s)", the bracket is a remark on them all.
    if "," in table.units.get(table.width - 1, ""):
        del table.units[table.width - 1]
    else:
        table.remarks.remove(line)


def _do_without_heading(table: Table, dialect: Dialect, other_width: int) -> None:
    """`other_width` is that of a line which would be the heading, if it fitted the rows."""
    if described := _described_one_by_one(dialect):
        table.set_labels(described)
        table.remarks = [line for line in table.remarks if not _NUMBERED.match(line)]
    elif other_width:
        # It matters only if names are needed: a known layout, or column numbers, do without.
        table.facts.unnamed = (
            f"the header names {other_width} columns, but the rows have {dialect.width}, so the "
            "positions cannot be told. Mend the header, or give column numbers with columns=."
        )
    elif dialect.header:
        last = _labels(dialect.header[-1][:LONGEST_HEADING], dialect.delimiter)
        if len(last) == dialect.width:
            table.set_labels(last, meaningful=False)
            table.has_index = last[:1] == [""]


def take_headings(table: Table, dialect: Dialect) -> None:
    """Find the line that names the columns, if any, with units from a line below it."""
    table.remarks = list(dialect.header)
    if dialect.header and counts_columns(numbers := split(dialect.header[-1], dialect.delimiter)):
        table.has_index = len(list(filter(None, numbers))) < dialect.width
        return
    lines = [line for line in dialect.header if not _RULE.fullmatch(line)]
    other_width = 0
    for above, line in enumerate(reversed(lines)):
        if len(line) > LONGEST_HEADING:
            continue
        if units := _row_of_units(line, dialect):
            table.units = {number: unit for number, unit in enumerate(units) if unit}
            table.remarks.remove(line)
            continue
        candidate = _Candidate(line, dialect, last=above == (1 if table.units else 0))
        if candidate.is_heading():
            _take_heading(table, line, candidate.labels)
            return
        if candidate.names_them_in_passing():
            table.set_labels(candidate.known)
            return
        if candidate.is_heading_of_another_width():
            other_width = len(candidate.labels)
    _do_without_heading(table, dialect, other_width)
