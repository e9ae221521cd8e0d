"""Rockstar, consistent-trees and AHF catalogues."""

import re

from ...tables.names import plain
from ...tables.table import Table
from ...tables.units import LENGTH, find_unit

BOX = r"^\W*(?:full )?box ?size\s*[:=]"
NUMBER = r"\s*(\d+[.,]?\d*(?:e[-+]?\d+)?)"


def _stated(table: Table, pattern: str) -> float | None:
    matches = (re.search(pattern + NUMBER, line, re.I) for line in table.header)
    return next((float(match[1].replace(",", ".")) for match in matches if match), None)


def recognise_haloes(table: Table) -> None:
    names = {plain(name) for name in table.names or []}
    if {"hosthalo", "xc"} <= names:
        table.set_layout("AHF halo catalogue")
        table.unit, table.reasons["unit"], name = "kpc/h", "that of the format", table.paths[0].name
        if match := re.search(r"\.z(\d+\.\d+)\.AHF", name):
            table.redshift = float(match[1])
        if (
            ".0000.z" in name
            and table.paths[0].with_name(name.replace(".0000.z", ".0001.z")).exists()
        ):
            raise ValueError(
                "this is one task's share of an AHF catalogue. Join the pieces, in order."
            )
    elif names & {"descid", "nump"}:
        trees = names & {"descscale", "upid"}
        table.set_layout("consistent-trees catalogue" if trees else "Rockstar halo catalogue")
        table.reasons["unit"] = "that of the format"
        if scale := _stated(table, r"^\W*a\s*="):
            table.redshift = 1 / scale - 1
    if table.box is None and (box := _stated(table, BOX)):
        line = next(line for line in table.header if re.search(BOX, line, re.I))
        table.box, table.box_unit = (
            box,
            find_unit(LENGTH, re.sub(BOX + NUMBER, "", line, flags=re.I)),
        )
