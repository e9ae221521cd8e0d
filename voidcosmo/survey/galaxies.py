"""Placing galaxies in a survey's selection, and refusing those that do not match it."""

import numpy as np

from ..catalogues.tracers import SkyTracers
from ..catalogues.weights import check_outliers
from ..geometry.footprint import LEAST_COMPLETENESS, Footprint
from ..geometry.sky import could_be_radians
from ..support.checks import Array, notice
from .distances import Distances
from .selection import Selection

# Pixels cut across a footprint's true edge, so a few galaxies always fall outside.
MOST_OUTSIDE = 0.02
# With more of it empty, a footprint is another survey's. The audit warns of less.
MOST_EMPTY = 0.1
# A generous power of the galaxies on the largest scales, in (Mpc/h)³, for the cosmic variance of
# their mean density; and the fewest galaxies from which that mean is taken.
LARGE_SCALE_POWER, FEWEST_IN_PART = 3e4, 1000
# In (h/Mpc)³. No sample is denser; degrees taken for radians multiply the density by 3,300.
DENSEST = 0.15


def _check_degrees(galaxies: SkyTracers, number: int, distances: Distances) -> None:
    if number < 2000 or not could_be_radians(galaxies.ra, galaxies.dec):
        return
    area = np.ptp(np.radians(galaxies.ra)) * np.ptp(np.radians(galaxies.dec))
    if number > DENSEST * area * (distances.far**3 - distances.near**3) / 3:
        raise ValueError(
            f"RA and Dec look like radians: as degrees, they put {number:,} galaxies in "
            f"{area * np.degrees(1) ** 2:.2g} square degrees. Give them in degrees, and likewise "
            "those of any randoms."
        )


def rows_in_range(galaxies: SkyTracers, distances: Distances) -> tuple[Array | slice, Array]:
    """Those in the redshift range, and their redshifts."""
    if galaxies.redshift is None:
        raise ValueError("the galaxies have no redshifts. Name the column with columns=.")
    rows, reach = distances.in_range(galaxies.redshift)
    distances.check_covered(reach, "galaxies")
    _check_degrees(galaxies, reach.number, distances)
    return rows, galaxies.redshift[rows]


def _why_outside(footprint: Footprint, ra: Array, dec: Array) -> str:
    if could_be_radians(ra, dec):
        return "RA and Dec look like radians: give them in degrees."
    if could_be_radians(footprint.ra, footprint.dec):
        return "The footprint looks like radians: give it in degrees."
    if np.abs(ra).max() <= 90 and (footprint.completeness(dec, ra) > 0).mean() > 0.9:
        return "RA and Dec look swapped: check the columns."
    return "They cover another area: check the files, and a mask's ordering and frame."


def _check_match(footprint: Footprint, ra: Array, dec: Array, completeness: Array) -> None:
    outside = int((completeness == 0).sum())
    count = f"{outside:,} of {len(ra):,} galaxies lie outside {footprint.name}"
    if outside > MOST_OUTSIDE * len(ra):
        raise ValueError(f"{count}. {_why_outside(footprint, ra, dec)}")
    if (empty := footprint.share_without(ra, dec)) > MOST_EMPTY:
        raise ValueError(
            f"{empty:.0%} of {footprint.name} holds no galaxies, and would become voids. "
            f"{_why_outside(footprint, ra, dec)}"
        )
    if outside:
        notice(f"{count}, and are left out.")


def _level_parts(selection: Selection, ra: Array, dec: Array, weights: Array) -> Array:
    """Weights under which separate parts of the sky have one mean density, if chance cannot
    explain their difference. Each cap of a survey often has its own number of randoms to a galaxy.
    """
    footprint = selection.footprint
    areas = np.bincount(footprint.part_of(footprint.ra, footprint.dec), footprint.areas)
    if len(areas) == 1:
        return weights
    parts, shares = footprint.part_of(ra, dec), areas / areas.sum()
    numbers = np.bincount(parts, minlength=len(areas))
    # Rounded, so that the order of the galaxies leaves no trace.
    levels = (np.bincount(parts, weights, len(areas)) / weights.sum() / shares).astype(np.float32)
    chance = np.sqrt(1 / np.maximum(numbers, 1) + LARGE_SCALE_POWER / (shares * selection.volume))
    large = (numbers >= FEWEST_IN_PART) & (levels > 0)
    if not (large & (np.abs(levels - 1) > 4 * chance)).any():
        return weights
    notice(
        f"against {footprint.name}, the galaxies' density differs between separate parts of the sky "
        f"by {levels[large].max() / levels[large].min() - 1:.0%}, so each part is given its own "
        "mean. If their n(z) or bias differ too, make each a sample."
    )
    return weights / np.where(large, levels, 1)[parts]


def select(galaxies: SkyTracers, selection: Selection) -> tuple[Array, Array, Array, Array, int]:
    """RA, Dec, distance, and weight over completeness, of the galaxies inside the selection; and
    how many lie outside its footprint."""
    rows, redshifts = rows_in_range(galaxies, selection.distances)
    ra, dec = galaxies.ra[rows], galaxies.dec[rows]
    weights = np.ones(len(ra)) if galaxies.weights is None else galaxies.weights[rows]
    # Before they are taken for a wrong n(z).
    check_outliers(weights)
    completeness = selection.footprint.completeness(ra, dec)
    _check_match(selection.footprint, ra, dec, completeness)
    columns = [ra, dec, selection.distances.distance(redshifts), weights, completeness]
    outside = int((completeness == 0).sum())
    if not (seen := completeness >= LEAST_COMPLETENESS).all():
        columns = [column[seen] for column in columns]
    ra, dec, distances, weights, completeness = columns
    if not weights.any():
        raise ValueError("no galaxy in the survey has any weight. Check which column is read.")
    return ra, dec, distances, _level_parts(selection, ra, dec, weights / completeness), outside
