"""What a catalogue's columns show by themselves: coordinates, weights, velocities and repeats."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..catalogues.findings import Mismatch
from ..catalogues.tracers import Tracers
from ..geometry.sky import could_be_radians
from ..support.checks import Array
from ..survey.redshift_space import odd_velocities
from ..survey.survey import Survey
from .places import percent
from .repeats import find_repeats
from .scatter import FEWEST_TRACERS

# No weight for completeness is this many times the median.
OUTLIER = 30
# In (h/Mpc)³. Few samples are denser; degrees taken for radians multiply the density by 3,300.
DENSE = 0.02


def _check_coordinates(points: Array) -> None:
    for first, second in itertools.combinations(range(3), 2):
        if np.array_equal(points[:1000, first], points[:1000, second]) and np.array_equal(
            points[:, first], points[:, second]
        ):
            raise ValueError(
                f"{'xyz'[first]} and {'xyz'[second]} are the same in every row, so the tracers lie "
                "in a plane. One column was saved or read twice: check the file, and columns."
            )


def _effective_share(weights: Array) -> float:
    """The number of unweighted tracers with the same shot noise, over the number of rows."""
    weights = weights / float(weights.max())
    return float(weights.mean(dtype=float) ** 2 / np.mean(weights**2, dtype=float))


def _weights(weights: Array) -> Iterator[Mismatch]:
    positive = weights[weights > 0]
    effective = _effective_share(positive)
    median = float(np.median(positive[:: len(positive) // 100_000 + 1]))
    usual = positive[positive < OUTLIER * median]
    rest, outliers = _effective_share(usual), len(positive) - len(usual)
    if rest > max(0.5, 1.05 * effective):
        message = (
            f"{outliers:,} of the weights reach {positive.max():.4g}, where the median is "
            f"{median:.3g}, which multiplies the shot noise by {rest / effective:,.3g}. If such "
            "values mark bad rows, remove those rows."
        )
        if rest > 20 * effective:
            raise ValueError(message)
        yield Mismatch("weights", message)
    elif effective < 0.5:
        yield Mismatch(
            "weights",
            f"The weights range from {positive.min():.3g} to {positive.max():.3g}, and multiply the "
            f"shot noise by {1 / effective:,.3g}. Weights should only correct for completeness: if "
            'these are masses or another column, give weights = "none".',
        )
    if (zero := 1 - len(positive) / len(weights)) > 0.05:
        yield Mismatch(
            "weights",
            f"{percent(zero)} of the weights are zero, so those tracers do not count. Check which "
            "column is read, or remove those rows.",
        )


def _in_box(tracers: Tracers) -> Iterator[Mismatch]:
    _check_coordinates(tracers.positions)
    if not tracers.repeated and (repeats := find_repeats(tracers.positions)):
        yield Mismatch(
            "repeats",
            f"{percent(repeats.share)} of the tracers lie within {repeats.reach:.1g} Mpc/h of another "
            "row, and look like duplicates, which falsify the density and shot noise. Were rows "
            "read twice, perhaps at two precisions? Keep one of each.",
        )
    axis, velocities = tracers.line_of_sight, tracers.velocities
    if axis is not None and velocities is not None and (odd := odd_velocities(velocities[:, axis])):
        yield Mismatch("velocities", odd)


def _on_sky(survey: Survey) -> Iterator[Mismatch]:
    galaxies, density = survey.galaxies, len(survey) / survey.volume
    if density > DENSE and could_be_radians(galaxies.ra, galaxies.dec):
        yield Mismatch(
            "angles",
            f"The galaxies' density is {density:.2g} (h/Mpc)³, and their RA and Dec are small enough "
            "to be radians. If they are, give them in degrees.",
        )
    if galaxies.repeated:
        return
    # A second observation has another redshift, so all are put at one distance.
    distance = survey.distance_range[1]
    lengths = np.sqrt(np.einsum("ij,ij->i", survey.positions, survey.positions))
    if repeats := find_repeats(survey.positions * (distance / np.maximum(lengths, 1e-9))[:, None]):
        yield Mismatch(
            "repeats",
            f"{percent(repeats.share)} of the galaxies lie within "
            f"{3600 * np.degrees(repeats.reach / distance):.2g} arcseconds of another row, and look "
            "like duplicates, which falsify the density and shot noise. Are they repeat "
            "observations, or were rows read twice? Keep one row for each object.",
        )


def audit_columns(tracers: Tracers | Survey) -> Iterator[Mismatch]:
    if len(tracers) < FEWEST_TRACERS:
        return
    weights = tracers.galaxies.weights if isinstance(tracers, Survey) else tracers.weights
    if weights is not None:
        yield from _weights(weights)
    yield from _on_sky(tracers) if isinstance(tracers, Survey) else _in_box(tracers)
