"""From galaxies or particles to a posterior on cosmology, through the counts of voids."""

import importlib
from typing import Any

from .version import __version__

# Imported on first use, so that `voidcosmo --help` does not wait for numba or CAMB.
_HOMES = {
    "Tracers": "catalogues.records",
    "SkyTracers": "catalogues.records",
    "Voids": "catalogues.records",
    "Survey": "catalogues.survey",
    "demo_tracers": "catalogues.demo",
    "read_tracers": "catalogues.read",
    "read_voids": "catalogues.read",
    "write_voids": "catalogues.write",
    "to_redshift_space": "catalogues.distort",
    "clean": "cleaning.pipeline",
    "stacked_profile": "cleaning.profile",
    "Cosmology": "theory.cosmology",
    "size_function": "theory.size_function",
    "list_models": "theory.models",
    "register_model": "theory.models",
    "mass_function_model": "theory.models.mass_function",
    "linear_contrast": "theory.thresholds",
    "nonlinear_contrast": "theory.thresholds",
    "Uniform": "inference.priors",
    "Gaussian": "inference.priors",
    "CorrelatedGaussian": "inference.priors",
    "Counts": "inference.counts",
    "Sample": "inference.sample",
    "Analysis": "inference.analysis",
    "Calibration": "inference.calibration",
    "calibrate": "inference.calibrate",
    "Mock": "inference.calibrate",
    "forecast": "inference.forecast",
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
