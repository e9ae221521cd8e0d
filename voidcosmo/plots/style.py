"""What the pictures share. They are drawn without pyplot, so they need no display."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from ..support.checks import Array, check_number
from ..support.files import atomic
from ..support.reading import PathLike
from .notebook import Picture

# Okabe & Ito's palette, which stays distinct to colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
DASHES = ("-", "--", "-.", ":")
WARNING_COLOUR = "#A61C00"
FORMATS = ("png", "pdf", "svg", "eps", "jpg")
RADIUS = r"$R$ [Mpc/$h$]"
SIZE_FUNCTION = r"$\mathrm{d}n/\mathrm{d}\ln R$ [$(h/\mathrm{Mpc})^3$]"
# Of the notes under a figure: the type in points, and a line's height and a letter's width in inches.
NOTE_SIZE, NOTE_LINE, NOTE_LETTER = 8, 0.145, 0.064


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def tint(number: int, strength: float) -> tuple[float, float, float]:
    """A paler colour that is still opaque, so that overlapping areas do not mix."""
    red, green, blue = 1 - strength * (1 - np.array(to_rgb(colour(number))))
    return red, green, blue


def _ticks_inwards(axes: Axes) -> None:
    axes.tick_params(which="both", direction="in", top=True, right=True, pad=4.5)


def add_axes(figure: Figure, grid: GridSpec, row: int, column: int) -> Axes:
    """A panel of a `sheet`. Its labels have fixed places, which saves measuring its ticks."""
    axes = figure.add_subplot(grid[row, column])
    _ticks_inwards(axes)
    inches = np.multiply(axes.get_position().size, figure.get_size_inches())
    width, height = inches / _type_scale()
    axes.xaxis.set_label_coords(0.5, -0.28 / height)
    axes.yaxis.set_label_coords(-0.56 / width, 0.5)
    axes.set_title("", y=1)
    return axes


def _type_scale() -> float:
    return matplotlib.rcParams["font.size"] / 10


def panels(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: object
) -> tuple[Figure, Array]:
    """A figure that lays itself out, with its size in inches, and a two-dimensional array of axes."""
    figure = Picture(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options)  # type: ignore[call-overload]
    for panel in axes.flat:
        _ticks_inwards(panel)
    return figure, axes


def one_panel(ax: Axes | None, width: float = 5.2, height: float = 4.0) -> tuple[Figure, Axes]:
    """The user's axes and their figure, or new ones."""
    if ax is None:
        figure, axes = panels(width, height)
        return figure, axes[0, 0]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax.figure.figure, ax  # The second step leaves a subfigure.


def sheet(
    widths: Sequence[float],
    heights: Sequence[float],
    notes: Sequence[str] = (),
    *,
    gap: float = 0.08,
    headroom: float = 0.0,
) -> tuple[Figure, GridSpec]:
    """A grid of panels with their sizes in inches, and any warnings beneath.

    The margins are fixed, since laying a figure out takes longer than drawing it. `gap` is between
    columns, and `headroom` is for titles.
    """
    scale = _type_scale()
    left, right, top, below = 0.85 * scale, 0.2, (0.15 + headroom) * scale, 0.62 * scale
    width = left + sum(widths) + gap * (len(widths) - 1) + right
    lines = [
        line for note in notes for line in textwrap.wrap(note, int((width - 0.2) / NOTE_LETTER))
    ]
    bottom = below + (NOTE_LINE * len(lines) + 0.08 if lines else 0)
    height = bottom + sum(heights) + 0.08 * (len(heights) - 1) + top
    figure = Picture(figsize=(width, height), layout="none")  # type: ignore[arg-type]
    grid = figure.add_gridspec(
        len(heights), len(widths), width_ratios=widths, height_ratios=heights,
        left=left / width, right=1 - right / width, bottom=bottom / height, top=1 - top / height,
        wspace=gap / np.mean(widths), hspace=0.08 / np.mean(heights),
    )  # fmt: skip
    if lines:
        figure.text(
            0.1 / width, 0.08 / height, "\n".join(lines), va="bottom", size=NOTE_SIZE,
            color=WARNING_COLOUR, parse_math=False, usetex=False,
        )  # fmt: skip
    return figure, grid


def over_residuals(figure: Figure, grid: GridSpec, column: int) -> tuple[Axes, Axes]:
    """A column's main panel, and the one beneath it."""
    top, bottom = add_axes(figure, grid, 0, column), add_axes(figure, grid, 1, column)
    top.sharex(bottom)
    top.tick_params(labelbottom=False)
    return top, bottom


def radius_axis(axes: Axes) -> None:
    """Logarithmic, with plain numbers."""
    axes.set(xscale="log", xlabel=RADIUS)
    low, high = axes.get_xlim()
    steps = (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(formatter := ScalarFormatter())
    formatter.set_scientific(False)
    axes.xaxis.set_minor_formatter(NullFormatter())


def holds_maths(text: str) -> bool:
    """Whether the text has parts between dollar signs, all of which can be typeset."""
    dollars = text.count("$") - text.count(r"\$")
    if not dollars or dollars % 2:
        return False
    try:
        return bool(matplotlib.rcParams["text.usetex"] or MathTextParser("path").parse(text))
    except ValueError:
        return False


def drawable(text: str) -> str:
    """A user's label: its maths is typeset, and a stray dollar sign is printed."""
    return text if holds_maths(text) else text.replace(r"\$", "$").replace("$", r"\$")


def check_format(path: PathLike) -> str:
    suffix = Path(path).suffix[1:].lower()
    if suffix not in FORMATS:
        raise ValueError(f"{path}: a picture's name must end in .png, .pdf or .svg")
    return suffix


def save(figure: Figure, path: PathLike, *, dpi: float | None = None) -> None:
    """Write a figure, whole or not at all. Fonts are embedded as journals ask.

    Parameters
    ----------
    figure : Figure
        From any function here, or your own.
    path : path
        Its suffix sets the format: .png, .pdf, .svg, .eps or .jpg.
    dpi : float, optional
        Dots per inch: by default 150, or 300 for the dense parts of a PDF, SVG or EPS.

    Examples
    --------
    >>> vc.plots.save(vc.plots.tracer_slice(tracers, voids), "figures/slice.pdf")
    """
    suffix = check_format(path)
    if dpi is None:
        dpi = 150 if suffix in ("png", "jpg") else 300
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if suffix == "png" else {}
    with atomic(path) as temporary, matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        figure.savefig(
            temporary,
            dpi=check_number("dpi", dpi, 0, 5000),
            bbox_inches=None if isinstance(figure, Picture) else "tight",
            **options,
        )
