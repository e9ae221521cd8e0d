"""Gadget-2 binary snapshots, in formats 1 and 2."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ...support.checks import Array, naming
from ...tables.table import CHUNK_ROWS, Table
from .snapshot import Chunks, ParticleTypes, Piece, find_pieces, snapshot_table

HEADER_BYTES = 256


def byte_order(head: bytes) -> str | None:
    """The order in which a file's first marker is that of a Gadget header or label."""
    for order in "<>":
        first = struct.unpack_from(f"{order}I", head.ljust(4))[0]
        if first == HEADER_BYTES or (first == 8 and head[4:8] == b"HEAD"):
            return order
    return None


@dataclass
class Records:
    """Fortran records: a length, the payload, and the length again."""

    file: IO[bytes]
    order: str
    size: int

    def marker(self, at: int) -> int | None:
        self.file.seek(min(at, self.size))
        raw = self.file.read(4)
        return struct.unpack(f"{self.order}I", raw)[0] if len(raw) == 4 else None

    def step(self, name: str, lengths: Sequence[int] = ()) -> tuple[int, int]:
        """Pass one record, of one of the expected lengths, and return its payload's place and length."""
        start = self.file.tell()
        length = stated = self.marker(start)
        if stated is not None and lengths:
            # Markers wrap at 4 GiB.
            length = next((n for n in lengths if n % 2**32 == stated), None)
            if length is None:
                raise ValueError(
                    f"block {name}: it has {stated:,} bytes, but the header promises "
                    f"{lengths[0]:,}. The file is damaged, or not in this format."
                )
        if length is None or start + length + 8 > self.size:
            raise ValueError(f"block {name}: the file is cut short inside it. Copy it again.")
        if self.marker(start + 4 + length) != stated:
            raise ValueError(f"block {name}: its two length markers differ. Copy the file again.")
        return start + 4, length

    def read(self, name: str, lengths: Sequence[int]) -> bytes:
        start, length = self.step(name, lengths)
        self.file.seek(start)
        return self.file.read(length + 4)[:-4]


def _reader(
    path: Path, place: tuple[int, int], counts: list[int], order: str, width: int = 3
) -> tuple[np.dtype, Chunks]:
    dtype = np.dtype(f"{order}f{place[1] // (width * sum(counts))}")
    row_bytes = width * dtype.itemsize

    def chunks(kind: int) -> Iterator[Array]:
        with path.open("rb") as file:
            file.seek(place[0] + row_bytes * sum(counts[:kind]))
            for done in range(0, counts[kind], CHUNK_ROWS):
                rows = min(CHUNK_ROWS, counts[kind] - done)
                yield np.frombuffer(file.read(row_bytes * rows), dtype).reshape(-1, width)

    return dtype, chunks


def _take_masses(piece: Piece, header: bytes, place: tuple[int, int] | None, order: str) -> None:
    """A type whose mass in the header is 0 has one for each particle, in the mass block."""
    masses = struct.unpack_from(f"{order}6d", header, 24)
    own = [0 if mass else piece.counts.get(kind, 0) for kind, mass in enumerate(masses)]
    piece.type_masses = {kind: masses[kind] for kind in piece.counts if masses[kind]}
    if sum(own) and place and place[1] in (4 * sum(own), 8 * sum(own)):
        piece.masses = _reader(piece.path, place, own, order, width=1)[1]
        piece.type_masses = {kind: masses[kind] for kind in piece.counts}


def _piece(path: Path) -> Piece:
    with naming(path), path.open("rb") as file:
        if (order := byte_order(head := file.read(8))) is None:
            raise ValueError("not a Gadget-2 snapshot. Copy the file again.")
        labelled, records = (
            head[4:8] == b"HEAD" and head[:4].strip(b"\0") == b"\x08",
            Records(file, order, path.stat().st_size),
        )
        file.seek(16 * labelled)
        header = records.read(
            "HEAD (Gadget-4's own header is not read)" if labelled else "HEAD", [HEADER_BYTES]
        )
        counts = list(struct.unpack_from(f"{order}6I", header))
        (redshift,), (files, box) = (
            struct.unpack_from(f"{order}d", header, 80),
            struct.unpack_from(f"{order}id", header, 124),
        )
        vectors, places, blocks = [12 * sum(counts), 24 * sum(counts)], {}, 0
        while file.tell() < records.size and blocks < 1000:
            name = ("POS", "VEL", "ID", "MASS")[blocks] if blocks < 4 else f"{blocks + 2}"
            if labelled:
                name = records.read(f"{blocks + 2}", [8])[:4].decode("latin-1").strip()
            if name not in ("POS", "VEL") and records.size > 2**32 and "POS" in places:
                break
            places[name] = records.step(name, vectors if name in ("POS", "VEL") else ())
            blocks += 1
        by_type = {kind: count for kind, count in enumerate(counts) if count}
        piece = Piece(path, by_type, max(files, 1), box, redshift)
        _take_masses(piece, header, places.get("MASS"), order)
        if sum(counts):
            if "POS" not in places:
                raise ValueError("block POS: the file ends before the positions. Copy it again.")
            piece.dtype, piece.positions = _reader(path, places["POS"], counts, order)
            if "VEL" in places:
                piece.velocities = _reader(path, places["VEL"], counts, order)[1]
    return piece


def gadget_table(path: Path, particle_type: ParticleTypes | None) -> Table:
    pieces = find_pieces(path, _piece, r"(.*\.)\d+()")
    return snapshot_table("Gadget-2 binary", pieces, particle_type)
