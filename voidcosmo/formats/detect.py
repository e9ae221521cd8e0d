"""Recognising a file by its content."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import h5py

from ..catalogues.arrays import Tabular
from ..support.checks import naming
from ..support.reading import (
    GZIP_ALLOWANCE,
    PathLike,
    encoding_of,
    existing,
    is_gzipped,
    open_bytes,
)
from ..tables.memory import column_keys, memory_table
from ..tables.table import Table
from .choice import Choice
from .generic.dialect import UNKNOWN_BINARY
from .generic.fits import fits_table
from .generic.hdf5 import hdf5_table
from .generic.hdf5_file import flush_if_open, open_hdf5
from .generic.numpy_files import npy_table, npz_table
from .generic.parquet import parquet_table
from .generic.text import text_table
from .haloes.compaso import compaso_table
from .haloes.friends import friends_table, is_group_table
from .haloes.subfind import is_subfind, subfind_table
from .paths import Paths, expand
from .refusals import check_not_bigfile, refusal
from .sky.corrfunc import FIRST_MARKER, corrfunc_table
from .snapshots.gadget import byte_order, gadget_table
from .snapshots.hdf5 import hdf5_snapshot, is_snapshot
from .snapshots.snapshot import ParticleTypes

Input = Paths | Tabular
SIGNATURES = {
    b"\x89HDF": "hdf5", b"SIMPLE  =": "fits", b"\x93NUMPY": "npy", b"PK\x03\x04": "npz",
    b"PAR1": "parquet", b"#ASDF": "asdf",
}  # fmt: skip
HEAD_BYTES = 2**15


def _is_binary(head: bytes) -> bool:
    text = head.decode(encoding_of(head), "replace")
    return len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > 0.02 * len(text)


def _kind(path: Path, head: bytes) -> str:
    if kind := next((kind for start, kind in SIGNATURES.items() if head.startswith(start)), None):
        return kind
    if is_group_table(path, head):
        return "friends"
    if why := refusal(head):
        raise ValueError(why)
    if byte_order(head):
        return "gadget"
    if head.startswith(FIRST_MARKER):
        return "corrfunc"
    if h5py.is_hdf5(path):  # Its signature can follow a block of the user's.
        return "hdf5"
    if _is_binary(head[:256]):
        raise ValueError(UNKNOWN_BINARY)
    return "text"


def _allowance(head: bytes) -> int:
    """A mask is mostly zeros, and shrinks far more than a catalogue, but its size is known."""
    pixels = 0
    if nside := re.search(rb"NSIDE   = +(\d{1,4}) ", head):
        pixels = 12 * int(nside[1]) ** 2
    elif per_degree := re.search(rb"MSKRES  = +(\d{1,2}) ", head):
        pixels = 360 * 180 * int(per_degree[1]) ** 2
    elif shape := re.search(rb"'shape': \((\d{3,5}), (\d{3,5})\)", head[:128]):
        pixels = int(shape[1]) * int(shape[2]) * (int(shape[1]) == 2 * int(shape[2]))
    return GZIP_ALLOWANCE + 8 * min(pixels, 12 * 4096**2)


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[str, Path]]:
    """The kind of file, and a path to read it from: binary formats must be unzipped to seek in."""
    with open_bytes(path) as file:
        head = file.read(HEAD_BYTES)
    kind = _kind(path, head)
    if kind == "text" or not is_gzipped(path):
        yield kind, path
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy = Path(folder) / path.stem
        try:
            with open_bytes(path, _allowance(head)) as source, copy.open("wb") as target:
                shutil.copyfileobj(source, target)
        except OSError as error:
            raise ValueError(
                f"cannot unpack it into {Path(folder).parent} ({error.strerror}). "
                "Set TMPDIR to a folder with room, or unpack it with gunzip."
            ) from None
        yield kind, copy


def _resolve(path: PathLike) -> Path:
    """A snapshot may be named without the number of its first piece."""
    given = Path(path).expanduser()
    pieces = [Path(f"{given}.0"), Path(f"{given}.0.hdf5")]
    found = next((option for option in (given, *pieces) if option.exists()), given)
    check_not_bigfile(found)
    flush_if_open(found)
    return existing(found)


def _hdf5(path: Path, particle_type: ParticleTypes | None, choice: Choice) -> Table:
    with open_hdf5(path) as file:
        if is_subfind(file):
            return subfind_table(path, file, choice)
        if is_snapshot(file) and (choice.name is None or not choice.required):
            return hdf5_snapshot(path, file, particle_type)
        if is_snapshot(file) and str(choice.name).lstrip("/").startswith("PartType"):
            raise ValueError("this is a snapshot. Choose its particles with particle_type=.")
        return hdf5_table(path, file, choice)


def _check_options(table: Table, particle_type: ParticleTypes | None, choice: Choice) -> None:
    if particle_type is not None and not table.facts.particle_types:
        raise ValueError("particle_type applies only to snapshots. Leave it out.")
    if choice.name is not None and choice.required and "table" not in table.reasons:
        table.note(f"table={choice.name!r} has no effect, since this format holds one table.")


@contextmanager
def hold_table(
    source: PathLike | Tabular,
    particle_type: ParticleTypes | None = None,
    skip: int = 0,
    choice: Choice = Choice(),  # noqa: B008 (it is frozen)
) -> Iterator[Table]:
    """Any file, or table in memory, whose columns can be loaded while this is held."""
    if column_keys(source) is not None:
        table = memory_table(source)
        _check_options(table, particle_type, choice)
        yield table
        return
    path = _resolve(source)  # type: ignore[arg-type]
    with ExitStack() as stack:
        with naming(path):
            kind, copy = stack.enter_context(unpacked(path))
            readers = {
                "hdf5": lambda: _hdf5(copy, particle_type, choice),
                "gadget": lambda: gadget_table(copy, particle_type),
                "fits": lambda: fits_table(copy, choice),
                "npy": lambda: npy_table(copy),
                "npz": lambda: npz_table(copy, choice),
                "parquet": lambda: parquet_table(copy),
                "asdf": lambda: compaso_table(copy),
                "friends": lambda: friends_table(copy),
                "corrfunc": lambda: corrfunc_table(copy),
                "text": lambda: text_table(copy, skip),
            }
            table = readers[kind]()
            table.paths = [path, *(other for other in table.paths if other != copy)]
            _check_options(table, particle_type, choice)
        yield table


@contextmanager
def open_table(
    source: PathLike | Tabular,
    particle_type: ParticleTypes | None = None,
    skip: int = 0,
    choice: Choice = Choice(),  # noqa: B008 (it is frozen)
) -> Iterator[Table]:
    """As `hold_table`, and errors raised meanwhile are given the file's name."""
    with hold_table(source, particle_type, skip, choice) as table, naming(table.name):
        yield table


def each_input(given: Input) -> list[PathLike | Tabular]:
    """The files that are named, or the one table in memory."""
    return [given] if column_keys(given) is not None else list(expand(given))  # type: ignore[arg-type, list-item]
