"""Astropy's YAML description of a table, as in ECSV and beside its HDF5, FITS and Parquet tables."""

import functools
from typing import Any

import yaml

from ...support.reading import parse_nested
from ...tables.names import split_name
from ...tables.statements import take_metadata
from ...tables.table import Table

DAMAGED = "its YAML header is damaged. Write the file again."


def _as_dict(value: Any) -> dict[str, Any]:
    """An ordered map is a list of maps with one key."""
    parts = value if isinstance(value, list) else [value]
    return {key: item for part in parts if isinstance(part, dict) for key, item in part.items()}


def _unit(described: Any) -> str:
    unit = _as_dict(described).get("unit", "")
    unit = unit.get("unit", "") if isinstance(unit, dict) else unit
    return unit if isinstance(unit, str) else ""


def parse_yaml(text: str) -> dict[str, Any]:
    try:
        # This loader makes only text, lists and dicts, whatever tags the file holds.
        return _as_dict(parse_nested(functools.partial(yaml.load, Loader=yaml.BaseLoader), text))
    except yaml.YAMLError:
        raise ValueError(DAMAGED) from None


def described_columns(description: dict[str, Any]) -> dict[str, str]:
    """Each column's unit, by name."""
    columns = description.get("datatype", [])
    if not all(isinstance(_as_dict(column).get("name"), str) for column in columns):
        raise ValueError(DAMAGED)
    return {_as_dict(column)["name"]: _unit(column) for column in columns}


def take_description(table: Table, description: dict[str, Any]) -> None:
    units, meta = described_columns(description), _as_dict(description.get("meta"))
    for name, column in _as_dict(meta.pop("__serialized_columns__", None)).items():
        units[name] = units.get(name) or _unit(column)
    for number, array in enumerate(table.arrays or table.labels):
        if unit := units.get(array) or units.get(split_name(array)[0]):
            table.units[number] = unit
    for key, value in meta.items():
        if isinstance(value, dict) and "value" in value:  # A quantity.
            meta[key] = value["value"]
            if key.lower() in ("box", "boxsize", "lbox"):
                table.box_unit = _unit(value)
    take_metadata(table, meta)


def take_yaml(table: Table, text: str) -> None:
    take_description(table, parse_yaml(text))


def is_ecsv(header: list[str]) -> bool:
    return bool(header) and header[0].lstrip("# ").startswith("%ECSV")


def take_ecsv(table: Table) -> None:
    lines = [line[2:] for line in table.header[1:] if line.startswith("# ")]
    description = parse_yaml("\n".join(lines))
    names = list(described_columns(description))
    if table.width not in (0, len(names)):
        raise ValueError(
            f"its header describes {len(names)} columns, but the rows have {table.width}. "
            "Write the file again, with one number in each column."
        )
    table.format, table.header = "ECSV table", []
    table.set_labels(names)
    take_description(table, description)
