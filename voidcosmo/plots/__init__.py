"""Pictures. Each function returns a matplotlib Figure, which a notebook shows and `save` writes."""

from .calibration import calibration_residuals
from .cleaning import cleaning_steps, distributions, profile, tracer_slice
from .fits import correlation, counts
from .latex import latex_table
from .mocks import pulls
from .posterior import contours, traces, triangle
from .report import save_run
from .selection import selection
from .sizes import measured_size_function, size_functions
from .style import save
from .survey import survey

__all__ = [
    "calibration_residuals", "cleaning_steps", "contours", "correlation", "counts", "distributions",
    "latex_table", "measured_size_function", "profile", "pulls", "save", "save_run", "selection",
    "size_functions", "survey", "traces", "tracer_slice", "triangle",
]  # fmt: skip
