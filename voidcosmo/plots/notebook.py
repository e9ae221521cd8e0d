"""In Jupyter, a figure shows once: as a cell's value, or else when its cell ends.

Our figures do not pass through pyplot, so this needs no backend and no `%matplotlib`.
"""

import functools
import io
import sys

from matplotlib.figure import Figure


class Picture(Figure):
    """A figure that can show itself."""

    seen = False

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        """IPython calls this whenever it displays the figure, whoever then renders it."""
        self.seen = True
        return {}


def _close(figure: Figure, **_: object) -> dict[str, str]:
    sys.modules["matplotlib.pyplot"].close(figure)
    return {}


def show(figure: Figure) -> Figure:
    """Return a finished figure, having arranged for a notebook to show it once."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None or not hasattr(shell, "kernel"):
        return figure

    def at_end_of_cell() -> None:
        shell.events.unregister("post_execute", at_end_of_cell)
        if not getattr(figure, "seen", True):
            sys.modules["IPython"].display.display(figure)

    if isinstance(figure, Picture):
        shell.events.register("post_execute", at_end_of_cell)
    elif figure.canvas.manager and "inline" in sys.modules["matplotlib"].get_backend():
        # pyplot would show the user's own figure again, after it was shown as the cell's value.
        vars(figure)["_repr_mimebundle_"] = functools.partial(_close, figure)
    return figure
