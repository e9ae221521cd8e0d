"""Gadget's binary friends-of-friends groups, as in Quijote."""

import struct
from pathlib import Path

import numpy as np

from ...support.checks import Array, naming
from ...tables.arrays import Stored, array_table
from ...tables.table import Table
from ..snapshots.snapshot import Piece, find_pieces
from .pieces import joined_reader

# Groups here, groups in all, IDs here, IDs in all, and pieces.
HEADER = struct.Struct("<iiiQI")
# Each array's type, its shape for one group, and the bytes of each group that come before it.
ARRAYS = {
    "length": ("<i4", (), 0),
    "mass": ("<f4", (), 8),
    "pos": ("<f4", (3,), 12),
    "vel": ("<f4", (3,), 24),
}
# Without and with a star formation rate.
GROUP_BYTES = (84, 88)


def _fits(head: bytes, size: int) -> bool:
    if len(head) < HEADER.size:
        return False
    here, total, _, _, pieces = HEADER.unpack_from(head)
    sizes = [HEADER.size + here * each for each in GROUP_BYTES]
    return 0 <= here <= total and 1 <= pieces <= 10**5 and size in sizes


def is_group_table(path: Path, head: bytes) -> bool:
    """It has no signature, so its size must fit its header. One cut short is told by its name."""
    return _fits(head, path.stat().st_size) or (
        path.name.startswith("group_tab_") and 0 in head[:24] and head[:1] != b"\x89"
    )


def _header(path: Path) -> tuple[int, ...]:
    with naming(path), path.open("rb") as file:
        if not _fits(head := file.read(HEADER.size), path.stat().st_size):
            raise ValueError(
                "its size is not that of the groups that its header promises, so it is cut short, "
                "or not in Gadget's friends-of-friends format. Copy it again."
            )
    return HEADER.unpack(head)


def _piece(path: Path) -> Piece:
    here, *_, pieces = _header(path)
    return Piece(path, {0: here}, pieces, 0.0, None)


def _read(path: Path, name: str, rows: slice) -> Array:
    dtype, shape, before = ARRAYS[name]
    groups = _header(path)[0]
    return np.memmap(path, dtype, "r", HEADER.size + before * groups, (groups, *shape))[rows]


def friends_table(path: Path) -> Table:
    pieces = find_pieces(path, _piece, r"(.*\.)\d+()")
    paths, counts = [piece.path for piece in pieces], [piece.counts[0] for piece in pieces]
    if sum(counts) != (total := _header(path)[1]):
        raise ValueError(
            f"its pieces hold {sum(counts):,} groups, but its header promises {total:,}. "
            "Copy them again."
        )
    stored = {name: Stored((total, *shape), np.dtype(t)) for name, (t, shape, _) in ARRAYS.items()}
    table = array_table(paths, "", stored, joined_reader(paths, counts, _read))
    table.set_layout("Gadget friends-of-friends groups")
    table.unit, table.reasons["unit"] = "kpc/h", "that of the format"
    table.other_units["mass"] = "1e10 Msun/h"
    table.facts.hosts_only = table.facts.velocities_times_a = True
    return table
