"""Corrfunc's fast-food mocks: RA, Dec, cz and weight in Fortran records."""

import struct
from pathlib import Path

import numpy as np

from ...tables.table import Table
from ..generic.arrays import array_table
from ..snapshots.gadget import Records

FIRST_MARKER = struct.pack("<I", 20)


def corrfunc_table(path: Path) -> Table:
    with path.open("rb") as file:
        records = Records(file, "<", path.stat().st_size)
        rows = struct.unpack_from("<I", records.read("1", [20]), 4)[0]
        records.step("2", [36])
        records.step("3", [4])
        columns = {}
        for name in ("ra", "dec", "cz", "weight"):
            if name != "weight" or file.tell() < records.size:
                raw = records.read(name, [4 * rows, 8 * rows])
                columns[name] = np.frombuffer(raw, f"<f{len(raw) // rows if rows else 4}")
        if file.tell() < records.size or not (np.abs(columns["dec"]) <= 90).all():
            raise ValueError("a Corrfunc file that is not RA, Dec and cz. Save it as text or .npy.")
    return array_table(path, "Corrfunc mock", columns)
