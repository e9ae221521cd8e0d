"""Tracers in memory: in a box, or on the sky."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.box import Box, enclose, extent
from ..geometry.sky import check_sky
from ..support.checks import Array, check_flag, check_redshift, check_rows
from ..support.resources import check_memory
from ..tables.memory import column_keys
from ..tables.weights import WeightOption
from .arrays import (
    Tabular,
    as_column,
    as_numbers,
    as_points,
    as_velocities,
    as_weights,
    set_fields,
    span,
    summary,
)
from .from_table import tracer_fields
from .repeats import note_repeats
from .source import Source

NO_BOX = "no box size is stated. Give the side in Mpc/h with box= (--box)."


def _check_space(value: object) -> bool | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, str) or value not in ("x", "y", "z"):
        raise ValueError(f'redshift_space must be true, false, "x", "y" or "z", not {value!r}')
    return True if value == "z" else value


def _names_columns(weights: object) -> bool:
    names = weights if isinstance(weights, list | tuple) else [weights]
    return all(isinstance(name, str) for name in names)


@dataclass(frozen=True, eq=False, repr=False)
class Tracers:
    """Galaxies, haloes or particles in a box.

    Parameters
    ----------
    positions : (N, 3) array, or table
        In comoving Mpc/h. A DataFrame or an Astropy table is read as its file would be, with its
        units and weights.
    box : float, or three
        The side in Mpc/h.
    redshift : float, optional
        Needed to fit the voids, but not to clean them.
    weights : (N,) array, optional
        In any unit. With a table, also a column's name, a list of names, or "none".
    velocities : (N, 3) array, optional
        Peculiar velocities in km/s, for `to_redshift_space`.
    periodic : bool
        If false, a void must lie wholly inside the box.
    origin : float, or three, optional
        The box's lowest corner in Mpc/h; by default 0, -box/2 or wherever the tracers are.
    redshift_space : bool, or "x", "y" or "z"
        Whether the positions include peculiar velocities, or along which axis. True means "z".
        A column named like Z_RSD says so by itself.
    source : Source
        The files that it was read from; the readers fill it in.

    Attributes
    ----------
    bounds : Box
        The box, with its origin and whether it is periodic.
    extent : two arrays
        The tracers' lowest and highest coordinate on each axis.
    repeated : float
        The share of rows that are duplicates; 0 unless it is clearly more than chance.

    Examples
    --------
    >>> positions = np.random.default_rng(0).uniform(0, 100, (1000, 3))
    >>> vc.Tracers(positions, box=100, redshift=0.5)
    <Tracers: 1,000 in a periodic box of 100 Mpc/h, z = 0.5, mean separation 10 Mpc/h>
    """

    positions: Array
    box: float | Array = None  # type: ignore[assignment]
    redshift: float | None = None
    weights: Array | None = field(default=None, kw_only=True)
    velocities: Array | None = field(default=None, kw_only=True)
    periodic: bool = field(default=True, kw_only=True)
    origin: ArrayLike | None = field(default=None, kw_only=True)
    redshift_space: bool | str = field(default=False, kw_only=True)
    source: Source = field(default=Source(), kw_only=True)
    bounds: Box = field(init=False)
    extent: tuple[Array, Array] = field(init=False)
    repeated: float = field(init=False)

    if TYPE_CHECKING:
        # It accepts more than it holds.
        def __init__(
            self,
            positions: ArrayLike | Tabular,
            box: ArrayLike | None = None,
            redshift: float | None = None,
            *,
            weights: ArrayLike | WeightOption | None = None,
            velocities: ArrayLike | Tabular | None = None,
            periodic: bool = True,
            origin: ArrayLike | None = None,
            redshift_space: bool | str = False,
            source: Source = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        if column_keys(self.positions) is not None:
            self._take_table()
        positions = as_points("positions", self.positions)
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
        for name in ("box", "origin"):
            if hasattr(getattr(self, name), "unit"):
                set_fields(self, **{name: as_numbers(name, getattr(self, name))})
        set_fields(self, redshift_space=_check_space(self.redshift_space))
        bounds = enclose(low, high, self.box, self.origin, check_flag("periodic", self.periodic))
        side = bounds.size[0] if len(set(bounds.size)) == 1 else np.array(bounds.size)
        set_fields(self, positions=positions, box=side, bounds=bounds, extent=(low, high))
        set_fields(self, weights=as_weights(self.weights, len(positions)))
        if self.redshift is not None:
            set_fields(self, redshift=check_redshift(self.redshift))
        columns = list(positions.T)
        if self.velocities is not None:
            velocities = as_velocities(self.velocities)
            if len(velocities) != len(positions):
                raise ValueError("there must be one velocity for each position")
            check_rows("velocities", np.isfinite(velocities), "finite, not NaN or infinite")
            set_fields(self, velocities=velocities)
            columns += list(velocities.T)
        set_fields(self, repeated=note_repeats(columns, self.source, "tracers"))

    def _take_table(self) -> None:
        """What the user gives beside the table comes first."""
        option: WeightOption | None = None if self.weights is None else "none"
        if self.weights is not None and _names_columns(self.weights):
            option = self.weights  # type: ignore[assignment]
            set_fields(self, weights=None)
        for name, value in tracer_fields(self.positions, option).items():
            if name == "positions" or getattr(self, name) is None or getattr(self, name) is False:
                set_fields(self, **{name: value})

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        sides = " × ".join(f"{side:g}" for side in np.ravel(self.box))
        axis = self.line_of_sight
        return summary(
            self,
            f"{len(self):,} in a {'periodic' if self.periodic else 'walled'} box of {sides} Mpc/h",
            self.redshift is not None and f"z = {self.redshift:.4g}",
            f"mean separation {(self.bounds.volume / len(self)) ** (1 / 3):.3g} Mpc/h",
            self.weights is not None and "weighted",
            self.velocities is not None and "with velocities",
            axis is not None and f"in redshift space along {'xyz'[axis]}",
        )

    @property
    def line_of_sight(self) -> int | None:
        """The axis, 0 to 2, along which positions include velocities; None in real space."""
        if isinstance(self.redshift_space, str):
            return "xyz".index(self.redshift_space)
        return 2 if self.redshift_space else None


@dataclass(frozen=True, eq=False, repr=False)
class SkyTracers:
    """Galaxies or randoms on the sky.

    Parameters
    ----------
    ra, dec : (N,) arrays
        In degrees.
    redshift : (N,) array
        None for randoms that give only the footprint.
    weights : (N,) array, optional
        In any unit.
    source : Source
        The files that it was read from; the readers fill it in.

    Attributes
    ----------
    repeated : float
        The share of rows that are duplicates; 0 unless it is clearly more than chance.

    Examples
    --------
    >>> vc.SkyTracers(ra=[150, 160], dec=[2, 5], redshift=[0.5, 0.6])
    <SkyTracers: 2, RA 150 to 160°, Dec 2 to 5°, z = 0.5 to 0.6>
    """

    ra: Array
    dec: Array
    redshift: Array | None
    weights: Array | None = None
    source: Source = field(default=Source(), kw_only=True)
    repeated: float = field(init=False)

    if TYPE_CHECKING:

        def __init__(
            self,
            ra: ArrayLike,
            dec: ArrayLike,
            redshift: ArrayLike | None,
            weights: ArrayLike | None = None,
            *,
            source: Source = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        rows = np.size(self.ra)
        if not rows:
            raise ValueError("there are no tracers")
        for name in ("ra", "dec", "redshift"):
            set_fields(self, **{name: as_column(name, getattr(self, name), rows)})
        set_fields(self, weights=as_weights(self.weights, rows, self.source.whole))
        # The ends, and some of the redshifts, show as much as all the rows would.
        ends = [np.array([angle.min(), angle.max()]) for angle in (self.ra, self.dec)]
        some = None if self.redshift is None else self.redshift[:: rows // 2000 + 1]
        check_sky(ends[0], ends[1], some)
        columns = [values for values in (self.ra, self.dec, self.redshift) if values is not None]
        set_fields(self, repeated=note_repeats(columns, self.source, "tracers"))

    def __len__(self) -> int:
        return len(self.ra)

    def __repr__(self) -> str:
        return summary(
            self,
            f"{len(self):,}",
            f"RA {span(self.ra)}°",
            f"Dec {span(self.dec)}°",
            "no redshifts" if self.redshift is None else f"z = {span(self.redshift)}",
            self.weights is not None and "weighted",
        )
