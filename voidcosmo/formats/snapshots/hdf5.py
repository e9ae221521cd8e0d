"""HDF5 snapshots from Gadget-2, Gadget-4, Arepo and SWIFT, and plain HDF5 tables."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...support.checks import Array, check_memory, naming
from ...tables.names import MPC_IN_CM
from ...tables.table import CHUNK_ROWS, Table
from ..generic.arrays import array_table
from .snapshot import Piece, find_pieces, snapshot_table


@contextmanager
def _open(path: Path) -> Iterator[h5py.File]:
    with naming(path):
        try:
            with h5py.File(path, "r", locking=False) as file:
                yield file
        except (OSError, KeyError, RuntimeError, TypeError) as error:
            raise ValueError(
                f"the HDF5 file is damaged or cut short ({error}). Copy it again."
            ) from None


def _attribute(file: h5py.File, groups: str, name: str) -> Any:
    """From the first of the groups that has it. One-element arrays come back as scalars."""
    for group in groups.split():
        if group in file and name in file[group].attrs:
            value = np.asarray(file[group].attrs[name])
            return value.item() if value.size == 1 else value
    return None


def _check_stored(dataset: h5py.Dataset) -> None:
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
            whole = dataset.id.get_num_chunks() >= np.prod(
                np.ceil(np.divide(dataset.shape, dataset.chunks))
            )
        else:
            whole = dataset.id.get_storage_size() >= dataset.nbytes
        if not whole:
            raise ValueError(
                f"block {dataset.name}: it promises more rows than were written. Write the file again."
            )


def _chunks(path: Path, name: str, box: Any, kind: int) -> Iterator[Array]:
    with _open(path) as file:
        dataset = file[f"PartType{kind}/{name}"]
        _check_stored(dataset)
        # Gadget-4 can write positions as integers that span the box.
        integer = dataset.dtype.kind == "u" and name == "Coordinates"
        for start in range(0, len(dataset), CHUNK_ROWS):
            chunk = dataset[start : start + CHUNK_ROWS]
            yield chunk * (box / 2.0 ** (8 * dataset.dtype.itemsize)) if integer else chunk


def _units(
    file: h5py.File, coordinates: Any, redshift: float | None
) -> tuple[float | None, float | None]:
    """Mpc/h in a unit of length, and peculiar km/s in a unit of velocity."""
    swift = _attribute(file, "Units", "Unit length in cgs (U_L)")
    if swift is not None:
        if (h := _attribute(file, "Cosmology", "h")) is None:
            return None, None
        time = _attribute(file, "Units", "Unit time in cgs (U_t)")
        return _megaparsecs(swift) * h, swift / time / 1e5 if time else None
    length = _attribute(file, "Header Parameters", "UnitLength_in_cm")
    if length is None and coordinates:
        length = _attribute(file, coordinates, "to_cgs")
    speed = _attribute(file, "Header Parameters", "UnitVelocity_in_cm_per_s") or 1e5
    unit = _megaparsecs(length) if length else None
    if unit and coordinates and _attribute(file, coordinates, "h_scaling") == 0:
        unit *= _attribute(file, "Header Parameters", "HubbleParam") or 1
    return unit, speed / 1e5 / np.sqrt(1 + max(redshift or 0, 0))


def _megaparsecs(centimetres: float) -> float:
    """Codes differ in the fifth digit of a parsec."""
    value = centimetres / MPC_IN_CM
    nearest = 10.0 ** round(np.log10(value))
    return nearest if abs(value / nearest - 1) < 1e-3 else value


def _piece(path: Path) -> Piece:
    with _open(path) as file:
        stated = _attribute(file, "Header", "NumPart_ThisFile")
        counts, dtypes, coordinates, moving = [], [np.dtype("f4")], "", True
        for kind in range(max(np.size(stated), 7)):
            name = f"PartType{kind}/Coordinates"
            shape = file[name].shape if name in file else (0, 3)
            promised = (
                np.atleast_1d(stated)[kind]
                if stated is not None and kind < np.size(stated)
                else shape[0]
            )
            if shape[1:] != (3,) or (shape[0] != promised and (name in file or kind == 1)):
                raise ValueError(
                    f"block {name}: its shape is {shape}, but the header promises ({promised}, 3). "
                    "Copy the file again."
                )
            counts.append(shape[0])
            if shape[0]:
                coordinates = name
                dtypes.append(file[name].dtype)
                moving &= f"PartType{kind}/Velocities" in file
        box = _attribute(file, "Header", "BoxSize")
        redshift = _attribute(file, "Header Cosmology", "Redshift")
        files = _attribute(file, "Header", "NumFilesPerSnapshot") or 1
        virtual = coordinates and file[coordinates].is_virtual
        return Piece(
            path, counts, 1 if virtual else int(files), 0.0 if box is None else box, redshift,
            np.result_type(*dtypes), functools.partial(_chunks, path, "Coordinates", box),
            functools.partial(_chunks, path, "Velocities", box) if moving else None,
            *_units(file, coordinates, redshift),
        )  # fmt: skip


def hdf5_table(path: Path, particle_type: Any) -> Table:
    with _open(path) as file:
        if "Header" not in file and not any(name.startswith("PartType") for name in file):
            datasets = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
            for dataset in datasets.values():
                _check_stored(dataset)
            check_memory(sum(dataset.nbytes for dataset in datasets.values()), "reading it")
            arrays = {name: np.asarray(item[()]) for name, item in datasets.items()}
            arrays |= {name: np.asarray(value) for name, value in file.attrs.items()}
            return array_table(path, "HDF5 table", arrays)
        name = "SWIFT snapshot" if "Units" in file else "Gadget or Arepo HDF5 snapshot"
    return snapshot_table(name, find_pieces(path, _piece, r"(.*\.)\d+(\.\w+)"), particle_type)
