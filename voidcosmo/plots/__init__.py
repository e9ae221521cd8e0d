"""Pictures. Each function returns a matplotlib Figure; `save` writes it."""

from .calibration import calibration_residuals
from .cleaning import cleaning_steps, distributions, profile, tracer_slice
from .counts import counts, size_functions
from .posterior import latex_table, save_run, traces, triangle
from .style import save
from .survey import survey

__all__ = [
    "calibration_residuals", "cleaning_steps", "counts", "distributions",
    "latex_table", "profile", "save",
    "save_run", "size_functions", "survey", "traces", "tracer_slice", "triangle",
]  # fmt: skip
