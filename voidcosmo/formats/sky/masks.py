"""A survey's mask, from a file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...geometry.footprint import Footprint
from ...geometry.pixels import Healpix, VastGrid
from ...support.checks import Array, held_notices, naming, notice
from ...support.reading import PathLike, existing
from ...tables.names import plain
from ..detect import unpacked
from ..generic.fits import open_fits
from ..generic.numpy_files import load_npy
from ..refusals import MANGLE
from .healsparse import healsparse_footprint

LARGEST_NSIDE = 4096
# Names of the map that says how much of each pixel was observed, the plainest first.
COVERAGE = (
    "fracgood",
    "completeness",
    "frac(area|det|cov|obs)?",
    "comp",
    "coverage",
    "mask",
    "footprint",
    "weights?",
)
PARTIAL = "a partial map needs valid pixel numbers, then a column of values"


def _nside(pixels: int) -> int:
    nside = round(np.sqrt(pixels / 12))
    if 12 * nside**2 != pixels:
        raise ValueError(f"{pixels:,} values are not a whole HEALPix map. Check the file.")
    return nside


def _coverage(names: list[str]) -> int:
    """Which of several maps is the mask: one that is named so, or else the first."""
    named = (
        n for word in COVERAGE for n, name in enumerate(names) if re.fullmatch(word, plain(name))
    )
    chosen = next(named, 0)
    if others := [repr(name) for n, name in enumerate(names) if n != chosen]:
        notice(
            f"the map {names[chosen]!r} is used as the completeness, and not "
            f"{', '.join(others[:8])}. To use another, save it alone."
        )
    return chosen


def _is_partial(hdu: Any) -> bool:
    """Whether the first column holds pixel numbers."""
    numbered = len(hdu.columns) > 1 and hdu.columns[0].name.upper() in ("PIXEL", "HPXPIXEL")
    stated = [str(hdu.header.get(key)).strip() for key in ("OBJECT", "INDXSCHM")]
    return numbered or stated[0] == "PARTIAL" or stated[1] == "EXPLICIT"


def _choose_map(hdus: list[Any]) -> Footprint:
    """From any column of any of these HDUs."""
    maps = [(hdu, n) for hdu in hdus for n in range(_is_partial(hdu), len(hdu.columns))]
    if not maps:
        raise ValueError(PARTIAL)
    names = [hdu.columns[n].name for hdu, n in maps]
    if len(set(names)) < len(names):
        names = [hdu.name or name for (hdu, _), name in zip(maps, names, strict=True)]
    return _healpix(*maps[_coverage(names)])


def _healpix(hdu: Any, column: int) -> Footprint:
    header = hdu.header
    ordering = str(header.get("ORDERING", "")).strip().upper()
    frame = str(header.get("COORDSYS", "C")).strip().upper()[:2]
    if ordering not in ("RING", "NESTED", "NEST"):
        raise ValueError("the map does not state its ORDERING. Set it to RING or NESTED.")
    if frame[:1] not in ("C", "Q", "G", "") and frame not in ("EQ", "IC"):
        raise ValueError(f"COORDSYS {frame} is not read. Turn the map to equatorial or galactic.")
    if not 0 < (nside := int(header["NSIDE"])) <= LARGEST_NSIDE:
        raise ValueError(f"NSIDE is {nside}, and the limit is {LARGEST_NSIDE}. Degrade the map.")
    if ordering != "RING" and nside & (nside - 1):
        raise ValueError(f"a nested map needs an NSIDE that is a power of 2, not {nside}.")
    values = np.ravel(hdu.data.field(column))
    if _is_partial(hdu):
        pixels = np.ravel(hdu.data.field(0))
        if not ((pixels >= 0) & (pixels < 12 * nside**2)).all():
            raise ValueError(PARTIAL)
        listed, values = values, np.zeros(12 * nside**2, np.float32)
        values[pixels.astype(np.int64)] = listed
    elif _nside(len(values)) != nside:
        raise ValueError(f"NSIDE is {nside}, but there are {len(values):,} values. Check the file.")
    return Footprint(
        Healpix(nside, "ring" if ordering == "RING" else "nested", frame[:1] == "G"), values
    )


def _vast(array: Array) -> Footprint:
    if array.ndim == 3 and array.shape[:2] == (1, 2) and array.dtype.kind in "iu":
        grid, values = VastGrid(1), np.zeros(360 * 180)
        values[grid.index(array[0, 0], np.clip(array[0, 1], -90, 90))] = 1
        return Footprint(grid, values)
    if array.ndim == 2 and array.shape[0] == 2 * array.shape[1] and array.shape[1] % 180 == 0:
        return Footprint(VastGrid(array.shape[1] // 180), array.ravel())
    if array.ndim == 1:
        raise ValueError("a bare array does not state its HEALPix ordering. Save it as a FITS map.")
    raise ValueError(
        f"an array of shape {array.shape} is not a VAST mask, which is (360 n, 180 n)."
    )


def _fits_mask(path: Path) -> Footprint:
    with open_fits(path) as hdus:
        if hdus[0].header.get("PIXTYPE") == "HEALSPARSE":
            return healsparse_footprint(hdus)
        if any("XCAPS" in hdu.header.values() for hdu in hdus[1:]):
            raise ValueError(MANGLE)
        if "MASK" in hdus and hdus["MASK"].is_image:
            array = hdus["MASK"].data
            return (
                _vast(array)
                if array.ndim > 1
                else Footprint(Healpix(_nside(len(array)), "ring"), array)
            )
        if maps := [hdu for hdu in hdus[1:] if "NSIDE" in hdu.header and not hdu.is_image]:
            return _choose_map(maps)
    raise ValueError("neither a HEALPix map nor a VAST mask. Check the path.")


def read_mask(path: PathLike) -> Footprint:
    path = existing(path)
    with naming(path), unpacked(path) as (kind, source):
        if kind not in ("fits", "npy"):
            raise ValueError(
                "a mask must be a HEALPix or HealSparse FITS map, or VAST's as FITS or .npy."
            )
        # Warnings are silenced while a FITS file is open.
        with held_notices() as notes:
            footprint = _fits_mask(source) if kind == "fits" else _vast(load_npy(source))
    for note in notes:
        notice(f"{path}: {note}")
    return footprint


def is_mask(path: PathLike) -> bool:
    """Whether a file is meant as a mask, be it sound or not."""
    if not Path(path).is_file():
        return False
    path = existing(path)
    with naming(path), unpacked(path) as (kind, source):
        if kind == "npy":
            shape = load_npy(source).shape
            return shape[:2] == (1, 2) or (len(shape) == 2 and shape[0] == 2 * shape[1] >= 360)
        if kind != "fits":
            return False
        with open_fits(source) as hdus:
            names = {str(v).upper() for hdu in hdus for k, v in hdu.header.items() if "TTYPE" in k}
            marked = "MASK" in hdus or any("NSIDE" in hdu.header for hdu in hdus)
            return "XCAPS" in names or (marked and not names & {"RA", "X"})
