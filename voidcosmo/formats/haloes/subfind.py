"""Subfind's groups and subhaloes, as in IllustrisTNG, CAMELS and Gadget-4."""

import functools
from dataclasses import dataclass, field
from pathlib import Path

import h5py

from ...support.checks import Array
from ...tables.arrays import Stored, array_table
from ...tables.statements import megaparsecs
from ...tables.table import Table
from ..choice import Choice
from ..generic.hdf5_file import attribute, check_stored, open_hdf5
from ..snapshots.hdf5 import PIECE_NUMBER, length_unit, little_h, stated_unit
from ..snapshots.snapshot import Piece, find_pieces, take_header
from .pieces import joined_reader

TOTALS = {"Group": ("Ngroups_Total",), "Subhalo": ("Nsubgroups_Total", "Nsubhalos_Total")}


@dataclass
class _Piece(Piece):
    arrays: dict[str, Stored] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)


def is_subfind(file: h5py.File) -> bool:
    has_rows = "Group/GroupPos" in file or "Subhalo/SubhaloPos" in file
    return has_rows or attribute(file, "Header", "Ngroups_ThisFile") is not None


def _piece(kind: str, path: Path) -> _Piece:
    with open_hdf5(path) as file:
        positions = f"{kind}/{kind}Pos"
        datasets = dict(file[kind]) if positions in file else {}
        names = [
            name
            for name, dataset in datasets.items()
            if getattr(dataset, "ndim", 0) == 1 or name in (f"{kind}Pos", f"{kind}Vel")
        ]
        return _Piece(
            path,
            {0: len(file[positions]) if datasets else 0},
            files=int(attribute(file, "Header", "NumFiles") or 1),
            box=0.0 if (box := attribute(file, "Header", "BoxSize")) is None else box,
            redshift=attribute(file, "Header", "Redshift"),
            unit=stated_unit(file, positions) or length_unit(file, positions),
            h=little_h(file),
            arrays={name: Stored(datasets[name].shape, datasets[name].dtype) for name in names},
            units={name: stated_unit(file, f"{kind}/{name}") for name in names},
        )


def _read(kind: str, path: Path, name: str, rows: slice) -> Array:
    with open_hdf5(path) as file:
        check_stored(dataset := file[kind][name])
        return dataset[rows]


def _mass_unit(file: h5py.File) -> str:
    grams = attribute(file, "Header Parameters", "UnitMass_in_g") or 1.989e43
    unit, plain_length = grams / 1.989e33, attribute(file, "Header Parameters", "UnitLength_in_cm")
    if plain_length and attribute(file, "Header Parameters", "HubbleParam") == 1:
        # A run without h scales masses as it does lengths.
        unit *= (length_unit(file, "") or 1) / megaparsecs(plain_length)
    return f"{unit:.6g} Msun/h"


def _table(path: Path, file: h5py.File, kind: str) -> Table:
    pieces = find_pieces(path, functools.partial(_piece, kind), PIECE_NUMBER)
    paths, counts = [piece.path for piece in pieces], [piece.counts[0] for piece in pieces]
    totals = (attribute(file, "Header", name) for name in TOTALS[kind])
    if (total := next(filter(None, totals), sum(counts))) != sum(counts):
        raise ValueError(
            f"its pieces hold {sum(counts):,} rows of {kind}, but its header promises {total:,}. "
            "Copy them again."
        )
    if not total:
        raise ValueError(f"it has no rows of {kind}. Check the path, and table=.")
    first = next(piece for piece in pieces if piece.counts[0])
    stored = {name: Stored((total, *a.shape[1:]), a.dtype) for name, a in first.arrays.items()}
    read = joined_reader(paths, counts, functools.partial(_read, kind))
    table = array_table(paths, f"Subfind {kind.lower()} catalogue", stored, read, first.units)
    take_header(table, first)
    speed = (attribute(file, "Header Parameters", "UnitVelocity_in_cm_per_s") or 1e5) / 1e5
    table.other_units = {"velocity": speed, "mass": _mass_unit(file)}
    if kind == "Group":
        table.facts.hosts_only = table.facts.velocities_times_a = True
    return table


def subfind_table(path: Path, file: h5py.File, choice: Choice) -> Table:
    candidates = {kind: functools.partial(_table, path, file, kind) for kind in TOTALS}
    only_subhaloes = "Group" not in file and "Subhalo/SubhaloPos" in file
    usual = "Subhalo" if only_subhaloes else "Group"
    return Choice(choice.name, (usual,), choice.required).among(candidates)
