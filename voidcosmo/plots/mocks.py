"""The pulls of many fits, against the unit Gaussian that sound ones follow."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..inference.diagnostics.pulls import Pulls
from ..inference.runs.results import label
from ..jobs.mock_fits import MockFits
from .style import colour, drawable, panels, tint

REACH, MOST_BINS, MOST_COLUMNS = 4.0, 40, 5


def _in_words(found: Pulls) -> str:
    if found.groups < 2:
        return f"mean {found.mean.value:+.2f}"
    lines = (
        f"mean {found.mean:+.2f},  scatter {found.scatter:.2f}\n"
        f"68%: {found.coverage68:.0%},  95%: {found.coverage95:.0%}"
    )
    return lines.replace("+/-", "±")


def _draw_each(axes: Axes, found: Pulls) -> None:
    for width, strength in [(2, 0.1), (1, 0.22)]:
        axes.axvspan(-width, width, color=tint(6, strength), linewidth=0)
    axes.axvline(0, color=colour(6), linewidth=0.8)
    numbers = np.arange(len(found.values)) + 1
    axes.plot(found.values, numbers, "o", color=colour(0), markersize=4 if len(numbers) < 99 else 2)
    axes.set_ylim(0, len(numbers) + 1)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_title(_in_words(found), fontsize="small")


def _draw_histogram(axes: Axes, found: Pulls, reach: float) -> None:
    bins = int(np.clip(2.5 * np.sqrt(len(found.values)), 8, MOST_BINS))
    edges = np.linspace(-reach, reach, bins + 1)
    heights = np.histogram(found.values, edges, density=True)[0]
    axes.stairs(heights, edges, fill=True, color=tint(0, 0.5))
    x = np.linspace(-reach, reach, 400)
    axes.plot(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), color=colour(6))
    axes.axvline(found.mean.value, color=colour(1))
    axes.set_xlim(-reach, reach)


def pulls(fits: MockFits | Mapping[str, Pulls]) -> Figure:
    """Each mock's pull, over bands of 1σ and 2σ; and their histogram and mean, on a unit Gaussian.

    Parameters
    ----------
    fits : what `run_mocks` returns, or some of its `pulls`
        The first five parameters with a true value have a column each. With no truth, the mocks'
        average stands in.

    Examples
    --------
    >>> figure = vc.plots.pulls(vc.run_mocks("analysis.toml", "mocks/*.fits"))
    """
    found, centre = fits.pulls if isinstance(fits, MockFits) else fits, "truth"
    if isinstance(fits, MockFits):
        found, centre = (found, centre) if found else (fits.spread, "average")
        found = dict(itertools.islice(found.items(), MOST_COLUMNS))
    if not isinstance(found, Mapping) or not found:
        raise ValueError("give the result of run_mocks, or some of its pulls")
    figure, axes = panels(0.5 + 3.1 * len(found), 5.0, 2, len(found), sharex="col", sharey="row")
    for (name, each), (top, bottom) in zip(found.items(), axes.T, strict=True):
        _draw_each(top, each)
        _draw_histogram(bottom, each, max(REACH, 1.05 * np.abs(each.values).max()))
        symbol = f"${label(name)}$" if name.isidentifier() else drawable(name)
        bottom.set_xlabel(f"{symbol}: (mean − {centre}) / sd")
    axes[0, 0].set_ylabel("mock")
    axes[1, 0].set_ylabel("density")
    return figure
