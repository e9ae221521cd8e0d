"""HDF5 snapshots from Gadget-2, Gadget-4, Arepo and SWIFT."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from ...support.checks import Array
from ...tables.statements import megaparsecs
from ...tables.table import CHUNK_ROWS, Table
from ..generic.hdf5_file import attribute, check_stored, open_hdf5, unit_attribute
from .snapshot import ParticleTypes, Piece, find_pieces, snapshot_table

PIECE_NUMBER = r"(.*\.)\d+(\.\w+)"
# Such a unit, as other tools add it to a dataset, only points back to the header.
_CODE_UNIT = re.compile(
    r"(code|arepo|gadget|internal)[ _]|\bU_[LVt]\b|^unit_?(length|velocity)", re.I
)


def is_snapshot(file: h5py.File) -> bool:
    """A piece with no particles has a header alone."""
    has_counts = attribute(file, "Header", "NumPart_ThisFile") is not None
    empty = set(file) <= {"Header", "Config", "Parameters", "Units", "Cosmology"}
    return (has_counts and empty) or any(name.startswith("PartType") for name in file)


def _chunks(path: Path, names: tuple[str, ...], box: Array | None, kind: int) -> Iterator[Array]:
    with open_hdf5(path) as file:
        group = file[f"PartType{kind}"]
        dataset = group[next((name for name in names if name in group), names[0])]
        check_stored(dataset)
        # Gadget-4 can write positions as integers that span the box.
        integer = dataset.dtype.kind == "u" and box is not None
        for start in range(0, len(dataset), CHUNK_ROWS):
            chunk = dataset[start : start + CHUNK_ROWS]
            yield chunk * (box / 2.0 ** (8 * dataset.dtype.itemsize)) if integer else chunk


def stated_unit(file: h5py.File, dataset: str) -> str:
    """The unit that a dataset spells out for itself, if any."""
    unit = unit_attribute(file[dataset]) if dataset and dataset in file else ""
    return "" if _CODE_UNIT.search(unit) else unit


def little_h(file: h5py.File) -> float | None:
    h = attribute(file, "Header Parameters", "HubbleParam") or attribute(file, "Cosmology", "h")
    return h if h and 0.2 < h < 1 else None


def length_unit(file: h5py.File, coordinates: str) -> float | None:
    """Mpc/h in a unit of length, if the header says."""
    if (swift := attribute(file, "Units", "Unit length in cgs (U_L)")) is not None:
        h = attribute(file, "Cosmology", "h")
        return None if h is None else megaparsecs(swift) * h
    length = attribute(file, "Header Parameters", "UnitLength_in_cm")
    if not (length := length or attribute(file, coordinates, "to_cgs")):
        return None
    unit, h = megaparsecs(length), attribute(file, "Header Parameters", "HubbleParam") or 1
    hubble = attribute(file, "Header Parameters", "Hubble")
    if h == 1 and hubble:
        # Gadget-4 without h: lengths are plain, and Hubble is H0 in the code's units.
        speed = attribute(file, "Header Parameters", "UnitVelocity_in_cm_per_s") or 1e5
        true_h = hubble * (speed / 1e5) / unit / 100
        if not 0.2 < true_h < 1.5:
            raise ValueError(f"its Hubble, {hubble:g}, makes h = {true_h:g}. Mend the header.")
        return unit * round(true_h, 9)
    return unit * h if attribute(file, coordinates, "h_scaling") == 0 else unit


def _speed_unit(file: h5py.File, velocities: str, redshift: float | None) -> float | None:
    """Peculiar km/s in a unit of velocity."""
    if (swift := attribute(file, "Units", "Unit length in cgs (U_L)")) is not None:
        time = attribute(file, "Units", "Unit time in cgs (U_t)")
        return swift / time / 1e5 if time else None
    speed = attribute(file, "Header Parameters", "UnitVelocity_in_cm_per_s")
    speed = (speed or attribute(file, velocities, "to_cgs") or 1e5) / 1e5
    power = attribute(file, velocities, "a_scaling")
    return speed * (1 + max(redshift or 0, 0)) ** -(0.5 if power is None else power)


def _position_datasets(file: h5py.File) -> dict[int, str]:
    """The dataset of positions of each type that has any."""
    stated, found = attribute(file, "Header", "NumPart_ThisFile"), {}
    for kind in range(max(np.size(stated), 7)):
        name = f"PartType{kind}/IntCoordinates"
        name = name if name in file else f"PartType{kind}/Coordinates"
        shape = file[name].shape if name in file else (0, 3)
        listed = stated is not None and kind < np.size(stated)
        promised = np.atleast_1d(stated)[kind] if listed else shape[0]
        if shape[1:] != (3,) or (shape[0] != promised and (name in file or kind == 1)):
            raise ValueError(
                f"block {name}: its shape is {shape}, but the header promises ({promised}, 3). "
                "Copy the file again."
            )
        if shape[0]:
            found[kind] = name
    return found


def _piece(path: Path) -> Piece:
    with open_hdf5(path) as file:
        datasets = _position_datasets(file)
        coordinates = datasets.get(1) or next(iter(datasets.values()), "")
        velocities = f"{coordinates.partition('/')[0]}/Velocities"
        box = attribute(file, "Header", "BoxSize")
        if box is None and coordinates and file[coordinates].dtype.kind == "u":
            raise ValueError("its positions are integers that span the box, but it has no BoxSize.")
        redshift = attribute(file, "Header Cosmology", "Redshift")
        virtual = coordinates and file[coordinates].is_virtual
        piece = Piece(
            path,
            {kind: len(file[name]) for kind, name in datasets.items()},
            files=1 if virtual else int(attribute(file, "Header", "NumFilesPerSnapshot") or 1),
            box=0.0 if box is None else box,
            redshift=redshift,
            dtype=np.result_type("f4", *(file[name].dtype for name in datasets.values())),
            positions=functools.partial(_chunks, path, ("IntCoordinates", "Coordinates"), box),
            masses=functools.partial(_chunks, path, ("Masses",), None),
            unit=length_unit(file, coordinates),
            speed=_speed_unit(file, velocities, redshift),
            h=little_h(file),
        )
        piece.unit = stated_unit(file, coordinates) or piece.unit
        piece.speed_unit = stated_unit(file, velocities)
        if all(f"PartType{kind}/Velocities" in file for kind in datasets):
            piece.velocities = functools.partial(_chunks, path, ("Velocities",), None)
        mass_table = np.ravel(attribute(file, "Header", "MassTable"))
        for kind in datasets:
            if kind < len(mass_table) and mass_table[kind]:
                piece.type_masses[kind] = float(mass_table[kind])
            elif f"PartType{kind}/Masses" in file:
                piece.type_masses[kind] = 0.0
        return piece


def hdf5_snapshot(path: Path, file: h5py.File, particle_type: ParticleTypes | None) -> Table:
    name = "SWIFT snapshot" if "Units" in file else "Gadget or Arepo HDF5 snapshot"
    return snapshot_table(name, find_pieces(path, _piece, PIECE_NUMBER), particle_type)
