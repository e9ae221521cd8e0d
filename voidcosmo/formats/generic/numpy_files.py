"""NumPy's .npy and .npz files."""

import functools
import math
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Literal

import numpy as np

from ...support.checks import Array
from ...support.resources import check_memory
from ...tables.arrays import Stored, array_table, vector_prefix
from ...tables.memory import is_metadata, memory_table
from ...tables.table import Table
from ..choice import Choice


def _check_npy(file: IO[bytes], size: int) -> None:
    try:
        first = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(file)
    except Exception as error:  # NumPy's header parser raises half a dozen kinds.
        raise ValueError(f"the array's header is damaged ({error}). Copy the file again.") from None
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded. Save plain arrays.")
    if (promised := math.prod(shape) * dtype.itemsize) > size - file.tell():
        raise ValueError(
            f"the header promises {promised:,} bytes, but the file is cut short at "
            f"{size - file.tell():,}. Copy it again."
        )


def load_npy(path: Path) -> np.memmap:
    with path.open("rb") as file:
        _check_npy(file, path.stat().st_size)
    return np.load(path, mmap_mode="r", allow_pickle=False)


def load_npz(path: Path) -> dict[str, Array]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            if not members:
                raise ValueError(
                    "a zip archive or spreadsheet, not .npz. Save the table as text or CSV."
                )
            check_memory(sum(member.file_size for member in members), "reading it")
            for member in members:
                with archive.open(member) as file:
                    _check_npy(file, member.file_size)
        with np.load(path, allow_pickle=False) as stored:
            return {member.filename[:-4]: stored[member.filename] for member in members}
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        RuntimeError,
        OSError,
    ) as error:
        raise ValueError(f"the archive is damaged or cut short ({error}). Copy it again.") from None


def npy_table(path: Path) -> Table:
    whole = load_npy(path)
    if not whole.ndim:
        raise ValueError("it holds one value, not a table. Check the path.")
    fields = whole.dtype.names
    none: Array = whole[:0]
    arrays = {name: none[name] for name in fields} if fields else {"array": none}
    stored = {name: Stored((len(whole), *a.shape[1:]), a.dtype) for name, a in arrays.items()}
    order: Literal["C", "F"] = "C" if whole.flags.c_contiguous else "F"

    def read(names: Sequence[str], rows: slice) -> Mapping[str, Array]:
        # Mapped afresh each time, so that pages that have been read do not stay in memory.
        some: Array = np.memmap(path, whole.dtype, "r", whole.offset, whole.shape, order)[rows]
        return {name: some[name] if fields else some for name in names}

    return array_table([path], "NumPy array", stored, read)


def is_own_table(name: str, shape: tuple[int, ...], dtype: np.dtype) -> bool:
    """Whether an array is a whole table, rather than a column or a vector beside others."""
    if dtype.names:
        return len(shape) == 1
    vector = shape[1:] == (3,) and vector_prefix(name) is not None
    return len(shape) == 2 and dtype.kind in "fiu" and not vector


def npz_table(path: Path, choice: Choice) -> Table:
    arrays = load_npz(path)
    facts = {name: array for name, array in arrays.items() if is_metadata(name, array.shape)}
    whole = [name for name, a in arrays.items() if is_own_table(name, a.shape, a.dtype)]
    contents = {
        name: facts | {name: arrays[name]} for name in arrays if name in (*whole, choice.name)
    }
    if len(facts) + len(whole) < len(arrays) or not whole:
        contents["/"] = arrays
    candidates = {
        name: functools.partial(memory_table, content, (path,), "NumPy archive")
        for name, content in contents.items()
    }
    return choice.preferring_top(candidates)
