"""Parameters that pile up against a physical bound, and so are reported as a limit."""

from collections.abc import Mapping

import numpy as np

from ...likelihood.priors import Prior
from ...support.checks import Array

# A prior's lower end is physical up to here. For mnu, in eV, that takes in 0 and the least masses
# that oscillations allow in either ordering.
PHYSICAL_FLOORS = {"mnu": 0.1}
# The height of a Gaussian at the end of its 95% interval, against its peak.
PILED = np.exp(-(1.96**2) / 2)


def has_physical_floor(name: str, prior: Prior) -> bool:
    return prior.min <= PHYSICAL_FLOORS.get(name, -np.inf)


def upper_limits(columns: Mapping[str, Array], priors: Mapping[str, Prior]) -> dict[str, float]:
    """The 95% limit of each parameter whose posterior is still high at its floor."""
    limits = {}
    for name, prior in priors.items():
        if has_physical_floor(name, prior):
            limit = float(np.percentile(columns[name], 95))
            heights = np.histogram(columns[name], 16, (prior.min, limit))[0]
            if heights[0] > PILED * heights.max():
                limits[name] = limit
    return limits
