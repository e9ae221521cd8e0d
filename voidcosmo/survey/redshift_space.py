"""Moving a box into redshift space."""

import dataclasses

import numpy as np

from ..catalogues.tracers import Tracers
from ..geometry.sky import AXES, check_axis
from ..support.checks import Array, naming, notice
from ..theory.background import expansion
from .distances import check_fiducial

# The dispersion of peculiar velocities along one axis, in km/s, lies well within these.
SLOWEST, FASTEST = 40.0, 2000.0


def odd_velocities(velocities: Array) -> str:
    """What to tell the user if these cannot be one component of velocities in km/s; otherwise nothing."""
    some = velocities[:: len(velocities) // 100_000 + 1].astype(float)
    speed = float(np.sqrt(np.mean(some**2)))
    if SLOWEST < speed < FASTEST:
        return ""
    if speed == 0:
        return "The velocities are all zero, so they leave the tracers in real space. Check the columns."
    if speed > FASTEST:
        guess = "m/s" if SLOWEST < speed / 1000 < FASTEST else "another unit"
    else:
        guess = "Mpc/h, as displacements" if speed > 0.3 else "another unit"
    return (
        f"The velocities' root mean square is {speed:.3g}, where a few hundred km/s is usual, so the "
        f"shift into redshift space is wrong. Are they in {guess}? Give peculiar velocities in km/s."
    )


def to_redshift_space(
    tracers: Tracers, omegam: float, axis: int | str = 2, *, w: float = -1.0, wa: float = 0.0
) -> Tracers:
    """Shift each tracer along one axis by its peculiar velocity over aH.

    Parameters
    ----------
    tracers : Tracers
        A periodic box in real space, with velocities in km/s and a redshift.
    omegam : float
        Ω_m of the simulation, which is taken to be flat.
    axis : {"x", "y", "z", 0, 1, 2}
        The line of sight.
    w, wa : float
        The simulation's dark energy: w(a) = w + wa (1 - a).

    Returns
    -------
    Tracers
        The shifted tracers, whose `redshift_space` records the axis.

    Examples
    --------
    >>> tracers = vc.read_tracers("snapshot.hdf5", velocities=True)
    >>> observed = vc.to_redshift_space(tracers, omegam=0.31, axis="x")
    """
    axis, fiducial = check_axis(axis), check_fiducial({"omegam": omegam, "w": w, "wa": wa})
    with naming(tracers.source):
        if tracers.velocities is None or tracers.redshift is None:
            raise ValueError(
                "redshift space needs velocities and a redshift. Read with velocities=True; or, if "
                "the positions are shifted already, say redshift_space = true."
            )
        if tracers.redshift_space or not tracers.periodic:
            raise ValueError(
                "only a periodic box in real space can be shifted. A column named like Z_RSD is "
                "shifted already."
            )
    if odd := odd_velocities(tracers.velocities[:, axis]):
        notice(f"{tracers.source}: {odd}" if tracers.source.paths else odd)
    hubble = 100 * expansion(fiducial, tracers.redshift)
    box, positions = tracers.bounds, tracers.positions.copy()
    along = positions[:, axis] + tracers.velocities[:, axis] * (1 + tracers.redshift) / hubble
    positions[:, axis] = (along - box.origin[axis]) % box.size[axis] + box.origin[axis]
    return dataclasses.replace(
        tracers, positions=positions, origin=box.origin, redshift_space=AXES[axis]
    )
