"""Tables held as arrays: .npy, .npz, FITS, and HDF5 files that are not snapshots."""

import math
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...support.checks import Array, check_memory, check_rows, require
from ...tables.names import plain
from ...tables.table import CHUNK_ROWS, Subsample, Table, label_columns

VECTORS = {
    **dict.fromkeys(("positions", "position", "pos", "coordinates", "xyz"), "xyz"),
    **dict.fromkeys(("centres", "centers", "macrocenter"), "xyz"),
    **dict.fromkeys(("velocities", "velocity", "vel"), ("vx", "vy", "vz")),
}
FITS_TABLES = ("VOIDS", "MAXIMALS")


def array_table(path: Path, kind: str, arrays: Mapping[str, Any]) -> Table:
    """Named columns, vectors and scalars; or one plain two-dimensional array."""
    scalars = {plain(name): array[()] for name, array in arrays.items() if array.shape == ()}
    scalars |= {
        plain(n): a[:]
        for n, a in arrays.items()
        if plain(n) in ("box", "boxsize") and a.shape == (3,)
    }
    rest = {name: array for name, array in arrays.items() if plain(name) not in scalars}
    if len(rest) == 1 and (only := next(iter(rest.values()))).dtype.names:
        rest = {name: only[name] for name in only.dtype.names}
    columns: list[tuple[str, Any, int | None]] = []
    for name, array in rest.items():
        if array.dtype.kind not in "fiub":
            continue
        if array.ndim == 1:
            columns.append((name, array, None))
        elif array.shape[1:] == (3,) and plain(name) in VECTORS:
            columns += [(axis, array, n) for n, axis in enumerate(VECTORS[plain(name)])]
        elif array.ndim == 2 and len(rest) == 1:
            if array.shape[1] > 1000:
                raise ValueError(
                    f"the array has shape {array.shape}. Transpose it, to a row for each object."
                )
            columns += [("", array, n) for n in range(array.shape[1])]
    if not columns:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in list(arrays.items())[:6])
        raise ValueError(f"no table of numbers here, only: {shapes or 'nothing'}. Check the path.")

    def load(wanted: Sequence[int], subsample: Subsample) -> Array:
        chosen = [columns[n][1:] for n in wanted]
        if len(lengths := {len(array) for array, _ in chosen}) > 1:
            raise ValueError(f"the columns have different lengths, {sorted(lengths)}")
        (rows,) = lengths
        chunks = (
            np.column_stack(
                [
                    a[n : n + CHUNK_ROWS] if k is None else a[n : n + CHUNK_ROWS, k]
                    for a, k in chosen
                ]
            )
            for n in range(0, rows, CHUNK_ROWS)
        )
        single = all(array.dtype.kind == "f" and array.dtype.itemsize == 4 for array, _ in chosen)
        values = subsample.gather(chunks, rows, len(chosen), np.float32 if single else float)
        if not np.isfinite(values.sum(dtype=float)):
            check_rows("values", np.isfinite(values), "finite, not NaN or infinite")
        return values

    table = Table([path], kind, len(columns), load, facts=scalars)
    if columns[0][0]:
        label_columns(table, [name for name, _, _ in columns])
    table.box, table.redshift = scalars.get("box", scalars.get("boxsize")), scalars.get("redshift")
    return table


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


def load_npy(path: Path) -> Array:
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


@contextmanager
def open_fits(path: Path) -> Iterator[Any]:
    fits = require("astropy.io.fits", "fits")
    size = path.stat().st_size
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            fits.open(path, lazy_load_hdus=False) as hdus,
        ):
            ends = [hdu.fileinfo()["datLoc"] + hdu.size for hdu in hdus]
            if max(ends) > size or size - max(ends) > 2880 or (len(hdus) == 1 and size % 2880):
                raise ValueError(
                    f"block {len(hdus) - 1}: the FITS file is cut short: its headers promise "
                    f"{max(ends):,} bytes or more, and it has {size:,}. Copy it again."
                )
            yield hdus
    except (OSError, KeyError, TypeError, AttributeError, fits.VerifyError) as error:
        raise ValueError(
            f"the FITS file is damaged or cut short ({error}). Copy it again."
        ) from None


def fits_table(path: Path) -> Table:
    with open_fits(path) as hdus:
        tables = [hdu for hdu in hdus if hasattr(hdu, "columns")]
        chosen = [hdu for hdu in tables if hdu.name in FITS_TABLES] or tables
        if len(chosen) != 1:
            found = ", ".join(hdu.name or "unnamed" for hdu in chosen) or "none"
            raise ValueError(
                f"need one FITS table, but found: {found}. Save the right one by itself."
            )
        hdu = chosen[0]
        if "NSIDE" in hdu.header:
            raise ValueError("this is a HEALPix map, with no positions. Give it as mask= (--mask).")
        table = array_table(path, "FITS table", {c.name: hdu.data[c.name] for c in hdu.columns})
        units = {column.name: column.unit for column in hdu.columns}
        vector = next((u for name, u in units.items() if VECTORS.get(plain(name)) == "xyz"), None)
        for number, name in enumerate(table.names or []):
            if unit := units.get(name, vector if name in "xyz" else None):
                table.units[number] = unit
        table.facts = {
            key.lower(): value for part in (hdus[0], hdu) for key, value in part.header.items()
        }
    table.box, table.redshift = table.facts.get("boxsize"), table.facts.get("redshift")
    return table
