"""Voids in memory."""

import dataclasses
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import HIGHEST_STATED_REDSHIFT, Array, check_rows, require
from ..tables.memory import column_keys
from .arrays import Tabular, as_column, as_points, set_fields, span, summary
from .from_table import void_table_fields
from .record import Record
from .repeats import note_repeats
from .source import Source
from .stamp import KEY, make_stamp

if TYPE_CHECKING:
    from astropy.table import Table
    from pandas import DataFrame

VOID_COLUMNS = ("radii", "central_density", "contrast", "input_index", "ra", "dec", "redshift")
UNITS = {"x": "Mpc/h", "y": "Mpc/h", "z": "Mpc/h", "radius": "Mpc/h", "ra": "deg", "dec": "deg"}


@dataclass(frozen=True, eq=False, repr=False)
class Voids:
    """Voids from a finder, or from `clean`. Each array has one row for each void.

    Parameters
    ----------
    centres : (M, 3) array, or table
        In comoving Mpc/h; None if the voids have only sky coordinates. A DataFrame or an Astropy
        table is read as its file would be, with its radii and units.
    radii : (M,) array, optional
        In Mpc/h.
    central_density, contrast : (M,) arrays, optional
        The central density over the mean, and the wall's over the inside's.
    input_index : (M,) array, optional
        The row, counted from 0, of the input void that a cleaned one came from; -1 for a density
        minimum.
    ra, dec, redshift : (M,) arrays, optional
        For a survey; angles in degrees.
    record : Record
        How `clean` made the catalogue.
    steps : dict
        The radii after each step of `clean`; not stored in files.
    source : Source
        The files that it was read from; the readers fill it in.

    Examples
    --------
    >>> voids = vc.Voids([[10, 20, 30], [60, 70, 80]], radii=[12, 25])
    >>> voids[voids.radii > 20]
    <Voids: 1, radii 25 to 25 Mpc/h, not cleaned>
    """

    centres: Array
    radii: Array = None  # type: ignore[assignment]
    central_density: Array | None = field(default=None, kw_only=True)
    contrast: Array | None = field(default=None, kw_only=True)
    input_index: Array | None = field(default=None, kw_only=True)
    ra: Array | None = field(default=None, kw_only=True)
    dec: Array | None = field(default=None, kw_only=True)
    redshift: Array | None = field(default=None, kw_only=True)
    record: Record | None = field(default=None, kw_only=True)
    steps: dict[str, Array] = field(default_factory=dict, kw_only=True)
    source: Source = field(default=Source(), kw_only=True)

    if TYPE_CHECKING:
        # It accepts more than it holds.
        def __init__(
            self,
            centres: ArrayLike | Tabular | None,
            radii: ArrayLike | None = None,
            *,
            central_density: ArrayLike | None = None,
            contrast: ArrayLike | None = None,
            input_index: ArrayLike | None = None,
            ra: ArrayLike | None = None,
            dec: ArrayLike | None = None,
            redshift: ArrayLike | None = None,
            record: Record | None = None,
            steps: dict[str, Array] = ...,
            source: Source = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        if column_keys(self.centres) is not None:
            for name, value in void_table_fields(self.centres, self.radii is not None).items():
                if name == "centres" or getattr(self, name) is None:
                    set_fields(self, **{name: value})
        if self.centres is not None:
            set_fields(self, centres=as_points("centres", self.centres).astype(float, copy=False))
            if len(self.centres):
                check_rows("centres", np.isfinite(self.centres), "finite, not NaN or infinite")
        elif self.ra is None or self.dec is None or self.redshift is None:
            raise ValueError("voids need centres, or ra, dec and redshift")
        for name in VOID_COLUMNS:
            set_fields(self, **{name: as_column(name, getattr(self, name), len(self))})
        if self.radii is not None:
            check_rows("radii", self.radii > 0, "positive")
        if self.redshift is not None:
            possible = np.abs(self.redshift) <= HIGHEST_STATED_REDSHIFT
            check_rows("redshift", possible, f"at most {HIGHEST_STATED_REDSHIFT:g}")
        if self.input_index is not None:
            check_rows("input_index", np.abs(self.input_index) < 2**62, "a row's number")
            set_fields(self, input_index=self.input_index.astype(np.int64))
        measured = [values for name, values in columns_of(self).items() if name != "input_index"]
        note_repeats(measured, self.source, "voids")

    def __len__(self) -> int:
        return len(self.centres if self.centres is not None else np.atleast_1d(self.ra))

    def __getitem__(self, rows: Any) -> "Voids":
        """Some of the voids. The record is dropped, since it describes the whole catalogue."""
        arrays = {name: getattr(self, name) for name in ("centres", *VOID_COLUMNS)}
        chosen = {name: array[rows] for name, array in arrays.items() if array is not None}
        return dataclasses.replace(self, **chosen, record=None, steps={})

    def __repr__(self) -> str:
        history = "not cleaned"
        if self.record is not None:
            recipe = self.record.settings.get("recipe")
            history = f"cleaned by the {recipe} recipe at a threshold of {self.record.threshold:g}"
        return summary(
            self,
            f"{len(self):,}",
            "no radii" if self.radii is None else len(self) and f"radii {span(self.radii)} Mpc/h",
            self.redshift is not None and len(self) and f"z = {span(self.redshift)}",
            history,
        )

    def to_table(self) -> "Table":
        """The voids as an Astropy table, with the columns of our files and their units.

        Lengths are in Mpc/littleh. The table's `meta` holds the record of the cleaning.

        Examples
        --------
        >>> vc.Voids([[10, 20, 30]], radii=[12]).to_table().colnames
        ['x', 'y', 'z', 'radius']
        """
        astropy_table = require("astropy.table", "fits")
        from astropy import units
        from astropy.cosmology import units as cosmology_units

        # So that Astropy can parse the unit again when it reads the table's file.
        units.add_enabled_units([cosmology_units.littleh])
        known = {"Mpc/h": units.Mpc / cosmology_units.littleh, "deg": units.deg}
        columns = columns_of(self)
        stated = {name: known[UNITS[name]] for name in columns if name in UNITS}
        return astropy_table.Table(columns, units=stated, meta=self._metadata())

    def to_pandas(self) -> "DataFrame":
        """The voids as a DataFrame, with the columns of our files, in Mpc/h and degrees.

        Its `attrs` hold the record of the cleaning.

        Examples
        --------
        >>> vc.Voids([[10, 20, 30]], radii=[12]).to_pandas().radius.tolist()
        [12.0]
        """
        frame = require("pandas", "pandas").DataFrame(columns_of(self), copy=True)
        frame.attrs |= self._metadata()
        return frame

    def _metadata(self) -> dict[str, str]:
        return {KEY: make_stamp(len(self), self.record)} if self.record else {}


def columns_of(voids: Voids) -> dict[str, Array]:
    """By the names that they have in files and tables."""
    columns = {} if voids.centres is None else dict(zip("xyz", voids.centres.T, strict=True))
    for name in VOID_COLUMNS:
        if (column := getattr(voids, name)) is not None:
            columns["radius" if name == "radii" else name] = column
    return columns
