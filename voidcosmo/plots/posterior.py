"""Posteriors: the triangle, traces, and a table of constraints."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..inference.results import Result
from ..support.checks import check_keys
from ..support.files import PathLike, write_text
from .counts import counts
from .runs import Run, load_run
from .style import colour, literal, panels, save

Names = Sequence[str] | None


class Overlay:
    """Runs to draw together, with their labels and the parameters to show."""

    def __init__(self, runs: Run | Sequence[Run], parameters: Names, labels: Names) -> None:
        listed: list[Any] = list(runs) if isinstance(runs, list | tuple) else [runs]
        self.samples, summaries = zip(*map(load_run, listed), strict=True)
        self.truth: dict[str, float] = next(
            (summary["truth"] for summary in summaries if summary.get("truth")), {}
        )
        self.labels = list(
            labels
            or [
                f"run {n + 1}" if isinstance(r, Result) else Path(r).name
                for n, r in enumerate(listed)
            ]
        )
        if len(self.labels) != len(listed):
            raise ValueError(f"give one label for each of the {len(listed)} runs")
        self.latex = {p.name: p.label for s in reversed(self.samples) for p in s.paramNames.names}
        sampled = [p.name for s in self.samples for p in s.paramNames.names if not p.isDerived]
        self.parameters = list(parameters or dict.fromkeys(sampled))
        check_keys(self.parameters, self.latex, "parameter")


def triangle(
    runs: Run | Sequence[Run],
    *,
    parameters: Names = None,
    labels: Names = None,
    truth: Mapping[str, float] | None = None,
) -> Figure:
    """GetDist's triangle of 68% and 95% contours, for results or the roots of chains.

    `truth` is marked with dashed lines; by default it is the first run's, if that has one.
    """
    import matplotlib.pyplot as plt
    from getdist import plots

    overlay = Overlay(runs, parameters, labels)
    check_keys(truth or {}, overlay.latex, "parameter in truth")
    markers = dict(truth or overlay.truth)
    plotter = plots.get_subplot_plotter(subplot_size=2.1)
    plotter.settings.axes_labelsize, plotter.settings.legend_fontsize = 15, 14
    plotter.settings.figure_legend_frame = False
    plotter.settings.alpha_filled_add = 0.55
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)  # GetDist remarks on its smoothing.
    try:
        # Copies, since GetDist tells runs apart by identity and name.
        plotter.triangle_plot(
            [
                samples.copy(label=literal(text))
                for samples, text in zip(overlay.samples, overlay.labels, strict=True)
            ],
            overlay.parameters,
            filled=True,
            contour_colors=[colour(n) for n in range(len(overlay.labels))],
            legend_labels=list(map(literal, overlay.labels))
            if labels or len(overlay.labels) > 1
            else [],
            markers=markers,
            marker_args={"color": "k", "lw": 1},
            param_limits=_limits(overlay, markers),
        )
    finally:
        logging.disable(before)
    if markers.keys() & set(overlay.parameters) and len(overlay.parameters) > 1:
        plotter.fig.text(0.97, 0.7, "dashed: the truth", ha="right", fontsize=11)
    plt.close(plotter.fig)
    return plotter.fig


def _limits(overlay: Overlay, markers: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """Wider axes for any parameter whose truth would be off them."""
    limits = {}
    for name in markers.keys() & set(overlay.parameters):
        values = np.concatenate(
            [s[name] for s in overlay.samples if s.paramNames.parWithName(name)]
        )
        low, high = np.percentile(values, [0.1, 99.9])
        if not low < markers[name] < high:
            low, high = min(low, markers[name]), max(high, markers[name])
            limits[name] = (low - 0.08 * (high - low), high + 0.08 * (high - low))
    return limits


def traces(runs: Run | Sequence[Run], *, parameters: Names = None, labels: Names = None) -> Figure:
    """Each parameter against the row of the chain, after the burn-in, for up to four walkers a run."""
    overlay = Overlay(runs, parameters, labels)
    rows, columns = len(overlay.parameters), len(overlay.samples)
    figure, axes = panels(
        2 + 4 * columns, 0.6 + 1.4 * rows, rows, columns, sharex="col", sharey="row"
    )
    for samples, text, column in zip(overlay.samples, overlay.labels, axes.T, strict=True):
        offsets = (
            samples.chain_offsets if samples.chain_offsets is not None else [0, samples.numrows]
        )
        for name, panel in zip(overlay.parameters, column, strict=True):
            for n, (first, end) in enumerate(zip(offsets[:4], offsets[1:], strict=False)):
                if samples.paramNames.parWithName(name):
                    panel.plot(samples[name][first:end], color=colour(n), lw=0.5, alpha=0.8)
        column[0].set_title(literal(text))
        column[-1].set_xlabel("row of the chain")
    for name, panel in zip(overlay.parameters, axes[:, 0], strict=True):
        panel.set_ylabel(f"${overlay.latex[name]}$")
    return figure


def latex_table(
    runs: Run | Sequence[Run], *, parameters: Names = None, labels: Names = None
) -> str:
    """A LaTeX tabular of each parameter's mean and standard deviation, with a column for each run."""
    overlay = Overlay(runs, parameters, labels)

    def cell(samples: Any, name: str) -> str:
        if not samples.paramNames.parWithName(name):
            return "--"
        digits = max(1 - int(np.floor(np.log10(samples.std(name) or 1))), 0)
        return rf"${samples.mean(name):.{digits}f} \pm {samples.std(name):.{digits}f}$"

    heads = [
        re.sub(r"([_%&#${}])", r"\\\1", re.sub(r"[\\^~]", " ", text)) for text in overlay.labels
    ]
    rows = [
        [f"${overlay.latex[name]}$", *(cell(s, name) for s in overlay.samples)]
        for name in overlay.parameters
    ]
    head, *body = (" & ".join(row) + r" \\" for row in [["Parameter", *heads], *rows])
    opening = rf"\begin{{tabular}}{{l{'c' * len(heads)}}}"
    return "\n".join([opening, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""])


def save_run(
    runs: Run | Sequence[Run],
    root: PathLike,
    *,
    formats: Sequence[str] = ("png",),
    parameters: Names = None,
    labels: Names = None,
    truth: Mapping[str, float] | None = None,
) -> list[Path]:
    """Write ROOT.triangle, .traces and, for one run of ours, .counts in each format, and ROOT.tex."""
    listed: list[Any] = list(runs) if isinstance(runs, list | tuple) else [runs]
    if labels is None and not any(isinstance(run, Result) for run in listed) and len(listed) > 1:
        labels = [Path(run).name for run in listed]
    results = [Result(*load_run(run)) for run in listed]
    figures = {"triangle": triangle(results, parameters=parameters, labels=labels, truth=truth)}
    labels = labels or ([Path(root).name] if len(results) == 1 else None)
    figures["traces"] = traces(results, parameters=parameters, labels=labels)
    if len(results) == 1 and results[0].summary:
        figures["counts"] = counts(results[0])
    paths = {
        Path(f"{root}.{name}.{suffix}"): figure
        for name, figure in figures.items()
        for suffix in formats
    }
    for path, figure in paths.items():
        save(figure, path)
    write_text(f"{root}.tex", latex_table(results, parameters=parameters, labels=labels))
    return [*paths, Path(f"{root}.tex")]
