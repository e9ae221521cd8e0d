"""Moving a box into redshift space."""

import dataclasses

from ..catalogues.records import Tracers
from ..support.checks import check_number, naming
from ..theory.background import expansion


def to_redshift_space(tracers: Tracers, omegam: float, axis: int = 2) -> Tracers:
    """Shift each tracer along `axis` (0, 1 or 2) by its peculiar velocity over aH.

    `omegam` is that of the simulation, which is taken to be flat ΛCDM.
    """
    with naming(tracers.source):
        if tracers.velocities is None or tracers.redshift is None:
            raise ValueError(
                "redshift space needs velocities and a redshift. Read with velocities=True; or, if "
                "the positions are shifted already, say redshift_space = true."
            )
        if tracers.redshift_space or not tracers.periodic or axis not in (0, 1, 2):
            raise ValueError("only a periodic box in real space can be shifted, on axis 0, 1 or 2")
    hubble = 100 * expansion(
        {"omegam": check_number("omegam", omegam, 0, 1.0001)}, tracers.redshift
    )
    box, positions = tracers._bounds, tracers.positions.copy()
    along = positions[:, axis] + tracers.velocities[:, axis] * (1 + tracers.redshift) / hubble
    positions[:, axis] = (along - box.origin[axis]) % box.size[axis] + box.origin[axis]
    return dataclasses.replace(tracers, positions=positions, origin=box.origin, redshift_space=True)
