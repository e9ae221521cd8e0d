"""What binary and HDF5 snapshots share: pieces, particle types, masses and the unit of length."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import DTypeLike

from ...support.checks import Array, check_integer, notice
from ...support.reading import existing
from ...tables.table import CHUNK_ROWS, Subsample, Table

Chunks = Callable[[int], Iterator[Array]]
ParticleTypes = int | str | Sequence[int]
MOST_PIECES = 100_000


@dataclass
class Piece:
    """One file of a snapshot, or of a catalogue in pieces.

    Attributes
    ----------
    counts : by particle type.
    positions, velocities, masses : yield chunks of one particle type.
    type_masses : the mass of each type that has one; 0 if each particle has its own.
    unit : of length, in Mpc/h or as text.
    speed : turns velocities into peculiar km/s; None means Gadget's √a.
    speed_unit : the velocities' own statement, which overrules `speed`.
    """

    path: Path
    counts: dict[int, int]
    files: int
    box: float | Array
    redshift: float | None
    dtype: DTypeLike = np.float32
    positions: Chunks | None = None
    velocities: Chunks | None = None
    masses: Chunks | None = None
    type_masses: dict[int, float] = field(default_factory=dict)
    unit: float | str | None = None
    speed: float | None = None
    speed_unit: str = ""
    h: float | None = None


P = TypeVar("P", bound=Piece)


def find_pieces(path: Path, read: Callable[[Path], P], pattern: str) -> list[P]:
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


def take_header(table: Table, piece: Piece) -> None:
    """The box, redshift and unit. Only a box too large for Mpc/h tells a unit that is not stored."""
    table.box = piece.box if np.any(piece.box) else None
    table.redshift, table.unit, table.h = piece.redshift, piece.unit, piece.h
    table.known_layout = True
    if piece.unit is not None:
        table.reasons["unit"] = "stated in its header"
    elif np.min(piece.box) >= 10_000:
        table.unit = "kpc/h"
        table.reasons["unit"] = table.facts.assumed = (
            f"no unit is stored; a BoxSize of {np.max(piece.box):g} is taken as kpc/h."
        )


def _types(pieces: Sequence[Piece], chosen: ParticleTypes | None) -> list[int]:
    totals: Counter[int] = sum((Counter(piece.counts) for piece in pieces), Counter())
    if chosen is None and len(totals) == 1 and 1 not in totals:
        notice(
            f"{pieces[0].path}: there is no dark matter (type 1), so type {min(totals)} is read."
        )
    if (chosen is None and len(totals) == 1) or (chosen == "all" and totals):
        return sorted(totals)
    asked = chosen if isinstance(chosen, list | tuple) else [1 if chosen is None else chosen]
    kinds = {check_integer("particle_type", kind) for kind in asked}
    if missing := kinds - set(totals) if kinds else {"any"}:
        held = ", ".join(f"{totals[kind]:,} of type {kind}" for kind in sorted(totals))
        raise ValueError(
            f"no particles of type {missing.pop()}; it holds {held or 'none'}. "
            "Choose with particle_type=."
        )
    return sorted(kinds)


def _masses(piece: Piece, kind: int) -> Iterator[Array]:
    if piece.masses and not piece.type_masses[kind]:
        return piece.masses(kind)
    starts = range(0, piece.counts[kind], CHUNK_ROWS)
    sizes = (min(CHUNK_ROWS, piece.counts[kind] - start) for start in starts)
    return map(np.full, sizes, itertools.repeat(piece.type_masses[kind]))


def _explain_masses(table: Table, parts: list[tuple[Piece, int]]) -> None:
    """Several types trace the density only if each particle counts by its mass."""
    masses = {piece.type_masses.get(kind) for piece, kind in parts}
    several = len({kind for _, kind in parts}) > 1
    if several and None in masses:
        table.reasons["weights"] = "its types may differ in mass, which it does not state"
    elif several and (len(masses) > 1 or 0 in masses):
        table.default_weight = table.width - 1
        table.reasons["weights"] = "the particle types differ in mass"
    elif 0 in masses and np.ptp(next(_masses(*parts[0]))) > 0:
        table.reasons["weights"] = "the particles differ in mass: see weights='particle mass'"


def snapshot_table(name: str, pieces: list[Piece], particle_type: ParticleTypes | None) -> Table:
    kinds = _types(pieces, particle_type)
    parts = [(piece, kind) for kind in kinds for piece in pieces if piece.counts.get(kind)]
    first, moving = parts[0][0], all(piece.velocities for piece, _ in parts)
    names = ["x", "y", "z", "vx", "vy", "vz"][: 6 if moving else 3]
    if all(kind in piece.type_masses for piece, kind in parts):
        names.append("particle mass")

    def chunks(wanted: Sequence[int], piece: Piece, kind: int) -> Iterator[Array]:
        assert piece.positions
        asked, streams, held = [names[n] for n in wanted], [piece.positions(kind)], names[:3]
        if piece.velocities and any(name.startswith("v") for name in asked):
            streams.append(piece.velocities(kind))
            held += names[3:6]
        if "particle mass" in asked:
            streams.append(_masses(piece, kind))
            held.append("particle mass")
        for arrays in zip(*streams, strict=True):
            rows = arrays[0] if len(arrays) == 1 else np.column_stack(arrays)
            yield rows if asked == held else rows[:, [held.index(name) for name in asked]]

    def load(wanted: Sequence[int], subsample: Subsample) -> Array:
        rows = sum(piece.counts[kind] for piece, kind in parts)
        dtype = np.result_type(*(piece.dtype for piece, _ in parts)).newbyteorder("=")
        every = (chunk for part in parts for chunk in chunks(wanted, *part))
        with np.errstate(all="ignore"):
            return subsample.gather(every, rows, len(wanted), dtype)

    table = Table([piece.path for piece in pieces], name, len(names), load)
    table.set_layout(name, names)
    take_header(table, first)
    table.facts.particle_types = kinds
    speed = first.speed or (1 + max(first.redshift or 0, 0)) ** -0.5
    table.other_units["velocity"] = first.speed_unit or speed
    _explain_masses(table, parts)
    return table
