"""Whether tracers are in the space that they are said to be in, from their quadrupole.

Real space has none. Infall gives a positive one on large scales (Kaiser 1987), and virial motions
and redshift errors a negative one on small scales.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..catalogues.findings import Mismatch
from ..catalogues.tracers import Tracers
from ..support.checks import Array
from ..theory.background import expansion
from .anisotropy import Band

# χ² over the bands, above which there is plainly a quadrupole, and below which there is none.
PLAIN, NONE = 26.0, 14.0
# Bands below this k, in h/Mpc, follow linear theory.
LINEAR = 0.13
# Only a rough cosmology is needed, with the peak of its P(k) today in (Mpc/h)³.
TYPICAL, MATTER_POWER = {"omegam": 0.3}, 2.5e4
# In Mpc/h: more than virial motions and errors of 400 km/s give together.
MOST_SMEAR = 8.0
MU = (np.arange(32) + 0.5) / 32


def _chi2(bands: Sequence[Band], axis: int) -> float:
    return sum((band.quadrupoles[axis] / band.error) ** 2 for band in bands)


def _typical_beta(power: float, redshift: float) -> float:
    """f/b, with b from the tracers' peak power."""
    matter = TYPICAL["omegam"] * (1 + redshift) ** 3 / expansion(TYPICAL, redshift) ** 2
    growth = (matter / TYPICAL["omegam"]) ** 0.23 / (1 + redshift)
    return min(float(matter**0.55 * growth * np.sqrt(MATTER_POWER / max(power, 1))), 0.7)


def _model(bands: Sequence[Band], beta: float, smear: float) -> Array:
    """Kaiser's quadrupole in each band, with a Gaussian smear of so many Mpc/h."""
    k, signal = np.array([(band.k, band.signal) for band in bands]).T
    power = (1 + beta * MU**2) ** 2 * np.exp(-((k[:, None] * smear * MU) ** 2))
    return signal * (power @ (7.5 * MU**2 - 2.5)) / power.sum(axis=1)


def _shortfall(bands: Sequence[Band], axis: int, beta: float, smear: float) -> float:
    """By how many standard deviations the quadrupole on large scales is below this model's."""
    linear = [band for band in bands if band.k < LINEAR and band.signal > 0]
    if not linear:
        return 0.0
    found, errors, signal = np.array([(b.quadrupoles[axis], b.error, b.signal) for b in linear]).T
    weights = signal / errors
    return float(
        weights @ ((_model(linear, beta, smear) - found) / errors) / np.linalg.norm(weights)
    )


def _smeared(bands: Sequence[Band], axis: int, beta: float, redshift: float) -> Mismatch:
    large = [band for band in bands if band.k < 0.2]
    found, errors = np.array([(band.quadrupoles[axis], band.error) for band in large]).T
    trials = np.geomspace(MOST_SMEAR, 40, 40)
    smear = min(trials, key=lambda s: np.sum(((_model(large, beta, s) - found) / errors) ** 2))
    speed = round(float(100 * smear * expansion(TYPICAL, redshift) / (1 + redshift)), -2)
    size = "about" if smear < trials[-1] else "over"
    return Mismatch(
        "space",
        f"Throughout, structure is smeared along the line of sight by {size} {smear:.0f} Mpc/h, or "
        f"{speed:,.0f} km/s, far more than galaxies' own motions. Redshift errors this large fill "
        "voids in, and are beyond the calibration. Use better redshifts; in a mock, check the "
        "velocities' unit.",
    )


def _judge_declared(
    bands: Sequence[Band], axis: int, power: float, redshift: float, fix: str
) -> Iterator[Mismatch]:
    beta = _typical_beta(power, redshift)
    # The tracers' growth rate may be well below the typical one.
    if _chi2(bands, axis) < NONE and _shortfall(bands, axis, 0.7 * beta, 0.0) > 2.2:
        yield Mismatch(
            "space",
            "The tracers are said to be in redshift space, but they cluster alike along and across "
            f"the line of sight, as in real space, where voids are smaller. {fix}",
        )
    elif _chi2(bands, axis) > PLAIN and _shortfall(bands, axis, beta, MOST_SMEAR) > 2:
        yield _smeared(bands, axis, beta, redshift)


def judge_box(bands: Sequence[Band], tracers: Tracers, power: float) -> Iterator[Mismatch]:
    """A line of sight gives each other axis minus half its quadrupole, whichever its sign."""
    chi2 = [_chi2(bands, axis) for axis in range(3)]
    found, declared = int(np.argmax(chi2)), tracers.line_of_sight
    name = "xyz"[found]
    if declared is None:
        if chi2[found] > PLAIN:
            yield Mismatch(
                "space",
                "The tracers are said to be in real space, but throughout the box they cluster "
                f"differently along {name}, as in redshift space, where voids are larger. If the "
                f'positions include velocities, give redshift_space = "{name}".',
            )
    elif chi2[found] > max(PLAIN, 2 * chi2[declared]):
        yield Mismatch(
            "space",
            f"The line of sight is said to be {'xyz'[declared]}, but the tracers' clustering is "
            f'distorted along {name}. Give redshift_space = "{name}".',
        )
    else:
        fix = 'Remove redshift_space, or shift them by their velocities with line_of_sight = "z".'
        redshift = 1.0 if tracers.redshift is None else tracers.redshift
        yield from _judge_declared(bands, declared, power, redshift, fix)


def judge_sky(
    bands: Sequence[Band], declared: bool, power: float, redshift: float
) -> Iterator[Mismatch]:
    if declared:
        fix = "If a mock's redshifts are cosmological, use its observed ones, or give redshift_space = false."
        yield from _judge_declared(bands, 0, power, redshift, fix)
    elif _chi2(bands, 0) > PLAIN:
        yield Mismatch(
            "space",
            "The galaxies are said to be in real space, but throughout the survey they cluster "
            "differently along the line of sight, as in redshift space, where voids are larger. "
            "If the redshifts include velocities, remove redshift_space = false.",
        )
