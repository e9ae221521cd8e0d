"""Recognising a file by its content."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..support.checks import naming
from ..support.reading import PathLike, existing, is_gzipped, open_bytes
from ..tables.table import Table
from .generic import arrays
from .generic.text import text_table
from .sky import corrfunc
from .snapshots import gadget
from .snapshots.hdf5 import hdf5_table

REFUSED = {
    bytes.fromhex("fadedacec0c0d0d0")[
        ::-1
    ]: "Rockstar's binary format is not read. Use its out_N.list file.",
    **dict.fromkeys(
        [bytes([0x80, protocol]) for protocol in range(2, 6)],
        "this is a pickle, which is never loaded. Save the array with numpy.save.",
    ),
    **dict.fromkeys(
        [b"BZh9", b"\xfd7zXZ"], "only gzip compression is read. Unpack the file first."
    ),
    b"\xd0\xcf\x11\xe0": "this is a spreadsheet. Save the table as CSV.",
    b"PAR1": "Parquet is not read. Save the table as .npy, FITS or text.",
    b"version https://git-lfs": "this is a Git LFS pointer, not the data. Run git lfs pull.",
}
SIGNATURES = {
    b"\x89HDF": "hdf5", b"SIMPLE  =": "fits", b"\x93NUMPY": "npy", b"PK\x03\x04": "npz",
    corrfunc.FIRST_MARKER: "corrfunc",
}  # fmt: skip


def kind_of(path: Path) -> str:
    with open_bytes(path) as file:
        head = file.read(64)
    for signature, reason in REFUSED.items():
        if head.startswith(signature):
            raise ValueError(reason)
    if gadget.byte_order(head):
        return "gadget"
    return next((kind for start, kind in SIGNATURES.items() if head.startswith(start)), "text")


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[str, Path]]:
    """The kind of file, and a path to read it from: binary formats must be unzipped to seek in."""
    kind = kind_of(path)
    if kind == "text" or not is_gzipped(path):
        yield kind, path
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder) / path.stem
        with open_bytes(path) as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        yield kind, copy


def _resolve(path: PathLike) -> Path:
    """A snapshot may be named without the number of its first piece."""
    given = Path(path)
    pieces = [Path(f"{given}.0"), Path(f"{given}.0.hdf5")]
    return existing(next((option for option in (given, *pieces) if option.exists()), given))


@contextmanager
def open_table(path: PathLike, particle_type: Any = None, skip: int = 0) -> Iterator[Table]:
    """Any file as a table. Errors raised while it is open are given its name."""
    path = _resolve(path)
    with naming(path), unpacked(path) as (kind, source):
        readers = {
            "hdf5": lambda: hdf5_table(source, particle_type),
            "gadget": lambda: gadget.gadget_table(source, particle_type),
            "fits": lambda: arrays.fits_table(source),
            "npy": lambda: arrays.array_table(
                source, "NumPy array", {"array": arrays.load_npy(source)}
            ),
            "npz": lambda: arrays.array_table(source, "NumPy archive", arrays.load_npz(source)),
            "corrfunc": lambda: corrfunc.corrfunc_table(source),
            "text": lambda: text_table(source, skip),
        }
        table = readers[kind]()
        if particle_type is not None and "particle types" not in table.facts:
            raise ValueError("particle_type applies only to snapshots. Leave it out.")
        table.paths = [path, *(other for other in table.paths if other != source)]
        yield table
