"""The audit of a survey: its galaxies against their footprint and their n(z)."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..catalogues.findings import Map, Mismatch
from ..support.checks import Array
from ..survey.survey import Survey
from .anisotropy import sky_quadrupoles
from .cells import Axis, Cells
from .footprint import Rim, small_holes
from .maps import make_map
from .places import NEARLY_EMPTY, Places, find_places, percent, plainest
from .scatter import FEWEST_TRACERS, KAISER_BOOST, peak_power
from .sky_grid import SkyGrid
from .space import judge_sky
from .trends import Trend, find_trend, plainest_trend

# The survey is cut into slices of equal number, whose cells are this many times as wide.
SLICES, COARSER = 8, 3
THIN_SHELLS, MAP_SHELLS, MAP_PIXELS = 96, 24, 2500
# Of the galaxies whose quadrupole is measured.
MOST_GALAXIES = 250_000
Found = tuple[Mismatch, Places | None]


def _slice(cells: Cells, first: int, last: int) -> Cells:
    """Some shells together, against their own mean, so that n(z) plays no part."""
    shells = Axis("redshift", cells.axes[2].lows[first:last], cells.axes[2].highs[first:last])
    observed, expected = cells.observed[..., first:last], cells.expected[..., first:last]
    expected = expected * max(observed.sum() / expected.sum(), 1e-9)
    density = np.asarray(cells.density)[first:last]
    return Cells((*cells.axes[:2], shells), observed, expected, density).summed(2)


def _power(grid: SkyGrid, slices: Cells) -> float:
    """The median over the slices, from windows as near to cubes of 50 Mpc/h or more as fit."""
    edges, powers = grid.quantiles(np.linspace(0, 1, SLICES + 1)), []
    widest = np.sqrt(np.count_nonzero(slices.expected[..., 0]) / 60)
    for n, depth in enumerate(np.diff(edges)):
        cell = COARSER * grid.width * (edges[n] + depth / 2)
        width = max(round(min(max(depth, 50) / cell, widest)), 1)
        widths = (min(width, len(slices.axes[0])), min(width, len(slices.axes[1])), 1)
        sides = np.array([widths[0] * cell, widths[1] * cell, depth])
        powers.append(peak_power(_slice(slices, n, n + 1), widths, sides))
    return float(np.median(powers))


def _patches(survey: Survey, places: Places, whole_depth: bool) -> Mismatch:
    name = survey.footprint.name
    fix = f"They may be holes, or sky that was not observed: take them out of {name}."
    if not whole_depth:
        fix = "Is part of the catalogue missing? If its depth varies, make each part a sample."
    elif places.level > NEARLY_EMPTY:
        fix = f"The sky there is less complete than {name} says: correct that, or the weights."
    where = places.where(range(2 if whole_depth else 3))
    return Mismatch(
        "empty",
        f"{percent(places.share)} of the survey, {where}, holds {places.level:.0%} of the galaxies "
        f"expected, and makes false voids. {fix}",
    )


def _uneven_sky(survey: Survey, trend: Trend) -> Mismatch:
    return Mismatch(
        "density",
        f"The density drifts across the whole sky, {trend.describe()}, so that voids are too large "
        "on one side and too small on the other. Check the weights of the galaxies, and the "
        f"completeness of {survey.footprint.name}.",
    )


def _on_sky(grid: SkyGrid, layers: Cells, slices: Cells, power: float) -> Iterator[Found]:
    survey, sky = grid.survey, layers.summed(2)
    rim = Rim(grid, sky)
    grids = [_slice(slices, n, n + depth) for depth in (1, 2, 4) for n in range(0, SLICES, depth)]
    candidates = [Places(sky, find_places(rim.forgiven(), power, stripes=True), grid.number)]
    for cells in grids:
        marked = find_places(rim.forgiven(cells, COARSER), power)
        candidates.append(Places(cells, marked, grid.number))
    places, overhang = plainest(candidates), rim.overhang(power)
    if overhang:
        yield overhang
        # Unless they are that same rim.
        if places and not 0.25 < places.share / overhang[1].share < 1.5:
            yield _patches(survey, places, places.cells is sky), places
        return
    inner = rim.without(sky)
    axes = (0, 1) if inner.expected.sum() >= FEWEST_TRACERS else ()
    trend = plainest_trend(find_trend(inner.summed(axis), power) for axis in axes)
    if places and (places.is_local or not trend):
        yield _patches(survey, places, places.cells is sky), places
    elif trend:
        yield _uneven_sky(survey, trend), places
    elif holes := small_holes(rim, layers):
        yield holes


def _is_per_redshift(
    grid: SkyGrid, profile: Cells, edges: Array, trend: Trend, power: float
) -> bool:
    """Whether n(z) fits much better once it is divided by the volume in each step of redshift."""
    volumes = np.diff(edges**3) / np.diff(grid.survey.redshift(edges))
    expected = profile.expected / volumes
    other = dataclasses.replace(profile, expected=expected * grid.number / expected.sum())
    return trend.chi2 - find_trend(other, power).chi2 > 9


def _in_redshift(grid: SkyGrid, power: float) -> Iterator[Found]:
    selection = grid.survey.selection
    edges = np.linspace(*grid.survey.distance_range, THIN_SHELLS + 1)
    profile = grid.cells(edges, len(grid.ra), len(grid.dec))
    profile = dataclasses.replace(profile, thickness=edges[1] - edges[0])
    places = plainest([Places(profile, find_places(profile, power), grid.number)])
    trend = find_trend(profile, KAISER_BOOST * power)
    per_redshift = selection.from_table and _is_per_redshift(
        grid, profile, edges, trend, KAISER_BOOST * power
    )
    if selection.shape is None:
        fix = "The fit to their n(z) cannot follow that: narrow redshift_range, or give nz as a table."
    elif per_redshift:
        fix = f"{selection.shape_name} looks like dN/dz: give the comoving number density instead."
    else:
        fix = f'Check the n(z) that {selection.shape_name} gives, or give nz = "galaxies".'
    if places and (places.is_local or not trend.is_plain):
        message = (
            f"{percent(places.share)} of the survey, {places.where([2])}, holds {places.level:.0%} "
            f"of the galaxies expected, and makes false voids. Rows may be missing. {fix}"
        )
        yield Mismatch("empty", message), places
    elif trend.is_plain or per_redshift:
        message = (
            f"The galaxies' density drifts through the whole survey, {trend.describe()}, so that "
            f"voids are too large in part of it and too small in the rest. {fix}"
        )
        yield Mismatch("density", message), places


def _maps(grid: SkyGrid, sky: Cells, found: list[Places]) -> list[Map]:
    survey = grid.survey
    spans = np.array([np.ptp(sky.span(axis)) for axis in (0, 1)])
    # In degrees: wide enough to hold 100 galaxies.
    pixel = np.degrees(np.sqrt(100 * survey.footprint.area / grid.number))
    across, up = np.clip(spans / max(pixel, np.sqrt(spans.prod() / MAP_PIXELS)), 2, 120).astype(int)
    edges = survey.distance(np.linspace(*survey.redshift_range, MAP_SHELLS + 1))
    wedge = grid.cells(edges, 1, len(grid.dec))
    return [
        make_map(sky, {0: across, 1: up}, found),
        make_map(wedge, {0: min(across, 24), 2: MAP_SHELLS}, found),
    ]


def audit_sky(survey: Survey) -> tuple[list[Mismatch], list[Map]]:
    grid = SkyGrid(survey)
    layers, found = grid.near_and_far(), list[Found]()
    if grid.number >= FEWEST_TRACERS:
        slices = grid.cells(grid.quantiles(np.linspace(0, 1, SLICES + 1)), COARSER, COARSER)
        power = _power(grid, slices)
        found = [*_on_sky(grid, layers, slices, power), *_in_redshift(grid, power)]
        # Any large fault has a quadrupole of its own.
        if all(places and places.share < 0.01 for _, places in found):
            bands = sky_quadrupoles(*grid.contrast(MOST_GALAXIES))
            redshift = float(survey.redshift(grid.quantiles(np.array(0.5))))
            wrong = judge_sky(bands, survey.redshift_space, power, redshift)
            found += [(mismatch, None) for mismatch in wrong]
    maps = _maps(grid, layers.summed(2), [places for _, places in found if places])
    return [mismatch for mismatch, _ in found], maps
