"""Opening an HDF5 file, and making sure that its datasets are all there."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...support.checks import naming, require
from ...tables.statements import as_text

UNIT_KEY = r"((length|velocity|mass)_?)?units?"


def _open(path: Path) -> h5py.File:
    """Without a lock, which many clusters lack; or else as this program has it open already."""
    for locking in (False, None, True):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            if "lock" not in str(error):
                raise
    return h5py.File(path, "r", locking="best-effort")


@contextmanager
def open_hdf5(path: Path) -> Iterator[h5py.File]:
    with naming(path):
        try:
            with _open(path) as file:
                yield file
        except (OSError, KeyError, RuntimeError, TypeError) as error:
            raise ValueError(
                f"the HDF5 file is damaged or cut short ({error}). Copy it again."
            ) from None


def flush_if_open(path: Path) -> None:
    """What this program is still writing may not have reached the disk."""
    for handle in h5py.h5f.get_obj_ids(types=h5py.h5f.OBJ_FILE):
        with suppress(OSError, RuntimeError, ValueError):
            if path.samefile(handle.name.decode()) and handle.get_intent() != h5py.h5f.ACC_RDONLY:
                h5py.h5f.flush(handle)


def attribute(file: h5py.File, groups: str, name: str) -> Any:
    """From the first of the groups that has it. One-element arrays come back as scalars."""
    for group in groups.split():
        if group in file and name in file[group].attrs:
            value = np.asarray(file[group].attrs[name])
            return value.item() if value.size == 1 else value
    return None


def attributes(item: h5py.HLObject) -> dict[str, object]:
    """All that h5py can read."""
    readable = {}
    for name in item.attrs:
        with suppress(OSError, TypeError):
            readable[name] = item.attrs[name]
    return readable


def unit_attribute(dataset: h5py.Dataset) -> str:
    names = (name for name in dataset.attrs if re.fullmatch(UNIT_KEY, name, re.I))
    units = (dataset.attrs[name] for name in names)
    return next(filter(None, map(as_text, units)), "")


def _check_filters(dataset: h5py.Dataset) -> None:
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(n)[0] for n in range(settings.get_nfilters())]
    if all(map(h5py.h5z.filter_avail, filters)):
        return
    try:
        require("hdf5plugin", "hdf5")
    except ImportError as error:
        raise ImportError(f"{dataset.file.filename}: it is compressed, and {error}") from None
    if not all(map(h5py.h5z.filter_avail, filters)):
        raise ValueError(
            f"block {dataset.name}: its compression, HDF5 filter {filters[-1]}, is not known. "
            "Remove it with h5repack -f NONE."
        )


def check_stored(dataset: h5py.Dataset) -> None:
    """HDF5 reads what was never written, or a missing piece of a virtual file, as zeros."""
    if dataset.is_virtual:
        for source in dataset.virtual_sources():
            piece = Path(dataset.file.filename).parent / source.file_name
            if source.file_name != "." and not (piece.is_file() and h5py.is_hdf5(piece)):
                raise ValueError(
                    f"block {dataset.name}: its piece {piece.name} is missing. Put it beside this file."
                )
    elif dataset.size:
        if dataset.chunks:
            _check_filters(dataset)
            chunks = np.prod(np.ceil(np.divide(dataset.shape, dataset.chunks)))
            whole = dataset.id.get_num_chunks() >= chunks
        else:
            whole = dataset.id.get_storage_size() >= dataset.nbytes
        if not whole:
            raise ValueError(
                f"block {dataset.name}: it promises more rows than were written. Write the file again."
            )
