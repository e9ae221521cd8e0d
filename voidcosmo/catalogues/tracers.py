"""Tracers in memory: in a box, or on the sky."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..geometry.box import Box, enclose, extent
from ..geometry.sky import check_sky
from ..support.checks import Array, check_flag, check_memory, check_redshift, check_rows
from .arrays import as_column, as_points, as_weights, set_fields
from .source import Source

NO_BOX = "no box size is stated. Give the side in Mpc/h with box= (--box)."


def _check_space(value: object) -> bool | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, str) or value not in ("x", "y", "z"):
        raise ValueError(f'redshift_space must be true, false, "x", "y" or "z", not {value!r}')
    return True if value == "z" else value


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
    redshift_space : whether the positions include peculiar velocities; or the axis along which
        they do, "x", "y" or "z". True means "z".

    Attributes
    ----------
    bounds : the box, with its origin and whether it is periodic.
    extent : the tracers' lowest and highest coordinate on each axis.
    """

    positions: Array
    box: Any = None
    redshift: float | None = None
    weights: Array | None = field(default=None, kw_only=True)
    velocities: Array | None = field(default=None, kw_only=True)
    periodic: bool = field(default=True, kw_only=True)
    origin: Any = field(default=None, kw_only=True)
    redshift_space: bool | str = field(default=False, kw_only=True)
    source: Source = field(default=Source(), kw_only=True, repr=False)
    bounds: Box = field(init=False, repr=False)
    extent: tuple[Array, Array] = field(init=False, repr=False)

    def __post_init__(self) -> None:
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
        set_fields(self, redshift_space=_check_space(self.redshift_space))
        bounds = enclose(low, high, self.box, self.origin, check_flag("periodic", self.periodic))
        side = bounds.size[0] if len(set(bounds.size)) == 1 else np.array(bounds.size)
        set_fields(self, positions=positions, box=side, bounds=bounds, extent=(low, high))
        set_fields(self, weights=as_weights(self.weights, len(positions)))
        if self.redshift is not None:
            set_fields(self, redshift=check_redshift(self.redshift))
        if self.velocities is not None:
            velocities = as_points("velocities", self.velocities)
            if len(velocities) != len(positions):
                raise ValueError("there must be one velocity for each position")
            check_rows("velocities", np.isfinite(velocities), "finite, not NaN or infinite")
            set_fields(self, velocities=velocities)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def line_of_sight(self) -> int | None:
        """The axis, 0 to 2, along which positions include velocities; None in real space."""
        if isinstance(self.redshift_space, str):
            return "xyz".index(self.redshift_space)
        return 2 if self.redshift_space else None

    @property
    def _bounds(self) -> Box:
        return self.bounds

    @property
    def _extent(self) -> tuple[Array, Array]:
        return self.extent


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
        set_fields(
            self, **{n: as_column(n, getattr(self, n), rows) for n in ("ra", "dec", "redshift")}
        )
        set_fields(self, weights=as_weights(self.weights, rows))
        check_sky(self.ra, self.dec, self.redshift)

    def __len__(self) -> int:
        return len(self.ra)
