"""Tracers and voids in memory."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..geometry.box import Box, enclose, extent
from ..geometry.region import Region, tuples
from ..geometry.sky import check_sky
from ..support.checks import (
    Array,
    check_flag,
    check_memory,
    check_number,
    check_redshift,
    check_rows,
)

NO_BOX = "no box size is stated. Give the side in Mpc/h with box= (--box)."


@dataclass(frozen=True)
class Source:
    """The files that a catalogue was read from, and what they say of its box, in Mpc/h."""

    paths: tuple[str, ...] = ()
    box: Any = None

    def __str__(self) -> str:
        return self.paths[0] if self.paths else ""


def _numbers(name: str, values: Any) -> Array:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries. Remove those rows.")
    if str(getattr(values, "unit", None) or "") not in ("", "Mpc / littleh", "deg", "km / s"):
        raise ValueError(f"{name} carries the unit {values.unit}. Pass plain numbers, in Mpc/h.")
    try:
        array = np.asarray(values)
        return array if array.dtype in (np.float32, np.float64) else array.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers") from None


def _points(name: str, values: Any) -> Array:
    names = getattr(getattr(values, "dtype", None), "names", None) or getattr(values, "columns", ())
    named = {str(n).lower(): n for n in (values if isinstance(values, dict) else names)}
    if {"x", "y", "z"} <= set(named):
        values = np.column_stack([_numbers(name, values[named[axis]]) for axis in "xyz"])
    points = _numbers(name, values)
    if points.ndim != 2 or points.shape[1] != 3:
        raise ValueError(f"{name} must have shape (N, 3), not {points.shape}")
    return points


def _column(name: str, values: Any, rows: int, positive: bool = False) -> Array | None:
    if values is None:
        return None
    column = _numbers(name, values).astype(float, copy=False)
    if column.shape != (rows,):
        raise ValueError(f"{name} must have shape ({rows},), not {column.shape}")
    check_rows(name, np.isfinite(column), "finite, not NaN or infinite")
    if positive:
        check_rows(name, column > 0, "positive")
    return column


def _weights(values: Any, rows: int) -> Array | None:
    weights = _column("weights", values, rows)
    if weights is not None:
        check_rows("weights", weights >= 0, "zero or positive")
        if not weights.any():
            raise ValueError("all the weights are zero. Check which column is read.")
    return weights


def _set(record: object, **values: Any) -> None:
    for name, value in values.items():
        object.__setattr__(record, name, value)


@dataclass(frozen=True, eq=False)
class Tracers:
    """Galaxies, haloes or particles in a box.

    Parameters
    ----------
    positions : (N, 3) array, or a table with columns x, y and z, in comoving Mpc/h.
    box : the side in Mpc/h, or three sides.
    redshift : needed to fit the voids, but not to clean them.
    weights : (N,) array, in any unit.
    velocities : (N, 3) peculiar velocities in km/s, for `to_redshift_space`.
    periodic : if false, a void must lie wholly inside the box.
    origin : the box's lowest corner in Mpc/h; by default 0, -box/2 or wherever the tracers are.
    redshift_space : whether the positions include peculiar velocities.
    """

    positions: Array
    box: Any = None
    redshift: float | None = None
    weights: Array | None = field(default=None, kw_only=True)
    velocities: Array | None = field(default=None, kw_only=True)
    periodic: bool = field(default=True, kw_only=True)
    origin: Any = field(default=None, kw_only=True)
    redshift_space: bool = field(default=False, kw_only=True)
    source: Source = field(default=Source(), kw_only=True, repr=False)
    _bounds: Box = field(init=False, repr=False)
    _extent: tuple[Array, Array] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        positions = _points("positions", self.positions)
        if not len(positions):
            raise ValueError("there are no tracers")
        if not positions.flags.owndata and len(positions) > 10**8:
            # A view or a memory map can be far larger than memory, and slow even to scan.
            check_memory(2 * positions.nbytes, f"cleaning {len(positions):,} tracers")
        low, high = extent(positions)
        if not np.isfinite([low, high]).all():
            check_rows("positions", np.isfinite(positions), "finite, not NaN or infinite")
        if self.box is None:
            raise ValueError(NO_BOX)
        check_flag("redshift_space", self.redshift_space)
        bounds = enclose(low, high, self.box, self.origin, check_flag("periodic", self.periodic))
        side = bounds.size[0] if len(set(bounds.size)) == 1 else np.array(bounds.size)
        _set(self, positions=positions, box=side, _bounds=bounds, _extent=(low, high))
        _set(self, weights=_weights(self.weights, len(positions)))
        if self.redshift is not None:
            _set(self, redshift=check_redshift(self.redshift))
        if self.velocities is not None:
            velocities = _points("velocities", self.velocities)
            if len(velocities) != len(positions):
                raise ValueError("there must be one velocity for each position")
            check_rows("velocities", np.isfinite(velocities), "finite, not NaN or infinite")
            _set(self, velocities=velocities)

    def __len__(self) -> int:
        return len(self.positions)


@dataclass(frozen=True, eq=False)
class SkyTracers:
    """Galaxies or randoms on the sky: `ra` and `dec` in degrees, redshifts, optional weights.

    Randoms that give only the footprint may have None for `redshift`.
    """

    ra: Array
    dec: Array
    redshift: Any
    weights: Array | None = None
    source: Source = field(default=Source(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        rows = np.size(self.ra)
        if not rows:
            raise ValueError("there are no tracers")
        _set(self, **{n: _column(n, getattr(self, n), rows) for n in ("ra", "dec", "redshift")})
        _set(self, weights=_weights(self.weights, rows))
        check_sky(self.ra, self.dec, self.redshift)

    def __len__(self) -> int:
        return len(self.ra)


@dataclass(frozen=True)
class Record:
    """How a catalogue was cleaned. The likelihood reads this, so that the model matches the data.

    `settings` holds the options of `clean`, `region` the volume, redshift and tracer density, and
    `removed` how many of the `started` voids each step took out.
    """

    settings: dict[str, Any]
    region: Region
    started: int
    removed: dict[str, int]

    @property
    def threshold(self) -> float:
        return check_number("threshold", self.settings["threshold"])

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Record":
        settings = {key: tuples(value) for key, value in stored["settings"].items()}
        return cls(
            settings, Region.from_dict(stored["region"]), stored["started"], stored["removed"]
        )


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
    source: Source = field(default=Source(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.centres is not None:
            _set(self, centres=_points("centres", self.centres).astype(float, copy=False))
            if len(self.centres):
                check_rows("centres", np.isfinite(self.centres), "finite, not NaN or infinite")
        elif self.ra is None or self.dec is None or self.redshift is None:
            raise ValueError("voids need centres, or ra, dec and redshift")
        for name in VOID_COLUMNS:
            _set(self, **{name: _column(name, getattr(self, name), len(self), name == "radii")})
        if self.input_index is not None:
            _set(self, input_index=self.input_index.astype(np.int64))

    def __len__(self) -> int:
        return len(self.centres if self.centres is not None else np.atleast_1d(self.ra))  # type: ignore[arg-type]

    def __getitem__(self, rows: Any) -> "Voids":
        """Some of the voids. The record is dropped, since it describes the whole catalogue."""
        arrays = {name: getattr(self, name) for name in ("centres", *VOID_COLUMNS)}
        chosen = {name: array[rows] for name, array in arrays.items() if array is not None}
        return dataclasses.replace(self, **chosen, record=None, steps={})
