"""Files that are recognised and not read, with what to do instead."""

import re
from pathlib import Path

MANGLE = """this is a mask of mangle polygons, which is not read. With pymangle and healpy, make a map of it:
    import healpy, numpy, pymangle
    ra, dec = healpy.pix2ang(1024, numpy.arange(12 * 1024**2), lonlat=True)
    healpy.write_map("mask.fits", pymangle.Mangle("mask.ply").weight(ra, dec).astype("f4"))
A FITS file of polygons has a twin in text, .ply. Or give the survey's randoms in place of a mask."""
BIGFILE = """this is a bigfile catalogue, which is not read. With the bigfile package, convert it:
    import bigfile, numpy
    with bigfile.File({folder!r}) as file:
        numpy.savez("tracers.npz", positions=file[{column!r}][:], box=file["Header"].attrs["BoxSize"])
FastPM's lengths are in Mpc/h; for MP-Gadget's, add length_unit='kpc/h'."""
SIGNATURES = {
    bytes.fromhex(
        "d0d0c0c0cedadefa"
    ): "Rockstar's binary format is not read. Use its out_N.list file.",
    **dict.fromkeys(
        [bytes([0x80, protocol]) for protocol in range(2, 6)],
        "this is a pickle, which is never loaded. Save the array with numpy.save.",
    ),
    **dict.fromkeys(
        [b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"\x1f\x8b"],
        "only gzip compression, once over, is read. Unpack the file first.",
    ),
    b"\xd0\xcf\x11\xe0": "this is a spreadsheet. Save the table as CSV.",
    b"ARROW1": "Feather is not read. Save the table as Parquet.",
    b"<?xml": "XML and VOTables are not read. Load it with astropy.table, and save it as FITS.",
    b"version https://git-lfs": "this is a Git LFS pointer, not the data. Run git lfs pull.",
}


def refusal(head: bytes) -> str | None:
    """Why a file that begins so is not read."""
    if re.match(rb"\s*\d+\s+polygons\b", head) or re.search(rb"(?m)^polygon\s+\d+\s*\(", head):
        return MANGLE
    return next((why for start, why in SIGNATURES.items() if head.startswith(start)), None)


def check_not_bigfile(path: Path) -> None:
    """A bigfile is a folder of columns, each a folder with a file named header."""
    if path.is_dir():
        near = [path, path.parent, path.parent.parent]
    else:
        near = list(path.parents[:3]) if path.with_name("attr-v2").exists() else []
    for folder in near:
        columns = sorted(folder.glob("*/Position/header")) + sorted(folder.glob("Position/header"))
        if columns and ((folder / "Header").is_dir() or folder == path):
            column = columns[-1].parent.relative_to(folder).as_posix()
            raise ValueError(f"{path}: {BIGFILE.format(folder=str(folder), column=column)}")
