"""What a catalogue's columns show by themselves: coordinates, weights, velocities and repeats."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..catalogues.findings import Mismatch
from ..catalogues.tracers import Tracers
from ..catalogues.weights import odd_weights
from ..geometry.sky import could_be_radians
from ..support.checks import Array
from ..survey.redshift_space import odd_velocities
from ..survey.survey import Survey
from .places import percent
from .repeats import find_repeats
from .scatter import FEWEST_TRACERS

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
    weights = tracers.weights
    if isinstance(tracers, Survey) and tracers.galaxies.weights is None:
        weights = None  # Those that undo the completeness are ours.
    if weights is not None:
        yield from (Mismatch("weights", message) for message in odd_weights(weights))
    yield from _on_sky(tracers) if isinstance(tracers, Survey) else _in_box(tracers)
