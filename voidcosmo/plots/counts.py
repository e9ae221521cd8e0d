"""Counts against the fitted model, and size functions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..support.checks import Array
from .runs import Run, load_run
from .style import SIZE_FUNCTION, colour, literal, panels, radius_axis


def _draw_fit(top: Any, bottom: Any, fit: dict[str, Any]) -> None:
    edges, data, best, errors = (
        np.array(fit[key]) for key in ("edges", "counts", "best_fit", "errors")
    )
    middles, errors = np.sqrt(edges[1:] * edges[:-1]), np.maximum(errors, 1e-9)
    for key, alpha, label in [
        ("band95", 0.2, None),
        ("band68", 0.35, "68% and 95% of the posterior"),
    ]:
        low, high = np.array(fit[key])
        top.fill_between(middles, low, high, color=colour(0), alpha=alpha, lw=0, label=label)
        bottom.fill_between(
            middles,
            (low - best) / errors,
            (high - best) / errors,
            color=colour(0),
            alpha=alpha,
            lw=0,
        )
    top.plot(middles, best, color=colour(0), label=f"{literal(fit['model'])} model, best fit")
    seen = data > 0
    top.errorbar(
        middles[seen],
        data[seen],
        np.sqrt(data[seen]),
        fmt="o",
        ms=4,
        color="k",
        label=f"{data.sum():.0f} voids",
    )
    if not seen.all():
        top.plot(
            middles[~seen],
            np.full((~seen).sum(), 0.25),
            "v",
            color="k",
            mfc="none",
            label="empty bin",
        )
    top.set(yscale="log", ylim=(0.2, 2 * max(data.max(), best.max(), 25)), ylabel="voids in bin")
    top.legend(frameon=False, fontsize=9, loc="lower left" if data.max() > 25 else "upper right")
    pulls = (data - best) / errors
    reach = max(3.2, min(1.1 * np.abs(pulls).max(), 30))
    bottom.axhline(0, color=colour(0), lw=1)
    bottom.errorbar(middles, np.clip(pulls, -reach, reach), 1, fmt="o", ms=4, color="k")
    bottom.set(ylabel=r"residual [$\sigma$]", ylim=(-reach, reach), xlim=edges[[0, -1]])
    radius_axis(bottom)


def counts(run: Run) -> Figure:
    """Each sample's counts against radius in Mpc/h, with the model, its band and the residuals.

    `run` is a result, or the root of a run's files.
    """
    summary = load_run(run)[1]
    if not summary:
        raise ValueError(f"{run}: there is no summary file, so no counts to draw")
    fits = summary["samples"]
    figure, axes = panels(5.2 * len(fits), 5, 2, len(fits), sharex="col", height_ratios=(3, 1))
    for fit, (top, bottom) in zip(fits, axes.T, strict=True):
        _draw_fit(top, bottom, fit)
        top.set_title(f"sample {fit['name']}" if len(fits) > 1 else "")
    return figure


def size_functions(radii: Array, curves: Mapping[str, Array]) -> Figure:
    """Named curves of dn/dlnR in (h/Mpc)³, at `radii` in Mpc/h."""
    figure, ((axes,),) = panels(5.5, 4.2)
    for number, (name, curve) in enumerate(curves.items()):
        axes.plot(
            radii,
            curve,
            color=colour(number),
            ls=("-", "--", "-.", ":")[number % 4],
            label=literal(name),
        )
    top = max(np.max(curve) for curve in curves.values())
    bottom = max(min(np.min(curve) for curve in curves.values()), top * 1e-8)
    axes.set(yscale="log", ylabel=SIZE_FUNCTION, ylim=(bottom / 2, top * 2))
    radius_axis(axes)
    axes.legend(frameon=False)
    return figure
