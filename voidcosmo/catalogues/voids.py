"""Voids in memory."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..support.checks import Array, check_rows
from .arrays import as_column, as_points, set_fields
from .record import Record
from .source import Source

VOID_COLUMNS = ("radii", "central_density", "contrast", "input_index", "ra", "dec", "redshift")


@dataclass(frozen=True, eq=False)
class Voids:
    """Voids from a finder, or from `clean`. Each array has one row for each void.

    Parameters
    ----------
    centres : (M, 3) array in comoving Mpc/h; None if the voids have only sky coordinates.
    radii : in Mpc/h.
    central_density, contrast : the central density over the mean, and the wall's over the inside's.
    input_index : the row, counted from 0, of the input void that a cleaned one came from; -1 for
        a density minimum.
    ra, dec, redshift : for a survey; angles in degrees.
    record : how `clean` made the catalogue.
    steps : the radii after each step of `clean`; not stored in files.
    summits : the centres and radii of the maximal spheres before overlaps were removed; not
        stored in files.
    """

    centres: Any
    radii: Any = None
    central_density: Array | None = field(default=None, kw_only=True)
    contrast: Array | None = field(default=None, kw_only=True)
    input_index: Array | None = field(default=None, kw_only=True)
    ra: Array | None = field(default=None, kw_only=True)
    dec: Array | None = field(default=None, kw_only=True)
    redshift: Array | None = field(default=None, kw_only=True)
    record: Record | None = field(default=None, kw_only=True)
    steps: dict[str, Array] = field(default_factory=dict, kw_only=True, repr=False)
    summits: tuple[Array, Array] | None = field(default=None, kw_only=True, repr=False)
    source: Source = field(default=Source(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.centres is not None:
            set_fields(self, centres=as_points("centres", self.centres).astype(float, copy=False))
            if len(self.centres):
                check_rows("centres", np.isfinite(self.centres), "finite, not NaN or infinite")
        elif self.ra is None or self.dec is None or self.redshift is None:
            raise ValueError("voids need centres, or ra, dec and redshift")
        for name in VOID_COLUMNS:
            set_fields(
                self, **{name: as_column(name, getattr(self, name), len(self), name == "radii")}
            )
        if self.input_index is not None:
            set_fields(self, input_index=self.input_index.astype(np.int64))

    def __len__(self) -> int:
        return len(self.centres if self.centres is not None else np.atleast_1d(self.ra))  # type: ignore[arg-type]

    def __getitem__(self, rows: Any) -> "Voids":
        """Some of the voids. The record is dropped, since it describes the whole catalogue."""
        arrays = {name: getattr(self, name) for name in ("centres", *VOID_COLUMNS)}
        chosen = {name: array[rows] for name, array in arrays.items() if array is not None}
        return dataclasses.replace(self, **chosen, record=None, steps={}, summits=None)
