"""Posteriors: the triangle, one pair of parameters, and traces."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..inference.runs.results import walker_tracks
from ..support.checks import check_keys
from .densities import STRENGTHS, draw_contours, draw_curves, limits
from .notebook import show
from .runs import Names, Overlay, Run, flag
from .style import add_axes, colour, drawable, one_panel, sheet, tint

Truth = Mapping[str, float] | None
TRUTH_LINE: dict[str, Any] = {"color": "0.15", "lw": 0.9, "ls": "--"}
SYMBOL_SIZE = "large"


def _truth(overlay: Overlay, truth: Truth) -> dict[str, float]:
    marked = dict(overlay.truth if truth is None else truth)
    check_keys(truth or {}, overlay.latex, "parameter in truth")
    if "omegam" in marked and "sigma8" in marked:
        marked.setdefault("S8", marked["sigma8"] * abs(marked["omegam"] / 0.3) ** 0.5)
    return {name: value for name, value in marked.items() if name in overlay.parameters}


def _key(overlay: Overlay, truth: Truth) -> tuple[list[Artist], list[str]]:
    """The legend's handles and labels."""
    labels = [drawable(label) for label in overlay.labels] if overlay.labelled else []
    handles: list[Artist] = [
        Patch(facecolor=tint(n, STRENGTHS[1]), edgecolor=colour(n)) for n in range(len(labels))
    ]
    if truth:
        return [*handles, Line2D([], [], **TRUTH_LINE)], [*labels, "truth"]
    return handles, labels


def _mark(axes: Axes, truth: dict[str, float], x: str, y: str | None) -> None:
    if x in truth:
        axes.axvline(truth[x], **TRUTH_LINE)
    if y in truth:
        axes.axhline(truth[y], **TRUTH_LINE)


def _ticks(low: float, high: float) -> list[float]:
    """Two to four round numbers, clear of the next panel's labels."""
    margin = 0.08 * (high - low)
    for most in range(4, 9):
        round_numbers = MaxNLocator(most, steps=[1, 2, 4, 5, 10]).tick_values(low, high)
        ticks = [tick for tick in round_numbers if low + margin < tick < high - margin]
        if len(ticks) > 1:
            break
    return ticks


def draw_triangle(overlay: Overlay, truth: Truth, warnings: bool = True) -> Figure:
    names, marked = overlay.parameters, _truth(overlay, truth)
    ranges = {name: limits(overlay, name, marked) for name in names}
    handles, labels = _key(overlay, marked)
    sides = [max(1.45, 3.9 / max(len(names), 1.3))] * len(names)
    # The legend goes in the empty corner, if it fits there.
    corner = sides[0] * (len(names) - math.ceil(0.22 * len(labels) / sides[0]))
    fits = 0.6 + 0.075 * max(map(len, labels), default=0) < corner
    notes = overlay.warnings() if warnings else []
    figure, grid = sheet(sides, sides, notes, headroom=0 if fits else 0.22 * len(labels))
    for row, y in enumerate(names):
        for column, x in enumerate(names[: row + 1]):
            axes = add_axes(figure, grid, row, column)
            axes.tick_params(labelbottom=y == names[-1], labelleft=column == 0)
            if x == y:
                draw_curves(axes, overlay, x)
            else:
                draw_contours(axes, overlay, x, y)
                axes.set(ylim=ranges[y], yticks=_ticks(*ranges[y]))
            axes.set(xlim=ranges[x], xticks=_ticks(*ranges[x]))
            _mark(axes, marked, x, None if x == y else y)
            if y == names[-1]:
                axes.set_xlabel(drawable(f"${overlay.latex[x]}$"), size=SYMBOL_SIZE)
            if column == 0 and row > 0:
                axes.set_ylabel(drawable(f"${overlay.latex[y]}$"), size=SYMBOL_SIZE)
    if labels:
        figure.legend(handles, labels, loc="upper right", frameon=False)
    return figure


def triangle(
    runs: Run | Sequence[Run],
    *,
    parameters: Names = None,
    labels: Names = None,
    truth: Truth = None,
    warnings: bool = True,
) -> Figure:
    r"""Each parameter's posterior, and the 68% and 95% contours of each pair.

    Parameters
    ----------
    runs : Result or path, or a list of them
        A path is the root of a run's files, ours or Cobaya's. Several runs are overlaid.
    parameters : list of str, optional
        By default, all that were sampled. Derived ones, such as "S8", may be named.
    labels : list of str, optional
        One for each run. Maths goes between dollar signs.
    truth : dict, optional
        Values to mark. By default, those of the first run that has any; ``{}`` marks none.
    warnings : bool
        Whether the runs' warnings are written under the figure.

    Examples
    --------
    >>> vc.plots.triangle([near, far], labels=["$z = 0.3$", "$z = 0.6$"], truth={"sigma8": 0.81})
    """
    return show(draw_triangle(Overlay(runs, parameters, labels), truth, warnings))


def contours(
    runs: Run | Sequence[Run],
    x: str = "omegam",
    y: str = "sigma8",
    *,
    labels: Names = None,
    truth: Truth = None,
    warnings: bool = True,
    ax: Axes | None = None,
) -> Figure:
    """The 68% and 95% contours of two parameters.

    Parameters
    ----------
    runs, labels, truth, warnings
        As for `triangle`.
    x, y : str
        The parameters along each axis.
    ax : Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> vc.plots.contours([alone, joint], "b", "sigma8", labels=["counts", "with the quadrupole"])
    """
    if x == y:
        raise ValueError(f"contours need two different parameters, not {x} twice")
    overlay = Overlay(runs, [x, y], labels)
    marked = _truth(overlay, truth)
    handles, names = _key(overlay, marked)
    columns = max(1, int(3.8 / (0.6 + 0.075 * max(map(len, names), default=0))))
    if ax is None:
        notes, headroom = overlay.warnings() if warnings else [], math.ceil(len(names) / columns)
        figure, grid = sheet([3.8], [3.5], notes, headroom=0.22 * headroom)
        axes = add_axes(figure, grid, 0, 0)
    else:
        figure, axes = one_panel(ax)
        flag(axes, overlay.results if warnings else [])
    draw_contours(axes, overlay, x, y)
    _mark(axes, marked, x, y)
    axes.set(xlim=limits(overlay, x, marked), ylim=limits(overlay, y, marked))
    axes.set_xlabel(drawable(f"${overlay.latex[x]}$"), size=SYMBOL_SIZE)
    axes.set_ylabel(drawable(f"${overlay.latex[y]}$"), size=SYMBOL_SIZE)
    if names and ax is None:
        axes.legend(
            handles, names, loc="lower center", bbox_to_anchor=(0.5, 1), borderaxespad=0,
            ncols=columns, columnspacing=1, frameon=False,
        )  # fmt: skip
    elif names:
        axes.legend(handles, names, edgecolor="none")
    return show(figure)


def draw_traces(overlay: Overlay, warnings: bool = True) -> Figure:
    names, runs = overlay.parameters, len(overlay.results)
    notes = overlay.warnings() if warnings else []
    widths = [5.2 if runs == 1 else 3.6] * runs
    figure, grid = sheet(widths, [1.05] * len(names), notes, headroom=0.25 * overlay.labelled)
    for row, name in enumerate(names):
        first = None
        for number, result in enumerate(overlay.results):
            axes, tracks = add_axes(figure, grid, row, number), walker_tracks(result)[:4]
            if (values := overlay.column(number, name)) is not None:
                for walker, rows in enumerate(tracks):
                    axes.plot(values[rows], color=colour(walker), lw=0.5)
            axes.set_xlim(0, max(rows.stop - rows.start for rows in tracks))
            axes.locator_params(axis="x", nbins=5, prune="upper")
            axes.locator_params(axis="y", nbins=3)
            axes.tick_params(labelbottom=name == names[-1], labelleft=first is None)
            if first is None:
                first = axes
                axes.set_ylabel(drawable(f"${overlay.latex[name]}$"), size=SYMBOL_SIZE)
            else:
                axes.sharey(first)
            if row == 0 and overlay.labelled:
                axes.set_title(drawable(overlay.labels[number]))
            if name == names[-1]:
                axes.set_xlabel("row of the chain")
    return figure


def traces(
    runs: Run | Sequence[Run],
    *,
    parameters: Names = None,
    labels: Names = None,
    warnings: bool = True,
) -> Figure:
    """Each parameter along the chain, after the burn-in, for up to four walkers of each run.

    Walkers that have converged cover the same range, and do not drift.

    Parameters
    ----------
    runs, parameters, labels, warnings
        As for `triangle`.

    Examples
    --------
    >>> vc.plots.traces("chains/box", parameters=["omegam", "sigma8"])
    """
    return show(draw_traces(Overlay(runs, parameters, labels), warnings))
