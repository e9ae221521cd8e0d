"""Telling a non-linear power spectrum from a linear one, by its shape alone."""

import numpy as np

from ..support.checks import Array, notice

# In h/Mpc. The ranges are wide enough to average over the baryon wiggles.
EDGES = (0.02, 0.1, 0.35, 1.0)


def slopes(k: Array, power: Array) -> Array:
    """dlnP/dlnk in each range, by least squares."""
    grids = np.linspace(np.log(EDGES[:-1]), np.log(EDGES[1:]), 60, axis=1)
    values = np.interp(grids, np.log(k), np.log(power))
    return np.array([np.polyfit(x, y, 1)[0] for x, y in zip(grids, values, strict=True)])


def check_linear(k: Array, power: Array) -> None:
    """A linear spectrum steepens all the way to k = 1 h/Mpc, where haloes flatten a non-linear one.

    A spectrum without a turnover, such as a power law, is not judged. Nor is an invalid table.
    """
    rising = len(k) >= 10 and (np.diff(k) > 0).all() and 0 < k[0] <= EDGES[0] and k[-1] >= EDGES[-1]
    if not (rising and np.isfinite(power).all() and (power > 0).all()):
        return
    large, middle, small = slopes(k, power)
    if middle > large - 0.15 or small < -1.85:
        return
    found = (
        f"its slope is {middle:.2f} at k = 0.1 to 0.35 h/Mpc and {small:.2f} from there to 1, "
        f"where a linear spectrum steepens to about {min(middle - 0.4, -2.0):.1f}"
    )
    fix = "Give the linear spectrum at z = 0, made with halofit or HMcode switched off."
    # The second steepening over the first: 0.4 to 0.6 if linear, for omegam from 0.15 to 0.55.
    bend = (middle - small) / (large - middle)
    if bend < 0.15:
        raise ValueError(f"power looks non-linear: {found}. {fix}")
    if bend < 0.3:
        notice(f"power may be non-linear: {found}. {fix}")
