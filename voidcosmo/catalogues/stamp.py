"""The line of JSON that marks a table of voids as ours, and holds its record."""

import dataclasses
import json

from ..geometry.region import REGION_SCHEMA
from ..support import schema
from ..support.files import to_json
from ..support.reading import check_version, parse_nested
from ..tables.statements import as_text
from ..tables.table import Table
from ..version import __version__
from .record import Record

FORMAT, VERSION = "voidcosmo voids", 2
KEY = "voidrec"
FIX = "Clean the voids again."
OVERLAP_RULES = (
    "largest", "lowest-central-density", "highest-central-density", "highest-contrast",
    "lowest-contrast", "none",
)  # fmt: skip
RECORD_SCHEMA: dict[str, schema.Schema] = {
    "settings": {
        "threshold": schema.number(above=-1, below=0),
        "recipe": schema.one_of("maximal", "paper"),
        "r_min": schema.number(least=0, most=1e6),
        "r_max": schema.number(above=0, most=1e6),
        "select": [schema.one_of("radius", "central-density", "contrast")],
        "overlap": schema.one_of(*OVERLAP_RULES),
        "densities": schema.one_of("measured", "catalogue"),
        "min_contrast": schema.number(),
    },
    "region": REGION_SCHEMA,
    "started": schema.integer(),
    "removed": schema.table_of(schema.integer()),
    # Since version 2.
    "least_separations": schema.Optional(schema.number(above=0, most=100)),
    "refilled": schema.Optional(schema.integer()),
    "repeated": schema.Optional(schema.number(least=0, most=1)),
}
SCHEMA: dict[str, schema.Schema] = {
    "format": schema.text,
    "version": schema.integer(1),
    "voidcosmo": schema.text,
    "rows": schema.integer(),
    "record": schema.nullable(RECORD_SCHEMA),
}


def make_stamp(rows: int, record: Record | None) -> str:
    stored = dataclasses.asdict(record) if record else None
    header = {"format": FORMAT, "version": VERSION, "voidcosmo": __version__}
    return to_json({**header, "rows": rows, "record": stored})


def _parse(text: str) -> dict:
    try:
        stamp = parse_nested(lambda line: json.JSONDecoder().raw_decode(line)[0], text)
    except json.JSONDecodeError:
        raise ValueError(f"its record of the cleaning is damaged. {FIX}") from None
    if not isinstance(stamp, dict) or stamp.get("format") != FORMAT:
        raise ValueError(f"its record of the cleaning is damaged. {FIX}")
    check_version(stamp, FORMAT, VERSION)
    schema.check_schema(stamp, SCHEMA, FIX)
    return stamp


def read_stamp(table: Table) -> Record | None:
    """The record in a table of ours. The table learns how many rows it must have."""
    lines = (line.partition(f"# {KEY} ")[2] for line in table.header)
    text = as_text(table.metadata.get(KEY)) or next(filter(None, lines), None)
    if text is None:
        return None
    stamp = _parse(text)
    table.set_layout(f"voidcosmo voids, format {stamp['version']}")
    table.facts.promised_rows = stamp["rows"]
    if stamp["record"] is None:
        return None
    record = Record.from_dict(stamp["record"])
    if record.settings["r_min"] > record.settings["r_max"] and stamp["rows"]:
        raise ValueError(f"the file is damaged: its r_min is above its r_max. {FIX}")
    if contradiction := record.region.contradiction():
        raise ValueError(f"the file is damaged: {contradiction}. {FIX}")
    if table.paths and stamp["rows"] and "radius" not in table.labels:
        raise ValueError(f"the file is damaged: it has no column named radius. {FIX}")
    return record
