"""From galaxies or particles to a posterior on cosmology, through the counts of voids."""

import importlib
from typing import TYPE_CHECKING

from .version import __version__ as __version__

# Each name is imported on first use, so that `voidcosmo --help` does not wait for numba or CAMB.
_HOMES = {
    "Tracers": "catalogues.tracers",
    "SkyTracers": "catalogues.tracers",
    "Voids": "catalogues.voids",
    "Survey": "survey.survey",
    "demo_tracers": "formats.demo",
    "read_tracers": "formats.read",
    "read_voids": "formats.read",
    "write_voids": "formats.write",
    "to_redshift_space": "survey.redshift_space",
    "clean": "cleaning.pipeline",
    "stacked_profile": "statistics.profile",
    "correlate": "statistics.correlation",
    "Correlation": "statistics.correlation_record",
    "Cosmology": "theory.cosmology",
    "size_function": "likelihood.curves",
    "list_models": "theory.models",
    "register_model": "theory.models",
    "mass_function_model": "theory.models.mass_function",
    "linear_contrast": "theory.thresholds",
    "nonlinear_contrast": "theory.thresholds",
    "Uniform": "likelihood.priors",
    "Gaussian": "likelihood.priors",
    "CorrelatedGaussian": "likelihood.priors",
    "Counts": "statistics.counts",
    "Sample": "likelihood.sample",
    "Analysis": "jobs.analysis",
    "Calibration": "calibration.calibration",
    "calibrate": "calibrating.calibrate",
    "Mock": "calibrating.mock",
    "forecast": "jobs.forecast",
    "run_mocks": "jobs.mock_run",
    "Result": "inference.runs.results",
    "load": "inference.runs.loading",
    "FitWarning": "inference.diagnostics.findings",
}

if TYPE_CHECKING:  # The same names, as editors and type checkers see them.
    from . import plots as plots
    from .calibrating.calibrate import calibrate as calibrate
    from .calibrating.mock import Mock as Mock
    from .calibration.calibration import Calibration as Calibration
    from .catalogues.tracers import SkyTracers as SkyTracers
    from .catalogues.tracers import Tracers as Tracers
    from .catalogues.voids import Voids as Voids
    from .cleaning.pipeline import clean as clean
    from .formats.demo import demo_tracers as demo_tracers
    from .formats.read import read_tracers as read_tracers
    from .formats.read import read_voids as read_voids
    from .formats.write import write_voids as write_voids
    from .inference.diagnostics.findings import FitWarning as FitWarning
    from .inference.runs.loading import load as load
    from .inference.runs.results import Result as Result
    from .jobs.analysis import Analysis as Analysis
    from .jobs.forecast import forecast as forecast
    from .jobs.mock_run import run_mocks as run_mocks
    from .likelihood.curves import size_function as size_function
    from .likelihood.priors import CorrelatedGaussian as CorrelatedGaussian
    from .likelihood.priors import Gaussian as Gaussian
    from .likelihood.priors import Uniform as Uniform
    from .likelihood.sample import Sample as Sample
    from .statistics.correlation import correlate as correlate
    from .statistics.correlation_record import Correlation as Correlation
    from .statistics.counts import Counts as Counts
    from .statistics.profile import stacked_profile as stacked_profile
    from .survey.redshift_space import to_redshift_space as to_redshift_space
    from .survey.survey import Survey as Survey
    from .theory.cosmology import Cosmology as Cosmology
    from .theory.models import list_models as list_models
    from .theory.models import register_model as register_model
    from .theory.models.mass_function import mass_function_model as mass_function_model
    from .theory.thresholds import linear_contrast as linear_contrast
    from .theory.thresholds import nonlinear_contrast as nonlinear_contrast
else:
    __all__ = [*_HOMES, "plots", "__version__"]

    def __getattr__(name: str) -> object:
        if name == "plots":
            return importlib.import_module(".plots", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module 'voidcosmo' has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
