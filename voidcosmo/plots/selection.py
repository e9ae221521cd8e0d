"""Observed over expected tracers, as the audit saw them."""

import itertools
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter

from ..catalogues.findings import UNSEEN, Map
from ..catalogues.record import Record
from ..catalogues.voids import Voids
from .notebook import show
from .style import panels

LABELS = {axis: rf"${axis}$ [Mpc/$h$]" for axis in "xyz"}
LABELS |= {"RA": "RA [deg]", "Dec": "Dec [deg]", "redshift": "redshift"}
MOST_TOLD = 3


def _outline(chart: Map) -> list[np.ndarray]:
    """The sides of the marked pixels that do not lie between two of them."""
    size = np.array([len(chart.percent[0]), len(chart.percent)])
    corner, pixel = np.array(chart.extent[::2]), np.diff(chart.extent)[::2] / size
    sides = set[tuple[tuple[int, int], tuple[int, int]]]()
    for mark in chart.marks:
        first, last = (
            np.rint((np.reshape(mark, (2, 2)).T - corner) / pixel).astype(int).clip(0, size)
        )
        for x, y in itertools.product(*map(range, first, last)):
            sides ^= {((x, y), (x + 1, y)), ((x, y + 1), (x + 1, y + 1))}
            sides ^= {((x, y), (x, y + 1)), ((x + 1, y), (x + 1, y + 1))}
    return [corner + pixel * side for side in sorted(sides)]


def _draw(axes: Axes, chart: Map) -> AxesImage:
    ratios = np.ma.masked_equal(chart.percent, UNSEEN) / 100
    image = axes.imshow(
        ratios, extent=chart.extent, origin="lower", cmap="RdBu", vmin=0, vmax=2,
        aspect="auto" if chart.across == "RA" else "equal", interpolation="nearest",
    )  # fmt: skip
    axes.add_collection(LineCollection(_outline(chart), colors="k", linewidths=1))
    axes.set(xlabel=LABELS[chart.across], ylabel=LABELS[chart.up], facecolor="0.8")
    if chart.across == "RA":
        axes.invert_xaxis()
        axes.xaxis.set_major_formatter(FuncFormatter(lambda ra, _: f"{ra % 360:g}"))
    return image


def selection(cleaned: Voids | Record) -> Figure:
    """Maps of observed over expected tracers, with the places that hold too few outlined.

    A box is seen along each axis; a survey on the sky, and in RA and redshift.

    Parameters
    ----------
    cleaned : Voids
        From `clean` or from its file; or their `record`. The tracers are not needed.

    Examples
    --------
    >>> figure = vc.plots.selection(vc.clean(vc.demo_tracers()))
    """
    record = cleaned.record if isinstance(cleaned, Voids) else cleaned
    if not isinstance(record, Record) or not record.maps:
        raise ValueError("these voids have no map of their tracers. Clean the tracers again.")
    figure, axes = panels(11, 4.4 if len(record.maps) < 3 else 3.7, 1, len(record.maps))
    images = [_draw(own, chart) for own, chart in zip(np.ravel(axes), record.maps, strict=True)]
    figure.colorbar(images[0], ax=axes, label="observed / expected", extend="max", shrink=0.85)
    told = [finding.message.split(". ")[0].rstrip(".") + "." for finding in record.findings]
    lines = [textwrap.fill(text, 130) for text in told[:MOST_TOLD]]
    figure.suptitle("\n".join(lines) or "The tracers match their selection.", fontsize="medium")
    return show(figure)
