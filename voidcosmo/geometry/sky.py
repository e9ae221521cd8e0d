"""Between sky coordinates and Cartesian ones, with x towards RA 0 and z towards Dec +90."""

import numpy as np

from ..support.checks import Array

AXES = ("x", "y", "z")


def check_axis(axis: object) -> int:
    """A box's line of sight, by name or by number, as 0, 1 or 2."""
    if isinstance(axis, str) and axis in AXES:
        return AXES.index(axis)
    if isinstance(axis, int | np.integer) and not isinstance(axis, bool) and 0 <= axis <= 2:
        return int(axis)
    raise ValueError(f"axis must be 'x', 'y' or 'z', or 0, 1 or 2, not {axis!r}")


def to_cartesian(ra: Array, dec: Array, distance: Array | float = 1.0) -> Array:
    ra, dec = np.radians(ra), np.radians(dec)
    across = distance * np.cos(dec)
    return np.column_stack([across * np.cos(ra), across * np.sin(ra), distance * np.sin(dec)])


def to_sky(points: Array) -> tuple[Array, Array, Array]:
    """RA and Dec in degrees, and the distance."""
    x, y, z = points.T
    across = x * x + y * y
    ra = np.degrees(np.arctan2(y, x))
    ra += 360 * (ra < 0)
    return ra, np.degrees(np.arctan2(z, np.sqrt(across))), np.sqrt(across + z * z)


def check_sky(ra: Array, dec: Array, redshift: Array | None) -> None:
    """Refuse coordinates that cannot be degrees and redshifts."""
    if dec.max() > 90 or dec.min() < -90:
        fix = "RA and Dec look swapped" if np.abs(ra).max() <= 90 else "it must be in degrees"
        raise ValueError(f"Dec reaches {np.abs(dec).max():.4g}: {fix}. Check the columns.")
    if ra.max() > 720 or ra.min() < -720:
        raise ValueError(f"RA reaches {np.abs(ra).max():.4g}, but must be in degrees.")
    if redshift is not None and 2 * np.count_nonzero(redshift > 20) > len(redshift):
        raise ValueError(
            f"the redshifts reach {redshift.max():.6g}, so they look like cz in km/s. Name the "
            "column cz (with columns=), or divide it by 299792.458."
        )


def could_be_radians(ra: Array, dec: Array) -> bool:
    return bool(np.abs(ra).max() <= 2 * np.pi + 1e-6 and np.abs(dec).max() <= np.pi / 2 + 1e-6)
