"""HealSparse maps: blocks of nested HEALPix pixels, stored only where the map has values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry.footprint import Footprint
from ...geometry.pixels import Healpix
from ...support.checks import Array
from ...support.resources import check_memory

# Finer pixels, under an arcminute, are averaged into these.
FINEST_NSIDE = 4096


@dataclass(frozen=True, eq=False)
class SparseHealpix:
    """Pixel p is stored at p + offsets[p // block]. The first block stands for all the empty sky."""

    nside: int
    offsets: Array

    def __repr__(self) -> str:
        return f"HealSparse(nside={self.nside})"

    @property
    def block(self) -> int:
        return 12 * self.nside**2 // len(self.offsets)

    def index(self, ra: Array, dec: Array) -> Array:
        pixels = Healpix(self.nside, "nested").index(ra, dec)
        return pixels + self.offsets[pixels // self.block]

    def cells(self, index: Array) -> tuple[Array, Array, Array]:
        places = self.offsets // self.block + np.arange(len(self.offsets))
        owners = np.zeros(places.max() + 1, np.int64)
        owners[places] = np.arange(len(places))
        return Healpix(self.nside, "nested").cells(
            index - self.offsets[owners[index // self.block]]
        )


def _completeness(hdu: Any, stored: Array) -> Array:
    """Of the pixels in some stored values: a fraction, or whether any bit is set."""
    header = hdu.header
    if header.get("BITPACK"):
        return np.unpackbits(stored.view(np.uint8), bitorder="little")
    if header.get("WIDEMASK"):
        return stored.reshape(-1, header["WWIDTH"]).max(axis=1) > 0
    valid = stored != stored.dtype.type(header.get("SENTINEL", 0))
    return (
        np.where(valid & (stored > 0), stored, 0)
        if stored.dtype.kind == "f"
        else valid & (stored != 0)
    )


def healsparse_footprint(hdus: Any) -> Footprint:
    hdu, offsets = hdus["SPARSE"], np.asarray(hdus["COV"].data, np.int64)
    nside, coarse = int(hdu.header["NSIDE"]), int(hdus["COV"].header["NSIDE"])
    if not 0 < coarse <= nside <= 2**20 or nside & (nside - 1) or len(offsets) != 12 * coarse**2:
        raise ValueError("the HealSparse map's two NSIDEs do not fit its data. Write it again.")
    if hdu.is_image:
        check_memory(np.prod(hdu.shape, dtype=float) * abs(hdu.header["BITPIX"]) / 4, "reading it")
    try:
        stored = np.ravel(hdu.data if hdu.is_image else hdu.data[hdu.header["PRIMARY"]])
    except Exception as error:  # Each of Astropy's decompressors has a kind of its own.
        raise ValueError(f"the map's values are damaged ({error}). Copy it again.") from None
    block = (nside // coarse) ** 2
    places, remainders = np.divmod(offsets + block * np.arange(len(offsets)), block)
    blocks = int(places.max()) + 1
    if remainders.any() or places.min() < 0 or len(stored) % blocks:
        raise ValueError("the HealSparse map's index does not fit its values. Write it again.")
    kept = min(nside, max(FINEST_NSIDE, coarse))
    kept_block = (kept // coarse) ** 2
    values = np.zeros((blocks, kept_block), np.float32)
    for place, part in enumerate(np.split(stored, blocks)[1:], 1):
        values[place] = (
            _completeness(hdu, part).reshape(kept_block, block // kept_block).mean(axis=1)
        )
    pixels = SparseHealpix(kept, (places - np.arange(len(places))) * kept_block)
    return Footprint(pixels, values.ravel())
