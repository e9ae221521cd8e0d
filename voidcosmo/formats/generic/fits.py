"""FITS tables. Astropy reads the headers; binary rows are mapped a few at a time."""

import dataclasses
import functools
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...support.checks import Array, require
from ...tables.arrays import Reader, Stored, array_table
from ...tables.statements import take_metadata
from ...tables.table import Table
from ...tables.units import LENGTH, find_unit
from ..choice import Choice
from .ecsv import take_yaml

NUMERIC = re.compile(r"\d*[BIJKED]")


@contextmanager
def open_fits(path: Path) -> Iterator[Any]:
    fits = require("astropy.io.fits", "fits")
    size = path.stat().st_size
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            fits.open(path, lazy_load_hdus=False) as hdus,
        ):
            # A compressed image gives its size as if it were unpacked.
            sizes = [min(hdu.size, hdu.fileinfo()["datSpan"]) for hdu in hdus]
            ends = [hdu.fileinfo()["datLoc"] + n for hdu, n in zip(hdus, sizes, strict=True)]
            if max(ends) > size or size - max(ends) > 2880 or (len(hdus) == 1 and size % 2880):
                raise ValueError(
                    f"block {len(hdus) - 1}: the FITS file is cut short: its headers promise "
                    f"{max(ends):,} bytes or more, and it has {size:,}. Copy it again."
                )
            yield hdus
    except (
        OSError,
        LookupError,
        TypeError,
        AttributeError,
        AssertionError,
        fits.VerifyError,
    ) as error:
        raise ValueError(
            f"the FITS file is damaged or cut short ({error}). Copy it again."
        ) from None


def _binary_reader(path: Path, hdu: Any) -> tuple[dict[str, Stored], Reader]:
    row_type, start = hdu.columns.dtype.newbyteorder(">"), hdu.fileinfo()["datLoc"]
    if row_type.itemsize != hdu.header["NAXIS1"]:
        raise ValueError("the FITS table's columns do not add up to its rows. Copy the file again.")
    columns = {c.name: c for c in hdu.columns if NUMERIC.fullmatch(str(c.format).strip())}
    coding = {name: (c.bscale or 1, c.bzero or 0, c.null) for name, c in columns.items()}
    stored = {
        name: Stored((hdu.header["NAXIS2"], *row_type[name].shape), row_type[name].base)
        for name in columns
    }

    def decode(name: str, raw: Array) -> Array:
        scale, zero, null = coding[name]
        values = raw if (scale, zero) == (1, 0) else raw * np.float64(scale) + float(zero)
        return values if null is None else np.where(raw == null, np.nan, values)

    def read(names: Sequence[str], rows: slice) -> Mapping[str, Array]:
        offset = start + rows.start * row_type.itemsize
        mapped = np.asarray(np.memmap(path, row_type, "r", offset, rows.stop - rows.start))
        return {name: decode(name, mapped[name]) for name in names}

    return stored, read


def _take_header(table: Table, header: Any) -> None:
    comments = [str(line) for line in header.get("COMMENT", [])]
    if "--BEGIN-ASTROPY-SERIALIZED-COLUMNS--" in comments:
        # Astropy keeps here the units that FITS cannot spell, such as Mpc / littleh.
        first = comments.index("--BEGIN-ASTROPY-SERIALIZED-COLUMNS--")
        lines = [line for line in comments[first + 1 :] if not line.startswith("--END-ASTROPY")]
        text = "".join(line[:70] if line[70:] == "\\" else line + "\n" for line in lines)
        take_yaml(table, text)
        comments = comments[:first]
    take_metadata(table, {**dict(header.items()), "COMMENT": comments})
    if "BOXSIZE" in header:
        table.box_unit = find_unit(LENGTH, header.comments["BOXSIZE"]) or table.box_unit


def _table(path: Path, primary: Any, hdu: Any) -> Table:
    if "NSIDE" in hdu.header and not {"ra", "x"} & {name.lower() for name in hdu.columns.names}:
        raise ValueError("this is a HEALPix map, with no positions. Give it as mask= (--mask).")
    units = {column.name: str(column.unit or "") for column in hdu.columns}
    if hdu.header["XTENSION"].strip() == "TABLE":
        arrays = {name: np.array(hdu.data[name]) for name in units}
        table = array_table([path], "FITS table", arrays, units=units)
    else:
        table = array_table([path], "FITS table", *_binary_reader(path, hdu), units)
    for part in (primary, hdu):
        _take_header(table, part.header)
    return table


def fits_table(path: Path, choice: Choice) -> Table:
    with open_fits(path) as hdus:
        if hdus[0].header.get("PIXTYPE") == "HEALSPARSE":
            raise ValueError("this is a HealSparse map. Give it as mask= (--mask).")
        titles = [hdu.name for hdu in hdus]
        names = {
            number: hdu.name if hdu.name and titles.count(hdu.name) == 1 else str(number)
            for number, hdu in enumerate(hdus)
            if hasattr(hdu, "columns") and not hdu.is_image
        }
        if str(choice.name).isdecimal() and int(str(choice.name)) in names:
            choice = dataclasses.replace(choice, name=names[int(str(choice.name))])
        return choice.among(
            {name: functools.partial(_table, path, hdus[0], hdus[n]) for n, name in names.items()}
        )
