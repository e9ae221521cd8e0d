"""Corrfunc's fast-food files: three coordinates and a weight, in Fortran records."""

import struct
from pathlib import Path

import numpy as np

from ...support.checks import Array
from ...tables.arrays import array_table
from ...tables.table import Table
from ..snapshots.gadget import Records

FIRST_MARKER = struct.pack("<I", 20)


def _is_box(columns: list[Array], side: float) -> bool:
    """Nothing in the file says. A mock on the sky also states the side of its parent box."""
    if np.abs(columns[1]).max() > 90:
        return True
    spans = [float(column.max()) - float(column.min()) for column in columns]
    inside = side <= 0 or max(np.abs(column).max() for column in columns) <= 1.02 * side
    return inside and max(spans) < 1.5 * min(spans)


def corrfunc_table(path: Path) -> Table:
    with path.open("rb") as file:
        records = Records(file, "<", path.stat().st_size)
        whole_side, rows = struct.unpack_from("<iI", records.read("1", [20]))
        side = struct.unpack_from("<f", records.read("2", [36]))[0] or whole_side
        (redshift,) = struct.unpack("<f", records.read("3", [4]))
        if not rows:
            raise ValueError("there are no rows in this Corrfunc file. Check the path.")
        columns: list[Array] = []
        while len(columns) < 3 or (len(columns) < 16 and file.tell() < records.size):
            raw = records.read(f"{len(columns) + 4}", [4 * rows, 8 * rows])
            columns.append(np.frombuffer(raw, f"<f{len(raw) // rows}"))
    with np.errstate(all="ignore"):
        box = _is_box(columns[:3], side)
    # No survey ends at cz = 10 km/s, and Corrfunc too takes such values as redshifts.
    names = ["x", "y", "z"] if box else ["ra", "dec", "cz" if columns[2].max() > 10 else "redshift"]
    names += ["weight"] if len(columns) == 4 else [f"extra {n}" for n in range(3, len(columns))]
    table = array_table([path], "", dict(zip(names, columns, strict=True)))
    table.set_layout("Corrfunc box" if box else "Corrfunc mock on the sky")
    if len(columns) > 4:
        table.reasons["weights"] = "it has more columns, which have no names: see weights=3"
    if box:
        table.box, table.redshift = side if side > 0 else None, redshift if redshift > 0 else None
    return table
