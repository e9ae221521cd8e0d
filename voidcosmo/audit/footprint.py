"""Faults of a footprint that no one window shows: a rim that overhangs, and many small holes."""

import dataclasses

import numpy as np
from scipy import ndimage

from ..catalogues.findings import Mismatch
from ..support.checks import Array
from .cells import Cells
from .places import Places, percent
from .scatter import evidence, greatest_dispersion, well_filled
from .sky_grid import SAMPLES, SkyGrid

# How far, in its own pixels, a sound footprint may pass the true edge. Randoms weight cut pixels.
MASK_SLACK, RANDOMS_SLACK = 0.5, 0.3
# The variance that a rim, and small holes, must add to the density contrast. That is their share of
# the area, if they are quite empty.
LEAST_OVERHANG, LEAST_VARIANCE = 0.012, 0.004
# The evidence that is needed of a rim, or of too many gaps.
SURE = 11.0
# The covariance's error comes from blocks of this many windows a side.
BLOCK = 6


def _blocks(values: Array, width: int) -> Array:
    """Sums over squares of the first two axes."""
    for axis in (0, 1) if width > 1 else ():
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], width), axis)
    return values


class Rim:
    """`depth` counts the cells from the footprint's edge: 1 for those that it cuts or touches."""

    def __init__(self, grid: SkyGrid, sky: Cells) -> None:
        self.grid, self.sky = grid, sky
        self.depth = ndimage.distance_transform_cdt(grid.seen > 0, "taxicab")[..., None]
        self.depth[self.depth < 0] = max(self.depth.shape)  # The whole sky has no edge.
        selection = grid.survey.selection
        self.pixel = selection.footprint.width / grid.width
        self.slack = self.pixel * (MASK_SLACK if selection.randoms is None else RANDOMS_SLACK)
        self._doubtful = sky.expected * np.clip(self.slack + 1 - self.depth, 0, 1)

    def forgiven(self, cells: Cells | None = None, coarser: int = 1) -> Cells:
        """With the galaxies added that the footprint's pixels may expect beyond its true edge."""
        cells = cells or self.sky
        added = _blocks(self._doubtful, coarser) * (cells.expected.sum() / self.grid.number)
        return dataclasses.replace(cells, observed=cells.observed + added)

    def without(self, cells: Cells) -> Cells:
        """Only the cells that are clear of the edge, where the expectation is exact."""
        inner = self.depth > self.slack + 1
        return dataclasses.replace(
            cells, observed=cells.observed * inner, expected=cells.expected * inner
        )

    def overhang(self, power: float) -> tuple[Mismatch, Places] | None:
        """Pixels that cut an edge fairly leave out as many galaxies as they lack."""
        grid, survey, depth = self.grid, self.grid.survey, self.depth.ravel()
        observed = np.bincount(depth, self.sky.observed.ravel()).cumsum()
        expected = np.bincount(depth, self.sky.expected.ravel()).cumsum()
        left_out = survey.left_out * grid.number / len(survey)
        cell = grid.width * float(grid.quantiles(np.array(0.5)))
        best, strongest = None, SURE
        for width in range(1, min(len(expected), 30)):
            if not 0 < expected[width] < 0.6 * grid.number:
                continue
            # Against the mean density of the rest.
            due = (
                expected[width] * (grid.number - observed[width]) / (grid.number - expected[width])
            )
            found = observed[width] + left_out
            if found > due or (due - found) ** 2 < LEAST_OVERHANG * grid.number * due:
                continue
            dispersion = greatest_dispersion(self.sky.density, power, width * cell)
            if (strength := float(evidence(found, due, dispersion))) > strongest:
                best, strongest = (width, (due - found) / grid.number), strength
        if best is None:
            return None
        width, lacking = best
        places = Places(self.sky, (self.depth <= width) & (self.depth > 0), grid.number)
        fix = "Use a finer mask, or randoms" if survey.selection.randoms is None else (
            "Cut the randoms as the galaxies were cut"
        )  # fmt: skip
        message = (
            f"The outer {np.degrees(width * grid.width):.2g}° of {survey.footprint.name}, "
            f"{percent(places.share)} of the survey, holds {places.level:.0%} of the galaxies "
            f"expected. About {percent(lacking)} of the area seems to overhang the sky that was "
            f"observed, which makes false voids at the edge and lowers the mean density. {fix}."
        )
        return Mismatch("empty", message), places


def _shared_pattern(grid: SkyGrid, layers: Cells, width: int) -> float:
    """The covariance of the near and far density in squares of cells, or 0 if it may be chance."""
    observed, expected = (_blocks(values, width) for values in (layers.observed, layers.expected))
    seen = _blocks(grid.seen, width) / width**2
    inside = well_filled(expected[..., 0]) & (expected[..., ::2].min(axis=2) > 1)
    if inside.sum() < 20 * BLOCK**2:
        return 0.0
    contrasts = observed[inside][:, ::2] / expected[inside][:, ::2]
    near, far = (contrasts / np.maximum(contrasts.mean(axis=0), 1e-9) - 1).T
    covariance, products = float(np.mean(near * far)), np.zeros(inside.shape)
    products[inside] = near * far - covariance
    error = np.linalg.norm(_blocks(products, BLOCK)) / inside.sum()
    # Holes that the footprint has, but which the grid's few points sample poorly.
    covariance -= 2 * float(np.mean(1 - seen[inside])) / (SAMPLES * width) ** 2
    return covariance if covariance > max(LEAST_VARIANCE, 4 * error) else 0.0


def _shared_gaps(layers: Cells, width: int) -> Array | None:
    """The cells of windows that are among the emptiest both near and far, if they are too many."""
    widths = (width, width, 1)
    observed, expected = (sums[..., ::2] for sums in layers.windows(widths))
    inside = well_filled(expected[..., 0])
    both, chance = inside.copy(), float(inside.sum())
    if chance < 2000 or expected.max(axis=(0, 1)).min() < 4:
        return None
    for side in (0, 1):
        ratios = observed[..., side] / np.maximum(expected[..., side], 1e-9)
        low = inside & (ratios < np.quantile(ratios[inside][::7], 0.003) + 1e-6)
        both, chance = both & low, chance * low.sum() / inside.sum()
    number = ndimage.label(both, np.ones((3, 3)))[1]
    if number < 4 * chance or evidence(number, 1.3 * chance + 0.3, 1.0) < SURE:
        return None
    return layers.covered(np.argwhere(both[..., None]), widths)[..., :1]


def small_holes(rim: Rim, layers: Cells) -> tuple[Mismatch, Places | None] | None:
    """Near and far galaxies cluster apart, so a pattern on the sky that both have is the selection's."""
    grid = rim.grid
    fix = (
        f"They make false voids. Add the veto masks to {grid.survey.footprint.name}, or weight the "
        "galaxies for their completeness."
    )
    layers = rim.without(layers)
    for width in (2, 3):
        if (marked := _shared_gaps(layers, width)) is not None:
            places = Places(rim.sky, marked, grid.number)
            message = (
                f"Near and far galaxies are missing together {places.where(range(2))}. These are "
                f"the plainest of the holes, and take {percent(places.share)} of the survey. {fix}"
            )
            return Mismatch("empty", message), places
    for width in (1, 2, 6):
        if covariance := _shared_pattern(grid, layers, width):
            message = (
                "Across the sky, near and far galaxies share a pattern on scales of "
                f"{np.degrees(width * grid.width):.2g}°, as if at least {percent(covariance)} of the "
                f"area lay in small holes or stripes. {fix}"
            )
            return Mismatch("empty", message), None
    return None
