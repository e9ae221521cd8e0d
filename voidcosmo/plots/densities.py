"""Marginal posteriors, smoothed by GetDist, on given axes."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from matplotlib.axes import Axes

from ..support.checks import Array
from .runs import Overlay
from .style import colour, tint

# The kernel's width in standard deviations. GetDist corrects for it, and its own search for a width
# takes ten times as long.
SMOOTHING = 0.35
# The share of the posterior outside each contour, and the strength of the colour inside.
OUTSIDE, STRENGTHS = (0.05, 0.32), (0.22, 0.55)


@contextmanager
def _quiet() -> Iterator[None]:
    """GetDist remarks on its smoothing."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


def _quantiles(values: Array, weights: Array, shares: tuple[float, float]) -> Array:
    return np.quantile(values, shares, weights=weights, method="inverted_cdf")


def _having(overlay: Overlay, *names: str) -> list[int]:
    """The runs in which all these parameters vary."""
    columns = [[overlay.column(n, name) for name in names] for n in range(len(overlay.results))]
    return [n for n, own in enumerate(columns) if all(x is not None and np.ptp(x) for x in own)]


def limits(overlay: Overlay, name: str, truth: Mapping[str, float]) -> tuple[float, float]:
    """A range that holds every run's posterior, up to its prior's edges, and the truth."""
    ends = []
    for number in _having(overlay, name):
        samples = overlay.results[number].samples
        low, high = _quantiles(samples[name], samples.weights, (0.002, 0.998))
        margin = 0.1 * (high - low)
        ends += [max(low - margin, samples[name].min()), min(high + margin, samples[name].max())]
    if not ends:
        raise ValueError(f"{name} does not vary in any run. Leave it out of the parameters.")
    if name in truth:
        margin = 0.05 * np.ptp([*ends, truth[name]])
        ends += [truth[name] - margin, truth[name] + margin]
    return min(ends), max(ends)


def draw_curves(axes: Axes, overlay: Overlay, name: str) -> None:
    for number in _having(overlay, name):
        with _quiet():
            samples = overlay.results[number].samples
            density = samples.get1DDensityGridData(name, smooth_scale_1D=SMOOTHING)
        axes.plot(density.x, density.P / density.P.max(), color=colour(number), lw=1.5)
    axes.set(ylim=(0, 1.1), yticks=[])


def draw_contours(axes: Axes, overlay: Overlay, x: str, y: str) -> None:
    """Opaque fills, the tightest on top, and every outline over them all."""
    layers = []
    for number in _having(overlay, x, y):
        samples = overlay.results[number].samples
        with _quiet():
            density = samples.get2DDensityGridData(
                x, y, get_density=True, smooth_scale_2D=SMOOTHING, fine_bins_2D=128
            )
        # Levels from the points themselves hold the stated share, however much was smoothed.
        rows = slice(None, None, samples.numrows // 5000 + 1)
        heights = density.Prob(samples[x][rows], samples[y][rows])
        levels = _quantiles(heights, samples.weights[rows], OUTSIDE) * (1, 1 + 1e-9)
        area = (levels[0] < density.P).mean() * np.ptp(density.x) * np.ptp(density.y)
        layers.append((area, number, (density.x, density.y, density.P), levels))
    for _, number, grid, levels in sorted(layers, key=lambda layer: -layer[0]):
        fills = [tint(number, strength) for strength in STRENGTHS]
        axes.contourf(*grid, [*levels, np.inf], colors=fills, zorder=0.5)
        axes.contour(*grid, levels, colors=colour(number), linewidths=(0.8, 1.3), zorder=1)
