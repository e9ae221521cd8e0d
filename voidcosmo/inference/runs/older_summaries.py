"""What can be recovered from the summaries of releases that stored no goodness of fit."""

import numpy as np
from numpy.typing import ArrayLike

from .summary import Goodness, Summary


def _goodness(data: ArrayLike, model: ArrayLike, errors: ArrayLike) -> Goodness:
    residuals, errors = np.subtract(data, model), np.asarray(errors)
    pulls = residuals[errors > 0] / errors[errors > 0]
    return {"chi2": float(pulls @ pulls), "points": len(residuals), "p": None}


def recovered_goodness(summary: Summary) -> dict[str, dict[str, Goodness]]:
    """χ² leaves out the bins' correlations, which were not stored.

    Only the least p was, so p is known only in a fit of one sample's counts.
    """
    found: dict[str, dict[str, Goodness]] = {}
    for fit in summary.get("samples", []):
        own = found[fit["name"]] = {}
        if "best_fit" in fit:
            own["counts"] = _goodness(fit["counts"], fit["best_fit"], fit["errors"])
        if (stack := fit.get("correlation")) and "quadrupole" in stack:
            own["quadrupole"] = _goodness(stack["quadrupole"], stack["best_fit"], stack["errors"])
    parts = [part for own in found.values() for part in own.values()]
    if len(parts) == 1:
        parts[0]["p"] = summary.get("posterior_predictive_p")
    return found
