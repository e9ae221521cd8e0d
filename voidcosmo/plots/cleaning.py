"""What the cleaner did."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from ..catalogues.record import Record
from ..catalogues.tracers import Tracers
from ..catalogues.voids import Voids
from ..geometry.region import Region
from ..likelihood.curves import Curve
from ..statistics.profile import Profile
from ..support.checks import Array, check_number
from ..theory.cosmology import Cosmology
from .notebook import show
from .style import SIZE_FUNCTION, colour, drawable, one_panel, radius_axis

MOST_POINTS = 150_000


def draw_distribution(
    axes: Axes, radii: Array, region: Region, edges: Array, number: int, label: str
) -> None:
    """Radii as a size function, with Poisson errors."""
    middles, counts = np.sqrt(edges[1:] * edges[:-1]), np.histogram(radii, edges)[0]
    volumes = region.usable_volume(middles).sum(axis=0) * np.diff(np.log(edges))
    seen = (counts > 0) & (volumes > 0)
    axes.errorbar(
        middles[seen],
        counts[seen] / volumes[seen],
        np.sqrt(counts[seen]) / volumes[seen],
        fmt="os^Dv"[number % 5],
        ms=4,
        lw=0.8,
        color=colour(number),
        label=f"{label} ({len(radii):,})",
    )


def _against_model(
    named: Mapping[str, Array],
    record: Record,
    cosmology: Cosmology | None,
    curve: Curve,
    ax: Axes | None,
) -> Figure:
    region, every = record.region, np.concatenate(list(named.values()))
    edges = np.geomspace(max(0.99 * every.min(), every.max() / 100), 1.01 * every.max(), 21)
    figure, axes = one_panel(ax, 5.6, 4.3)
    for number, (name, radii) in enumerate(named.items()):
        draw_distribution(axes, radii, region, edges, number, name)
    axes.set(yscale="log", ylabel=SIZE_FUNCTION)
    if cosmology is not None:
        radii, limits = np.geomspace(max(edges[0], 0.05), edges[-1], 100), axes.get_ylim()
        redshift, density = np.mean(region.redshifts or 0), np.mean(region.densities)
        values = curve(radii, cosmology, float(redshift), float(density))
        axes.plot(radii, values, color="k", label=f"{curve.model} model")
        axes.set_ylim(limits[0], max(limits[1], min(1.5 * values.max(), 10 * limits[1])))
    radius_axis(axes)
    axes.legend(frameon=False)
    return show(figure)


def _record(cleaned: Voids) -> Record:
    if cleaned.record is None or not len(cleaned):
        raise ValueError("there are no cleaned voids to draw")
    return cleaned.record


def cleaning_steps(
    cleaned: Voids,
    cosmology: Cosmology | None = None,
    *,
    model: str = "vdn",
    b: float = 1.0,
    ax: Axes | None = None,
) -> Figure:
    """dn/dlnR in (h/Mpc)³ after each step of `clean`.

    Parameters
    ----------
    cleaned : Voids
        What `clean` returned. Voids from a file have only the last step.
    cosmology : Cosmology, optional
        With one, a model is drawn too.
    model, b
        The model's name, and the tracers' linear bias.
    ax : Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> vc.plots.cleaning_steps(voids, vc.Cosmology(), b=2)
    """
    record = _record(cleaned)
    curve = Curve(model, record.threshold, b, record.region.redshift_space, {})
    return _against_model(cleaned.steps or {"cleaned": cleaned.radii}, record, cosmology, curve, ax)


def distributions(
    cleaned: Mapping[str, Voids],
    cosmology: Cosmology | None = None,
    *,
    model: str = "vdn",
    b: float = 1.0,
    ax: Axes | None = None,
) -> Figure:
    """dn/dlnR in (h/Mpc)³ of several cleanings of the same tracers.

    Parameters
    ----------
    cleaned : dict
        For each label, the `Voids` from `clean`.
    cosmology, model, b, ax
        As for `cleaning_steps`.

    Examples
    --------
    >>> vc.plots.distributions({"-0.7": voids, "-0.6": vc.clean(tracers, threshold=-0.6)})
    """
    if not cleaned:
        raise ValueError("there are no cleaned voids to draw")
    named = {drawable(name): voids.radii for name, voids in cleaned.items()}
    record = _record(next(iter(cleaned.values())))
    curve = Curve(model, record.threshold, b, record.region.redshift_space, {})
    return _against_model(named, record, cosmology, curve, ax)


def draw_cut(axes: Axes, points: Array, centres: Array, heights: Array, radii: Array) -> None:
    """Points in a plane, and the circles in which spheres at these heights above it cut it."""
    shown = points[:: len(points) // MOST_POINTS + 1]
    axes.scatter(
        shown[:, 0],
        shown[:, 1],
        s=np.clip(2e4 / max(len(shown), 1), 0.3, 6),
        color="0.2",
        lw=0,
        rasterized=True,
    )
    cut = np.abs(heights) < radii
    widths = 2 * np.sqrt(radii[cut] ** 2 - heights[cut] ** 2)
    circles = EllipseCollection(
        widths, widths, 0, units="xy", offsets=centres[cut], offset_transform=axes.transData,
        facecolor=colour(5) + "55", edgecolor=colour(0), linewidth=0.8,
    )  # fmt: skip
    axes.add_collection(circles, autolim=False)
    axes.set_aspect("equal")


def tracer_slice(
    tracers: Tracers,
    voids: Voids | None = None,
    *,
    z: float | None = None,
    thickness: float | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The tracers in a slab of a box, and the voids where they cut its middle plane.

    Parameters
    ----------
    tracers : Tracers
    voids : Voids, optional
    z, thickness : float, optional
        Of the slab, in Mpc/h. By default it is mid-box, and two mean separations thick.
    ax : Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> vc.plots.tracer_slice(tracers, voids, z=100, thickness=20)
    """
    if not isinstance(tracers, Tracers):
        raise ValueError("a slice needs Tracers in a box. For a survey, use plots.survey.")
    if voids is None:
        voids = Voids(np.empty((0, 3)), np.empty(0))
    if voids.radii is None or voids.centres is None:
        raise ValueError("a slice needs voids with centres and radii. Clean them first.")
    box = tracers.bounds
    size, origin = np.array(box.size), np.array(box.origin)
    z = origin[2] + size[2] / 2 if z is None else check_number("z", z)
    thickness = (
        2 * (box.volume / len(tracers)) ** (1 / 3)
        if thickness is None
        else check_number("thickness", thickness, 0)
    )

    def above(points: Array) -> Array:
        return (
            (points[:, 2] - z + size[2] / 2) % size[2] - size[2] / 2
            if box.periodic
            else points[:, 2] - z
        )

    images = [
        size[:2] * (i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if box.periodic or i == j == 0
    ]
    centres = np.concatenate([voids.centres[:, :2] + image for image in images])
    heights, radii = np.tile(above(voids.centres), len(images)), np.tile(voids.radii, len(images))
    near = (np.abs(centres - origin[:2] - size[:2] / 2) < size[:2] / 2 + radii[:, None]).all(axis=1)
    figure, axes = one_panel(ax, 6.2, 6.2)
    draw_cut(
        axes,
        tracers.positions[np.abs(above(tracers.positions)) < thickness / 2, :2],
        centres[near],
        heights[near],
        radii[near],
    )
    axes.set(
        xlim=(origin[0], origin[0] + size[0]),
        ylim=(origin[1], origin[1] + size[1]),
        xlabel=r"$x$ [Mpc/$h$]",
        ylabel=r"$y$ [Mpc/$h$]",
        title=rf"slab at $z$ = {z:.4g} $\pm$ {thickness / 2:.2g} Mpc/$h$",
    )
    return show(figure)


def profile(stacked: Profile, *, ax: Axes | None = None) -> Figure:
    """Density over the mean, against distance over the void's radius.

    Parameters
    ----------
    stacked : Profile
        What `stacked_profile` returned.
    ax : Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> vc.plots.profile(vc.stacked_profile(tracers, voids))
    """
    figure, axes = one_panel(ax)
    middles = (stacked.edges[1:] + stacked.edges[:-1]) / 2
    axes.errorbar(
        middles,
        stacked.density,
        stacked.error,
        fmt="o-",
        ms=3,
        color=colour(0),
        label="in each shell",
    )
    axes.plot(stacked.edges[1:], stacked.enclosed, "--", color=colour(1), label="enclosed")
    axes.axhline(1, color="0.6", lw=0.8)
    axes.axvline(1, color="0.6", lw=0.8)
    axes.set(xlabel=r"$r/R$", ylabel="density / mean", xlim=(0, stacked.edges[-1]), ylim=(0, None))
    axes.legend(frameon=False, loc="lower right")
    return show(figure)
