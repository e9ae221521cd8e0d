"""The line of JSON that marks a table of voids as ours, and holds its record."""

import dataclasses
import json
from typing import Any, TypedDict

from ..support.files import to_json
from ..support.reading import parse_nested
from ..support.records import Count, Format, damaged
from ..tables.statements import as_text
from ..tables.table import Table
from ..version import __version__
from .record import FIX, Record

FORMAT, KEY = "voidcosmo voids", "voidrec"
FILE = Format(FORMAT, 3, FIX)


class Stamp(TypedDict):
    voidcosmo: str
    rows: Count
    record: dict[str, Any] | None


def make_stamp(rows: int, record: Record | None) -> str:
    stored = dataclasses.asdict(record) if record else None
    return to_json(FILE.encode(Stamp(voidcosmo=__version__, rows=rows, record=stored)))


def _parse(text: str) -> dict:
    try:
        stored = parse_nested(lambda line: json.JSONDecoder().raw_decode(line)[0], text)
    except json.JSONDecodeError:
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f"its record of the cleaning is damaged. {FIX}")
    return stored


def read_stamp(table: Table) -> Record | None:
    """The record in a table of ours. The table learns how many rows it must have."""
    lines = (line.partition(f"# {KEY} ")[2] for line in table.header)
    text = as_text(table.metadata.get(KEY)) or next(filter(None, lines), None)
    if text is None:
        return None
    stored = _parse(text)
    stamp = FILE.decode(stored, Stamp)
    table.set_layout(f"voidcosmo voids, format {stored['version']}")
    table.facts.promised_rows = stamp["rows"]
    if stamp["record"] is None:
        return None
    record = Record.from_dict(stamp["record"])
    if record.settings["r_min"] > record.settings["r_max"] and stamp["rows"]:
        raise damaged("its r_min is above its r_max", FIX)
    if table.paths and stamp["rows"] and "radius" not in table.labels:
        raise damaged("it has no column named radius", FIX)
    return record
