"""A survey and its voids."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..catalogues.voids import Voids
from ..geometry.radial import shell_volumes
from ..geometry.region import Region
from ..geometry.sky import to_cartesian, to_sky
from ..survey.survey import Survey
from .cleaning import draw_cut
from .notebook import show
from .style import RADIUS, colour, panels


def _footprint(figure: Figure, axes: Axes, data: Survey, voids: Voids) -> None:
    footprint = data.footprint
    # Cut the sky at the widest gap in RA, so that a footprint across RA = 0 stays in one piece.
    along = np.unique(np.round(footprint.ra))
    gaps = np.diff(along, append=along[0] + 360)
    start = (along[gaps.argmax()] + gaps.max() / 2) % 360
    start -= 360 * (np.median((footprint.ra - start) % 360) + start > 360)
    unwrapped = (footprint.ra - start) % 360 + start
    ra = np.linspace(unwrapped.min() - 1.5, unwrapped.max() + 1.5, 600)
    dec = np.linspace(max(footprint.dec.min() - 1.5, -90), min(footprint.dec.max() + 1.5, 90), 400)
    values = footprint.completeness(*(grid.ravel() for grid in np.meshgrid(ra % 360, dec))).reshape(
        400, 600
    )
    axes.imshow(
        values,
        extent=(*ra[[0, -1]], *dec[[0, -1]]),
        origin="lower",
        cmap="Greys",
        vmin=0,
        vmax=5,
        aspect="auto",
    )
    if len(voids) and voids.ra is not None and voids.dec is not None:
        sizes = 50 * (voids.radii / voids.radii.max()) ** 2
        dots = axes.scatter(
            (voids.ra - start) % 360 + start, voids.dec, sizes, voids.redshift, lw=0
        )
        figure.colorbar(dots, ax=axes, label="void redshift")
    axes.set(xlabel="RA [deg]", ylabel="Dec [deg]", title="footprint and voids", xlim=ra[[-1, 0]])


def _density(axes: Axes, data: Survey) -> None:
    edges, fine = np.linspace(*data.distance_range, 33), np.linspace(*data.distance_range, 200)
    counts = np.histogram(np.linalg.norm(data.positions, axis=1), edges, weights=data.weights)[0]
    measured = counts / shell_volumes(edges, data.footprint.area)
    axes.stairs(measured, data.redshift(edges), baseline=None, color="k", label="galaxies")
    axes.plot(data.redshift(fine), data.density(fine), color=colour(1), label="mean used")
    axes.set(xlabel="redshift", ylabel=r"$n$ [$(h/\mathrm{Mpc})^3$]", title="$n(z)$")
    axes.locator_params(nbins=5)
    axes.set_ylim(0, 1.25 * measured.max())
    axes.legend(frameon=False)


def _wedge(axes: Axes, data: Survey, voids: Voids) -> None:
    """The plane through the observer that runs east to west through the middle of the galaxies."""
    middle = data.positions.mean(axis=0)
    nearest = data.positions[
        np.argmax(data.positions @ middle / np.linalg.norm(data.positions, axis=1))
    ]
    ra, dec, _ = to_sky(nearest[None])
    frame = np.vstack([to_cartesian(ra - 90, 0 * dec), to_cartesian(ra, dec)])
    normal, half = np.cross(*frame), float(data.shell_densities.mean()) ** (-1 / 3)
    points = data.positions[np.abs(data.positions @ normal) < half] @ frame.T
    draw_cut(axes, points, voids.centres @ frame.T, voids.centres @ normal, voids.radii)
    axes.set(
        xlabel=r"across [Mpc/$h$]",
        ylabel=r"outwards [Mpc/$h$]",
        title=rf"a wedge {2 * half:.0f} Mpc/$h$ thick",
    )


def _usable(axes: Axes, region: Region) -> None:
    radii = np.array(region.radii)
    axes.plot(radii, region.usable_volume(radii).sum(axis=0) / region.volume, color=colour(0))
    axes.set(xlabel=RADIUS, ylabel="share of the survey", ylim=(0, 1.02), title="usable volume")


def survey(data: Survey, cleaned: Voids) -> Figure:
    """The footprint in degrees with the voids, n(z), a wedge in Mpc/h, and the usable volume.

    Parameters
    ----------
    data : Survey
    cleaned : Voids
        What `clean` found in it.

    Examples
    --------
    >>> vc.plots.survey(survey, vc.clean(survey))
    """
    if cleaned.record is None or cleaned.ra is None:
        raise ValueError("give the voids that clean found in this survey")
    figure, axes = panels(10.5, 7, 2, 2, width_ratios=(3, 2))
    _footprint(figure, axes[0, 0], data, cleaned)
    _density(axes[0, 1], data)
    _wedge(axes[1, 0], data, cleaned)
    _usable(axes[1, 1], cleaned.record.region)
    return show(figure)
