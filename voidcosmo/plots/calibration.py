"""How well a calibration fits its mocks."""

import numpy as np
from matplotlib.figure import Figure

from ..calibration.calibration import Calibration
from .notebook import show
from .style import colour, panels


def calibration_residuals(calibration: Calibration) -> Figure:
    """The mocks' counts over the model against the voids' height ν, and the leave-one-out check.

    Parameters
    ----------
    calibration : Calibration
        What `calibrate` returned; a file does not keep the residuals.

    Examples
    --------
    >>> vc.plots.calibration_residuals(vc.calibrate(mocks))
    """
    if not calibration.residuals:
        raise ValueError("residuals are not stored in the file. Draw what calibrate returns.")
    nu, redshift, counts, expected = (
        calibration.residuals[k] for k in ("nu", "redshift", "counts", "expected")
    )
    figure, ((each, stack, left_out),) = panels(13, 3.8, 1, 3)
    used = expected > 3
    dots = each.scatter(
        nu[used],
        ((counts - expected) / np.sqrt(expected))[used],
        np.clip(4000 / (used.sum() + 1), 3, 25),
        redshift[used],
        lw=0,
    )
    figure.colorbar(dots, ax=each, label="redshift")
    each.set(
        xlabel=r"$\nu$",
        ylabel=r"residual [Poisson $\sigma$]",
        title="bins that expect over 3 voids",
    )

    edges = np.linspace(nu[counts > 0].min(), nu[counts > 0].max(), 15)
    found, model = (np.histogram(nu, edges, weights=values)[0] for values in (counts, expected))
    full = model > min(30, model.max() / 4)
    stack.errorbar(
        ((edges[1:] + edges[:-1]) / 2)[full],
        found[full] / model[full] - 1,
        model[full] ** -0.5,
        fmt="o",
        color=colour(0),
    )
    stack.set(xlabel=r"$\nu$", ylabel="counts / model − 1", title="all mocks together")

    checks = calibration.leave_one_out
    found, model = (
        np.array([check[key] for check in checks], float) for key in ("voids", "expected")
    )
    left_out.errorbar(
        1 + np.arange(len(checks)), found / model - 1, model**-0.5, fmt="o", color=colour(1)
    )
    left_out.set(
        xlabel="simulation left out", ylabel="its voids / prediction − 1", title="leave one out"
    )
    left_out.xaxis.get_major_locator().set_params(integer=True)
    for axes in (each, stack, left_out):
        axes.axhline(0, color="k", lw=0.8)
    return show(figure)
