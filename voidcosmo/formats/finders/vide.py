"""VIDE's text files and pyvide's archives."""

import json
import re

import numpy as np

from ...support.checks import notice
from ...support.reading import parse_nested, read_settings
from ...tables.statements import as_floats
from ...tables.table import Table

CENTERS = [
    "x", "y", "z", "normalised volume", "radius", "depth as redshift", "volume", "id", "contrast",
    "tracers", "parent id", "tree level", "children", "central density",
]  # fmt: skip
_NAME = re.compile(r"(.*?)(centers|sky_positions|macrocenters|barycenters)_(all|central)_(.*)")


def _sample_info(table: Table) -> dict[str, str]:
    """The sample_info.txt beside the file, if it is of the same sample."""
    path = table.paths[0].with_name("sample_info.txt")
    if not path.is_file() or not path.stat().st_size:
        return {}
    table.paths.append(path)
    pairs = (line.partition(":") for line in read_settings(path).splitlines())
    info = {label.strip(): value.strip() for label, _, value in pairs}
    named = _NAME.fullmatch(table.paths[0].name)
    return {} if named and info.get("Sample name", "") not in named[4] else info


def _is_centers(table: Table) -> bool:
    if re.search(r"cent(er|re) x\W+y\W+z.*volume\W+normali", "\n".join(table.header)):
        return True
    if table.names or table.width not in (8, 10, 14):
        return False
    radius, volume = table.columns(4, 6).T
    return bool(np.allclose(np.cbrt(volume * 3 / (4 * np.pi)), radius, atol=0.02))


def _is_macrocenters(table: Table) -> bool:
    if table.names or table.has_index or table.width != 4:
        return False
    ids, x = table.columns(0, 1).T
    named = "centers_" in table.paths[0].name or (len(ids) > 2 and (x % 1 != 0).any())
    return bool(named and (ids % 1 == 0).all() and len(np.unique(ids)) == len(ids))


def recognise_vide(table: Table) -> bool:
    header, name = "\n".join(table.header), _NAME.fullmatch(table.paths[0].name)
    sky = bool(re.search(r"RA\W+dec\W+redshift\W+radius\W+Mpc/h\W+void ID", header))
    if sky:
        table.set_layout("VIDE sky positions", ["ra", "dec", "redshift", "radius", "id"])
    elif _is_centers(table):
        if table.width not in (0, 8, 10, 14):
            raise ValueError(
                f"VIDE's header over {table.width} columns, not 14. Copy the file again."
            )
        table.set_layout("VIDE centres", CENTERS[: table.width or 14])
    elif _is_macrocenters(table):
        table.set_layout("VIDE macrocentres (ID, x, y, z)", ["id", "x", "y", "z"])
    else:
        return False
    info = _sample_info(table)
    if info.get("Data type") == ("simulation" if sky else "observation"):
        why = "a box's sky positions mean nothing" if sky else "a survey's x, y and z are offset"
        kind = "centers" if sky else "sky_positions"
        other = f"{name[1]}{kind}_{name[3]}_{name[4]}" if name else f"its {kind} file"
        if not table.paths[0].with_name(other).is_file() or other == table.paths[0].name:
            raise ValueError(f"in VIDE's output, {why}. Use {other} instead.")
        notice(f"{table.paths[0]}: in VIDE's output, {why}, so {other} is read instead.")
        table.facts.instead = table.paths[0].with_name(other)
        return True
    if info.get("Data type") == "simulation":
        table.box = float(info.get("Simulation box length (Mpc/h)", 0)) or None
        table.box_unit = "Mpc/h"
    if name and name[1] in ("", "untrimmed_dencut_", "trimmed_nodencut_"):
        notice(
            f"{table.paths[0]}: VIDE has trimmed this catalogue, so some voids are missing. "
            f"Prefer untrimmed_{name[2]}_{name[3]}_{name[4]}."
        )
    return True


def recognise_pyvide(table: Table) -> bool:
    if "parametersjson" not in table.metadata:
        return False
    if table.metadata.get("formatversion") != 1:
        raise ValueError(f"pyvide format {table.metadata.get('formatversion')} is not known; 1 is.")
    parameters = parse_nested(json.loads, str(table.metadata["parametersjson"]))
    table.set_layout("pyvide archive")
    table.box = as_floats(parameters.get("boxLen")) if isinstance(parameters, dict) else None
    return True
