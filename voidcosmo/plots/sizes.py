"""Size functions: measured, and of models."""

from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from ..catalogues.voids import Voids
from ..likelihood.counts import Quadrature
from ..likelihood.curves import Curve, CurveOptions, bin_rule, curves_for
from ..statistics.counts import Binned, bin_voids
from ..theory.cosmology import Cosmology
from ..theory.models import CALIBRATED
from .notebook import show
from .style import (
    DASHES,
    SIZE_FUNCTION,
    add_axes,
    colour,
    drawable,
    one_panel,
    over_residuals,
    radius_axis,
    sheet,
)

Models = Mapping[str, tuple[Curve, Cosmology]]


def _line(axes: Axes, radii: ArrayLike, values: ArrayLike, number: int, label: str) -> None:
    axes.plot(radii, values, color=colour(number), ls=DASHES[number % 4], label=drawable(label))


def size_functions(
    radii: ArrayLike, curves: Mapping[str, ArrayLike], *, ax: Axes | None = None
) -> Figure:
    r"""Curves of dn/dlnR.

    Parameters
    ----------
    radii : array_like
        In Mpc/h.
    curves : dict
        For each label, dn/dlnR in (h/Mpc)³ at the radii. Maths goes between dollar signs.
    ax : Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> radii = np.geomspace(5, 40, 50)
    >>> vc.plots.size_functions(radii, {"Vdn": vc.size_function(radii, vc.Cosmology())})
    """
    if not curves:
        raise ValueError("there are no curves to draw")
    figure, axes = one_panel(ax)
    for number, (name, curve) in enumerate(curves.items()):
        _line(axes, radii, curve, number, name)
    values = np.array(list(curves.values()))
    top = max(values.max(), 1e-290)
    axes.set(yscale="log", ylabel=SIZE_FUNCTION, ylim=(max(values.min(), top * 1e-8) / 2, top * 2))
    radius_axis(axes)
    axes.legend(frameon=False)
    return show(figure)


def _draw_ratios(axes: Axes, binned: Binned, models: Models) -> None:
    """A ratio that is off the scale is an arrowhead at its edge."""
    seen = binned.counts > 0
    middles, counts = np.sqrt(binned.edges[1:] * binned.edges[:-1])[seen], binned.counts[seen]
    expected = np.array([curve.in_bins(cosmology, binned) for curve, cosmology in models.values()])
    ratios = counts / np.maximum(expected[:, seen], 1e-30)
    typical = np.exp(np.median(np.abs(np.log(ratios)), axis=1))
    reach = np.clip(1.8 * typical.max(), 2.4, max(8, min(3 * typical.min(), 300)))
    for number, own in enumerate(ratios):
        x, ink = middles * np.exp(0.012 * (number - (len(models) - 1) / 2)), colour(number)
        above, below = own > reach, own < 1 / reach
        inside = ~above & ~below
        errors, mark = (own / np.sqrt(counts))[inside], "osDpX"[number % 5]
        axes.errorbar(x[inside], own[inside], errors, fmt=mark, ms=3.5, lw=1, color=ink)
        for off, mark, height in [(above, "^", reach**0.87), (below, "v", reach**-0.87)]:
            axes.plot(x[off], np.full(off.sum(), height), mark, ms=4, color=ink, mfc="none")
    if ((ratios > reach) | (ratios < 1 / reach)).any():
        key = Line2D(
            [], [], marker="^", ls="", ms=4, color="0.3", mfc="none", label="off the scale"
        )
        axes.legend(
            handles=[key], fontsize="x-small", edgecolor="none", borderpad=0.2, handletextpad=0
        )
    axes.axhline(1, color="0.3", lw=0.8)
    axes.set(yscale="log", ylim=(1 / reach, reach), ylabel="data / model")
    step = max(step for step in (2, 5, 10, 100) if step < reach / 1.15)
    axes.set_yticks([1 / step, 1, step], [f"{1 / step:g}", "1", f"{step:g}"])
    axes.set_yticks([], minor=True)


def draw_measured(binned: Binned, models: Models, ax: Axes | None = None) -> Figure:
    if not binned.counts.any():
        raise ValueError("there are no voids in these bins")
    bottom = None
    if ax is not None:
        figure, top = one_panel(ax)
    elif models:
        figure, grid = sheet([4.2], [3, 1.05])
        top, bottom = over_residuals(figure, grid, 0)
    else:
        figure, grid = sheet([4.2], [3.3])
        top = add_axes(figure, grid, 0, 0)

    edges, exposure = binned.edges, Quadrature.of(binned, None).weights.sum(axis=(0, 2))
    seen = (binned.counts > 0) & (exposure > 0)
    counts, exposure = binned.counts[seen], exposure[seen]
    top.errorbar(
        np.sqrt(edges[1:] * edges[:-1])[seen], counts / exposure, np.sqrt(counts) / exposure,
        fmt="o", ms=3.5, lw=1, color="k", zorder=3, label=f"{counts.sum():,.0f} voids",
    )  # fmt: skip
    radii = np.geomspace(edges[0], edges[min(np.flatnonzero(seen)[-1] + 2, len(edges) - 1)], 120)
    highest = (counts / exposure).max()
    ceiling = 2.5 * highest
    for number, (label, (curve, cosmology)) in enumerate(models.items()):
        values = curve.measured(radii, cosmology, binned)
        _line(top, radii, values, number, label)
        ceiling = max(ceiling, min(1.3 * np.nanmax(values), 100 * highest))
    top.set(yscale="log", ylabel=SIZE_FUNCTION, ylim=((counts / exposure).min() / 5, ceiling))
    top.set_xlim(radii[0], radii[-1])
    top.legend(frameon=False, fontsize="small")
    if bottom is not None:
        _draw_ratios(bottom, binned, models)
    radius_axis(bottom or top)
    return figure


def measured_size_function(
    voids: Voids | Binned,
    cosmology: Cosmology | Mapping[str, Cosmology] | None = None,
    *,
    model: str | Sequence[str] = CALIBRATED,
    b: float = 1.0,
    bins: int | ArrayLike | None = None,
    ax: Axes | None = None,
    **options: Unpack[CurveOptions],
) -> Figure:
    r"""The measured dn/dlnR in (h/Mpc)³, with Poisson errors, against models. Nothing is fitted.

    The models take the voids' own threshold, redshift, tracer density and redshift space, and for
    a survey its shells and distances. So each is the curve that a fit would use at that cosmology.

    Parameters
    ----------
    voids : Voids or Counts
        From `clean`, or binned already.
    cosmology : Cosmology, or a dict of them by label, optional
        Without one, only the measurement is drawn.
    model : str or list of str
        Names from `list_models`.
    b : float
        The tracers' linear bias; 1 for matter.
    bins : int or array_like, optional
        As for `Sample`: their number, or their edges in Mpc/h.
    ax : Axes, optional
        Draw there, without the panel of ratios.
    **options
        `calibration`, `s`, `rsd`, `matter`, `bias_relation`, `approximate` and `delta_c`, as for
        `size_function`. s and rsd default to the middles of a fit's priors.

    Examples
    --------
    >>> vc.plots.measured_size_function(voids, vc.Cosmology(), model=["calibrated", "vdn"], b=2)
    """
    if not isinstance(voids, Voids | Binned) or (isinstance(voids, Binned) and bins is not None):
        raise ValueError("give cleaned Voids, or Counts, which have their own bins")
    record, models = voids.record, {}
    if record is None:
        raise ValueError("these voids have no record of their volume. Pass them through clean.")
    curves = curves_for(model, record.threshold, b, record.region.redshift_space, **options)
    binned = bin_voids(voids, bins, bin_rule(curves)) if isinstance(voids, Voids) else voids
    named = {"": cosmology} if not isinstance(cosmology, Mapping) else cosmology
    for label, one in named.items():
        for name, curve in curves.items():
            parts = [label] if label and len(curves) == 1 else [f"{name} model", label]
            if one is not None:
                models[", ".join(filter(None, parts))] = (curve, one)
    return show(draw_measured(binned, models, ax))
