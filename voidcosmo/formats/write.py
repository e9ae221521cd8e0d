"""Our own void catalogues, as text, HDF5 or FITS."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..catalogues.record import Record
from ..catalogues.voids import VOID_COLUMNS, Voids
from ..support.checks import Array, require
from ..support.files import atomic, protect, to_json
from ..support.reading import PathLike, check_version
from ..tables.table import Table
from ..version import __version__

FORMAT, VERSION = "voidcosmo voids", 2
KEY = "voidrec"
UNITS = {"x": "Mpc/h", "y": "Mpc/h", "z": "Mpc/h", "radius": "Mpc/h", "ra": "deg", "dec": "deg"}


def _write_text(path: Path, columns: dict[str, Array], stamp: str) -> None:
    delimiter = "," if path.suffix.lower() == ".csv" else " "
    header = f"Lengths are comoving Mpc/h.\n{KEY} {stamp}\n{delimiter.join(columns)}"
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, fmt="%.17g", delimiter=delimiter, header=header)


def _write_hdf5(path: Path, columns: dict[str, Array], stamp: str) -> None:
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs[KEY] = stamp
        for name, column in columns.items():
            file.create_dataset(name, data=column).attrs["unit"] = UNITS.get(name, "")


def _write_fits(path: Path, columns: dict[str, Array], stamp: str) -> None:
    fits = require("astropy.io.fits", "fits")
    described = [
        fits.Column(name, "K" if column.dtype.kind == "i" else "D", UNITS.get(name), array=column)
        for name, column in columns.items()
    ]
    hdu = fits.BinTableHDU.from_columns(described, name="VOIDS")
    hdu.header[KEY] = stamp
    hdu.writeto(path)


def write_voids(path: PathLike, voids: Voids) -> None:
    """Write voids, in Mpc/h and with their record, so that `read_voids` gives them back whole.

    The suffix picks the format: .hdf5 or .h5, .fits, or else text.
    """
    protect([path], voids.source.paths)
    columns = {} if voids.centres is None else dict(zip("xyz", voids.centres.T, strict=True))
    for name in VOID_COLUMNS:
        if (column := getattr(voids, name)) is not None:
            columns["radius" if name == "radii" else name] = column
    record = dataclasses.asdict(voids.record) if voids.record else None
    stamp = {
        "format": FORMAT,
        "version": VERSION,
        "voidcosmo": __version__,
        "rows": len(voids),
        "record": record,
    }
    writers = {".hdf5": _write_hdf5, ".h5": _write_hdf5, ".fits": _write_fits, ".fit": _write_fits}
    suffix = Path(path).suffix.lower()
    if suffix in (".npy", ".npz"):
        raise ValueError(
            f"{path}: voids are written as .txt, .csv, .hdf5 or .fits. Use one of those."
        )
    with atomic(path) as temporary:
        writers.get(suffix, _write_text)(temporary, columns, to_json(stamp))


def read_stamp(table: Table) -> Record | None:
    """The record in a file of ours. It also notes how many rows the file must have."""
    lines = (line.partition(f"# {KEY} ")[2] for line in table.header)
    text: Any = table.metadata.get(KEY) or next(filter(None, lines), None)
    if text is None:
        return None
    try:
        stamp = json.JSONDecoder().raw_decode(str(text))[0]
        check_version(stamp, FORMAT, VERSION)
        table.set_layout(f"voidcosmo voids, format {stamp['version']}")
        table.facts.promised_rows = stamp["rows"]
        return Record.from_dict(stamp["record"]) if stamp["record"] else None
    except (json.JSONDecodeError, KeyError, TypeError):
        raise ValueError("its record of the cleaning is damaged. Clean the voids again.") from None
