"""What the pictures share. They are drawn without pyplot, so they need no display."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from ..support.files import PathLike, atomic

# Okabe & Ito's palette, which stays distinct to colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
RADIUS = r"$R$ [Mpc/$h$]"
SIZE_FUNCTION = r"$\mathrm{d}n/\mathrm{d}\ln R$ [$(h/\mathrm{Mpc})^3$]"


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def panels(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    """A figure, with its size in inches, and a two-dimensional array of axes."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def radius_axis(axes: Any) -> None:
    """Logarithmic, with plain numbers."""
    axes.set(xscale="log", xlabel=RADIUS)
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7))
    )
    axes.xaxis.set_major_formatter(formatter := ScalarFormatter())
    formatter.set_scientific(False)
    axes.xaxis.set_minor_formatter(NullFormatter())


def literal(text: str) -> str:
    """Users' text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: PathLike) -> None:
    """Write a figure, in the format of the path's suffix, whole or not at all."""
    if Path(path).suffix[1:].lower() not in ("png", "pdf", "svg", "eps", "jpg"):
        raise ValueError(f"{path}: a picture's name must end in .png, .pdf or .svg")
    with atomic(path) as temporary:
        figure.savefig(temporary, dpi=150, bbox_inches="tight")
