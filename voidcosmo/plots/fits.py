"""A run's data against its best fit, with the residuals.

They are drawn from the summary, which keeps the likelihood's curves, so a loaded run has them too.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..inference.runs.results import Result
from ..statistics.correlation_record import Correlation
from ..support.checks import Array
from .notebook import show
from .runs import Run, as_result, flag, warnings_of
from .style import colour, drawable, one_panel, over_residuals, panels, radius_axis, sheet, tint

# One sample's part of a summary file.
Entry = Mapping[str, Any]
SYMBOLS = {"monopole": r"monopole $\xi_0$", "quadrupole": r"quadrupole $\xi_2$"}
DISTANCE = r"$r/R$"
EMPTY_BIN, FEW = 0.25, 5


class Fit(NamedTuple):
    """`bands` has the low and high edges of the posterior's 68%, then of its 95%, if known."""

    x: Array
    data: Array
    errors: Array
    best: Array
    bands: list[Array]


def _draw_bands(axes: Axes, x: Array, bands: Sequence[Array], number: int) -> None:
    labels = ["68% and 95% of the posterior" if len(bands) > 1 else "68% of the posterior", None]
    for band, strength, label in list(zip(bands, (0.45, 0.2), labels, strict=False))[::-1]:
        label = None if number else label
        axes.fill_between(x, *band, color=tint(number, strength), lw=0, label=label, zorder=0.5)


def _draw_residuals(axes: Axes, fit: Fit) -> None:
    errors = np.maximum(fit.errors, 1e-9)
    pulls = (fit.data - fit.best) / errors
    reach = max(3.4, min(np.abs(pulls).max() + 1.2, 30))
    _draw_bands(axes, fit.x, [(band - fit.best) / errors for band in fit.bands], 0)
    axes.axhline(0, color=colour(0), lw=1)
    axes.errorbar(fit.x, np.clip(pulls, -reach, reach), 1, fmt="o", ms=3.5, lw=1, color="k")
    axes.set(ylabel=r"residual [$\sigma$]", ylim=(-reach, reach))


def _count_fit(entry: Entry) -> Fit:
    edges, data, errors, best = (
        np.array(entry[key], float) for key in ("edges", "counts", "errors", "best_fit")
    )
    # One void where 0.01 are expected is a 2.7σ event, not 10σ: there, go by Poisson's deviance.
    rare = (best < FEW) & (data > 1.01 * best)
    found, expected = data[rare], np.maximum(best[rare], 1e-100)
    deviance = 2 * (found * np.log(found / expected) - found + expected)
    errors[rare] = np.maximum(errors[rare], (found - expected) / np.sqrt(deviance))
    bands = [np.array(entry[key]) for key in ("band68", "band95")]
    return Fit(np.sqrt(edges[1:] * edges[:-1]), data, errors, best, bands)


def _draw_count_fits(axes: Axes, entries: Sequence[Entry]) -> None:
    """One sample's points are black; several have a colour each."""
    fits, several = [_count_fit(entry) for entry in entries], len(entries) > 1
    for number, (entry, fit) in enumerate(zip(entries, fits, strict=True)):
        ink, seen = colour(number) if several else "k", fit.data > 0
        _draw_bands(axes, fit.x, fit.bands, number)
        model = None if number else f"{drawable(entry['model'])} model, best fit"
        axes.plot(fit.x, fit.best, color=colour(number), label=model)
        label = f"{entry['name']}: " * several + f"{fit.data.sum():,.0f} voids"
        x, data = fit.x[seen], fit.data[seen]
        axes.errorbar(x, data, np.sqrt(data), fmt="o", ms=3.5, lw=1, color=ink, label=label)
        if not seen.all():
            floor, empty = np.full((~seen).sum(), EMPTY_BIN), None if number else "empty bin"
            axes.plot(fit.x[~seen], floor, "v", color=ink, mfc="none", label=empty)
    top = max(max(fit.data.max(), fit.best.max()) for fit in fits)
    edges = np.concatenate([entry["edges"] for entry in entries])
    axes.set(yscale="log", ylim=(0.2, 2 * max(top, 25)), xlim=(edges.min(), edges.max()))
    axes.set_ylabel("voids in bin")
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.legend(frameon=False, fontsize="small", loc="lower left" if top > 25 else "upper right")


def _entries(result: Result, run: Run) -> Sequence[Entry]:
    if not result.summary:
        raise ValueError(f"{run}: there is no summary file, so no fit to draw")
    return result.summary["samples"]


def fitted_counts(result: Result) -> list[Entry]:
    """The samples whose counts a run fitted."""
    entries = result.summary.get("samples", ())
    return [entry for entry in entries if entry.get("best_fit") is not None]


def draw_counts(result: Result, warnings: bool = True) -> Figure:
    entries, several = fitted_counts(result), len(result.summary["samples"]) > 1
    notes = warnings_of(result) if warnings else []
    figure, grid = sheet([4.2] * len(entries), [3, 1.05], notes, gap=0.85, headroom=0.25 * several)
    for column, entry in enumerate(entries):
        top, bottom = over_residuals(figure, grid, column)
        _draw_count_fits(top, [entry])
        _draw_residuals(bottom, _count_fit(entry))
        radius_axis(bottom)
        top.set_title(f"sample {entry['name']}" * several, y=1)
    return figure


def counts(run: Run, *, warnings: bool = True, ax: Axes | None = None) -> Figure:
    """Each sample's counts against radius in Mpc/h, with the model, its band and the residuals.

    Parameters
    ----------
    run : Result or path
        A path is the root of a run's files.
    warnings : bool
        Whether the run's warnings are written on the figure.
    ax : Axes, optional
        Draw all the samples there, without residuals.

    Examples
    --------
    >>> vc.plots.counts(result)
    """
    result = as_result(run)
    _entries(result, run)
    if not (entries := fitted_counts(result)):
        raise ValueError('this run did not fit the counts. Add "counts" to statistics.')
    if ax is None:
        return show(draw_counts(result, warnings))
    figure, axes = one_panel(ax)
    _draw_count_fits(axes, entries)
    radius_axis(axes)
    flag(axes, [result] if warnings else [])
    return show(figure)


def fitted_correlations(result: Result) -> list[tuple[str, str, Fit]]:
    """The sample's name, the multipole's, and the fit, for each multipole that a run fitted."""
    found = []
    for entry in result.summary.get("samples", ()):
        stored: Entry = entry.get("correlation") or {}
        for name, prefix in [("monopole", "monopole_"), ("quadrupole", "")]:
            x = f"{prefix}x" if stored.get(f"{prefix}x") is not None else "x"
            keys = (x, name, f"{prefix}errors", f"{prefix}best_fit")
            if all(stored.get(key) is not None for key in keys):
                middles, data, errors, best = (np.array(stored[key]) for key in keys)
                bands = [stored.get(f"{prefix}band{level}") for level in (68, 95)]
                known = [np.array(band) for band in bands if band is not None]
                found.append((entry["name"], name, Fit(middles, data, errors, best, known)))
    return found


def _draw_multipole(axes: Axes, fit: Fit, number: int, label: str, ink: str) -> None:
    axes.axhline(0, color="0.7", lw=0.8, zorder=0.6)
    _draw_bands(axes, fit.x, fit.bands, number)
    axes.plot(fit.x, fit.best, color=colour(number), label=None if number else "best fit")
    axes.errorbar(fit.x, fit.data, fit.errors, fmt="o", ms=3.5, lw=1, color=ink, label=label)
    axes.legend(edgecolor="none", framealpha=1, fontsize="small")


def draw_correlations(result: Result, warnings: bool = True) -> Figure:
    fits = fitted_correlations(result)
    notes, several = warnings_of(result) if warnings else [], len(result.summary["samples"]) > 1
    figure, grid = sheet([4.2] * len(fits), [3, 1.05], notes, gap=0.85, headroom=0.25 * several)
    for column, (sample, name, fit) in enumerate(fits):
        top, bottom = over_residuals(figure, grid, column)
        _draw_multipole(top, fit, 0, "measured", "k")
        _draw_residuals(bottom, fit)
        top.set(ylabel=SYMBOLS[name], title=f"sample {sample}" * several)
        bottom.set_xlabel(DISTANCE)
    return figure


def _measured(data: Correlation, ax: Axes | None) -> Figure:
    if ax is None:
        figure, ((top,), (bottom,)) = panels(5.2, 5.2, 2, 1, sharex=True)
    else:
        figure, top = one_panel(ax)
        bottom = top
    multipoles = [
        (top, "monopole", data.monopole, data.monopole_error),
        (bottom, "quadrupole", data.quadrupole, data.quadrupole_error),
    ]
    for number, (axes, name, values, errors) in enumerate(multipoles):
        axes.axhline(0, color="0.7", lw=0.8, zorder=0.6)
        axes.axvline(1, color="0.7", lw=0.8, zorder=0.6)
        axes.errorbar(
            data.x,
            values,
            errors,
            fmt="o-",
            ms=3.5,
            lw=1,
            color=colour(number),
            label=SYMBOLS[name],
        )
        axes.set_ylabel(SYMBOLS[name] if ax is None else r"$\xi_\ell$")
    bottom.set(xlabel=DISTANCE, xlim=(0, data.edges[-1]))
    if ax is not None:
        top.legend(frameon=False)
    return figure


def correlation(
    data: Correlation | Run, *, warnings: bool = True, ax: Axes | None = None
) -> Figure:
    """The void–galaxy correlation's multipoles, against distance over the void's radius.

    Parameters
    ----------
    data : Correlation, Result or path
        What `correlate` measured; or a run that fitted it, for the best fit and residuals too.
    warnings : bool
        Whether a run's warnings are written on the figure.
    ax : Axes, optional
        Draw all the multipoles there, without residuals.

    Examples
    --------
    >>> vc.plots.correlation(vc.correlate(tracers))
    """
    if isinstance(data, Correlation):
        return show(_measured(data, ax))
    result = as_result(data)
    several, fits = len(_entries(result, data)) > 1, fitted_correlations(result)
    if not fits:
        raise ValueError(
            "this run did not fit the correlation. Give its sample correlation = true."
        )
    if ax is None:
        return show(draw_correlations(result, warnings))
    figure, axes = one_panel(ax)
    for number, (sample, name, fit) in enumerate(fits):
        _draw_multipole(axes, fit, number, f"{sample}: " * several + SYMBOLS[name], colour(number))
    axes.set(xlabel=DISTANCE, ylabel=r"$\xi_\ell$")
    flag(axes, [result] if warnings else [])
    return show(figure)
