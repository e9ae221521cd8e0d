"""From galaxies or particles to a posterior on cosmology, through the counts of voids."""

import importlib
from typing import Any

from .version import __version__

# Imported on first use, so that `voidcosmo --help` does not wait for numba or CAMB.
_HOMES = {
    "Tracers": "catalogues.records",
    "SkyTracers": "catalogues.records",
    "Voids": "catalogues.records",
    "Survey": "survey.survey",
    "demo_tracers": "formats.demo",
    "read_tracers": "formats.read",
    "read_voids": "formats.read",
    "write_voids": "formats.write",
    "to_redshift_space": "survey.redshift_space",
    "clean": "cleaning.pipeline",
    "stacked_profile": "statistics.profile",
    "Cosmology": "theory.cosmology",
    "size_function": "theory.size_function",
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
    "calibrate": "mocks.calibrate",
    "Mock": "mocks.calibrate",
    "forecast": "jobs.forecast",
}
__all__ = [*_HOMES, "plots", "__version__"]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return importlib.import_module(".plots", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'voidcosmo' has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
