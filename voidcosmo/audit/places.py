"""Places that hold too few tracers: windows of many sizes and shapes, against their own scatter."""

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..support.checks import Array
from .cells import Cells, Widths
from .scatter import KAISER_BOOST, evidence, greatest_dispersion, measured_dispersion, well_filled

WIDTHS = (2, 3, 4, 6, 9, 12, 18, 27, 39, 57, 84, 120, 180, 270, 390)
# A stripe's length over its width.
STRIPE = 9
# The evidence that is needed, beyond the logarithm of the number of windows that were tried.
# Simulated galaxies reach about 3.
PLAINLY = 7.0
# A shortfall of less than this is left to the trends, however sure it is.
LEAST_SHORTFALL = 0.1
# Observed over expected, below which tracers are missing rather than thinly spread.
NEARLY_EMPTY = 0.4
# The scatter is measured where this many windows fit side by side, and otherwise bounded.
FEWEST_WINDOWS = 150


@dataclass(frozen=True, eq=False)
class Places:
    """The `marked` cells of a grid, out of a `total` of expected tracers."""

    cells: Cells
    marked: Array
    total: float

    @property
    def share(self) -> float:
        return float(self.cells.expected[self.marked].sum() / self.total)

    @property
    def level(self) -> float:
        """Observed over expected."""
        return float(self.cells.observed[self.marked].sum() / self.total / self.share)

    @property
    def weight(self) -> float:
        """The variance that they add to the density contrast."""
        return self.share * (1 - self.level) ** 2

    @property
    def is_local(self) -> bool:
        """Whether they are a fault of their own, and not the low end of a trend."""
        return self.level < NEARLY_EMPTY or (self.level < 0.6 and self.share < 0.15)

    def where(self, axes: Iterable[int]) -> str:
        """The largest place, by its limits on these axes, and how many others there are."""
        labels, number = ndimage.label(self.marked, np.ones((3, 3, 3)))
        sizes = np.bincount(labels[self.marked], self.cells.expected[self.marked])
        limits = ndimage.find_objects(labels)[sizes.argmax() - 1]
        largest = ", ".join(self.cells.axes[axis].describe(limits[axis]) for axis in axes)
        return f"at {largest}" if number == 1 else f"in {number} places, the largest at {largest}"


def _shapes(cells: Cells, stripes: bool) -> Iterator[Widths]:
    lengths = [len(axis) for axis in cells.axes]
    shapes = {(width,) * 3 for width in WIDTHS}
    if stripes:
        for width in (1, 2, 4, 9, 18):
            shapes |= {(width, STRIPE * width, 1), (STRIPE * width, width, 1)}
    clipped = {tuple(map(min, shape, lengths)) for shape in shapes}
    for shape in sorted(clipped, key=lambda widths: (np.prod(widths), widths)):
        if 2 * np.prod(shape) <= np.prod(lengths):
            yield shape


def _dispersion(
    cells: Cells, widths: Widths, observed: Array, expected: Array, power: float
) -> float | Array:
    filled = well_filled(expected)
    side_by_side = filled.mean() * cells.expected.size / np.prod(widths)
    if len(cells.resolved) == 1:
        thickness = cells.thickness * max(widths)
        return greatest_dispersion(cells.window_density(widths), KAISER_BOOST * power, thickness)
    if side_by_side < FEWEST_WINDOWS:
        return greatest_dispersion(cells.density, KAISER_BOOST * power)
    # The measurement's own error is allowed for, twice.
    margin = 1.1 + 4.6 / np.sqrt(side_by_side)
    return margin * measured_dispersion(observed[filled], expected[filled])


def _too_empty(cells: Cells, widths: Widths, power: float) -> Array:
    """The indices of each window that chance cannot have left so empty."""
    observed, expected = cells.windows(widths)
    needed = PLAINLY + np.log(expected.size)
    if expected.max() < needed:
        return np.empty((0, 3), int)
    dispersion = np.broadcast_to(
        _dispersion(cells, widths, observed, expected, power), expected.shape
    )
    # Only a window that is two standard deviations low is worth the logarithms.
    least = max(LEAST_SHORTFALL, min(2 * np.sqrt(dispersion.min() / expected.max()), 0.9))
    low = np.nonzero((observed < (1 - least) * expected) & (expected > needed))
    found = evidence(np.maximum(observed[low], 0), expected[low], dispersion[low]) > needed
    return np.column_stack(low)[found]


def find_places(cells: Cells, power: float, stripes: bool = False) -> Array:
    """Which cells lie in a window that is too empty, given the tracers' `peak_power`.

    Small windows come first, and what they find is left out of larger ones, which would blur it.
    """
    marked, rest = np.zeros(cells.expected.shape, bool), cells
    for widths in _shapes(cells, stripes):
        if len(windows := _too_empty(rest, widths, power)):
            marked |= cells.covered(windows, widths)
            rest = dataclasses.replace(
                cells, observed=cells.observed * ~marked, expected=cells.expected * ~marked
            )
    if marked.any():
        # Whole windows miss the cells at a place's edge.
        marked |= ndimage.maximum_filter(marked, 3) & (cells.observed < 0.5 * cells.expected)
    return marked & (cells.expected > 0)


def plainest(candidates: Iterable[Places]) -> Places | None:
    """One fault shows on several grids. It is best told by the simplest on which it weighs most."""
    found = [places for places in candidates if places.marked.any()]
    return max(found, key=lambda own: own.weight / len(own.cells.resolved), default=None)


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"
