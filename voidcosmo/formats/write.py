"""Our own void catalogues, as text, HDF5 or FITS."""

from pathlib import Path

import h5py
import numpy as np

from ..catalogues.stamp import KEY, make_stamp
from ..catalogues.voids import UNITS, Voids, columns_of
from ..support.checks import Array, require
from ..support.files import atomic, protect
from ..support.reading import PathLike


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

    Parameters
    ----------
    path : path
        The suffix picks the format: .hdf5 or .h5, .fits, .csv, or else plain text. It may not be a
        file that the voids were made from.
    voids : Voids

    Examples
    --------
    >>> vc.write_voids("cleaned.fits", vc.clean(vc.demo_tracers()))  # doctest: +SKIP
    """
    protect([path], voids.source.paths)
    writers = {".hdf5": _write_hdf5, ".h5": _write_hdf5, ".fits": _write_fits, ".fit": _write_fits}
    suffix = Path(path).suffix.lower()
    if suffix in (".npy", ".npz"):
        raise ValueError(
            f"{path}: voids are written as .txt, .csv, .hdf5 or .fits. Use one of those."
        )
    with atomic(path) as temporary:
        writers.get(suffix, _write_text)(
            temporary, columns_of(voids), make_stamp(len(voids), voids.record)
        )
