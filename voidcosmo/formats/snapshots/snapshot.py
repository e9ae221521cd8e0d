"""What binary and HDF5 snapshots share: pieces, particle types, and the unit of length."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...support.checks import Array, check_integer, notice
from ...support.reading import existing
from ...tables.table import Subsample, Table

Chunks = Callable[[int], Iterator[Array]]
MOST_PIECES = 100_000


@dataclass
class Piece:
    """One file of a snapshot. `positions` and `velocities` yield chunks of one particle type.

    `unit` is in Mpc/h. `speed` turns velocities into peculiar km/s; None means Gadget's √a.
    """

    path: Path
    counts: list[int]
    files: int
    box: Any
    redshift: float | None
    dtype: Any = np.float32
    positions: Chunks | None = None
    velocities: Chunks | None = None
    unit: float | None = None
    speed: float | None = None


def find_pieces(path: Path, read: Callable[[Path], Piece], pattern: str) -> list[Piece]:
    """All the pieces of the snapshot that `path` is one of. `pattern` brackets a piece's number."""
    given = read(path)
    if given.files == 1:
        return [given]
    match = re.fullmatch(pattern, path.name)
    if not match or given.files > MOST_PIECES:
        raise ValueError(
            f"the header says that this is one of {given.files} files, but the others are missing. "
            "Keep all the pieces in one folder, numbered from 0."
        )
    pieces = []
    for number in range(given.files):
        other = path.with_name(f"{match[1]}{number}{match[2]}")
        if not other.exists():
            raise FileNotFoundError(
                f"{other}: this piece of {given.files} is missing. Put it beside {path.name}."
            )
        pieces.append(read(existing(other)))
        if len({repr((p.files, p.box, p.redshift)) for p in (given, pieces[-1])}) > 1:
            raise ValueError(
                f"{other.name} has another box or redshift, so is of another snapshot."
            )
    return pieces


def _types(pieces: list[Piece], chosen: Any) -> list[int]:
    totals = {
        kind: total
        for kind in range(max(len(piece.counts) for piece in pieces))
        if (total := sum(sum(piece.counts[kind : kind + 1]) for piece in pieces))
    }
    if chosen is None and len(totals) == 1 and 1 not in totals:
        notice(
            f"{pieces[0].path}: there is no dark matter (type 1), so type {min(totals)} is read."
        )
    if (chosen is None and len(totals) == 1) or (chosen == "all" and totals):
        return list(totals)
    kinds = chosen if isinstance(chosen, list | tuple) else [1 if chosen is None else chosen]
    for kind in kinds:
        if check_integer("particle_type", kind) not in totals:
            held = ", ".join(f"{total:,} of type {kind}" for kind, total in totals.items())
            raise ValueError(
                f"no particles of type {kind}; it holds {held or 'none'}. Choose with particle_type=."
            )
    return sorted(set(kinds))


def snapshot_table(name: str, pieces: list[Piece], particle_type: Any) -> Table:
    first, kinds = pieces[0], _types(pieces, particle_type)
    parts = [
        (piece, kind) for kind in kinds for piece in pieces if sum(piece.counts[kind : kind + 1])
    ]
    moving = all(piece.velocities for piece, _ in parts)

    def chunks(wanted: Sequence[int]) -> Iterator[Array]:
        for piece, kind in parts:
            assert piece.positions
            if max(wanted) < 3:
                yield from (
                    c if list(wanted) == [0, 1, 2] else c[:, list(wanted)]
                    for c in piece.positions(kind)
                )
                continue
            assert piece.velocities
            speed = first.speed or (1 + max(first.redshift or 0, 0)) ** -0.5
            for x, v in zip(piece.positions(kind), piece.velocities(kind), strict=True):
                yield np.hstack([x, v * speed])[:, list(wanted)]

    def load(wanted: Sequence[int], subsample: Subsample) -> Array:
        rows = sum(piece.counts[kind] for piece, kind in parts)
        dtype = np.result_type(*(piece.dtype for piece, _ in parts)).newbyteorder("=")
        with np.errstate(all="ignore"):
            return subsample.gather(chunks(wanted), rows, len(wanted), dtype)

    names = ["x", "y", "z", "vx", "vy", "vz"][: 6 if moving else 3]
    table = Table(
        [piece.path for piece in pieces], name, len(names), load, names, unit=first.unit,
        box=first.box if np.any(first.box) else None, redshift=first.redshift,
        facts={"particle types": kinds},
    )  # fmt: skip
    if first.unit is None and np.min(first.box) >= 10_000:
        table.unit = "kpc/h"
        table.facts["assumed"] = (
            f"no unit is stored; a BoxSize of {np.max(first.box):g} is taken as kpc/h."
        )
    return table
