"""What the cleaner did."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..catalogues.records import Record, Tracers, Voids
from ..geometry.region import Region
from ..likelihood.curves import size_function
from ..statistics.profile import Profile
from ..support.checks import Array, check_number
from ..theory.cosmology import Cosmology
from .style import SIZE_FUNCTION, colour, literal, panels, radius_axis

MOST_POINTS = 150_000


def draw_distribution(
    axes: Any, radii: Array, region: Region, edges: Array, number: int, label: str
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
    named: Mapping[str, Array], record: Record, cosmology: Cosmology | None, model: str, b: float
) -> Figure:
    region, every = record.region, np.concatenate(list(named.values()))
    edges = np.geomspace(max(0.99 * every.min(), every.max() / 100), 1.01 * every.max(), 21)
    figure, ((axes,),) = panels(5.8, 4.4)
    for number, (name, radii) in enumerate(named.items()):
        draw_distribution(axes, radii, region, edges, number, name)
    axes.set(yscale="log", ylabel=SIZE_FUNCTION)
    if cosmology is not None:
        radii, limits = np.geomspace(max(edges[0], 0.05), edges[-1], 100), axes.get_ylim()
        curve = size_function(
            radii, cosmology, float(np.mean(region.redshifts or 0)), model, record.threshold, b,
            tracer_density=float(np.mean(region.densities)),
        )  # fmt: skip
        axes.plot(radii, curve, color="k", label=f"{model} model")
        axes.set_ylim(limits[0], max(limits[1], min(1.5 * curve.max(), 10 * limits[1])))
    radius_axis(axes)
    axes.legend(frameon=False)
    return figure


def _record(cleaned: Voids) -> Record:
    if cleaned.record is None or not len(cleaned):
        raise ValueError("there are no cleaned voids to draw")
    return cleaned.record


def cleaning_steps(
    cleaned: Voids, cosmology: Cosmology | None = None, *, model: str = "vdn", b: float = 1.0
) -> Figure:
    """dn/dlnR in (h/Mpc)³ after each step of `clean`, against a model if a cosmology is given."""
    return _against_model(
        cleaned.steps or {"cleaned": cleaned.radii}, _record(cleaned), cosmology, model, b
    )


def distributions(
    cleaned: Mapping[str, Voids],
    cosmology: Cosmology | None = None,
    *,
    model: str = "vdn",
    b: float = 1.0,
) -> Figure:
    """dn/dlnR in (h/Mpc)³ of several named cleanings of the same tracers, and a model if asked."""
    named = {literal(name): voids.radii for name, voids in cleaned.items()}
    return _against_model(named, _record(next(iter(cleaned.values()))), cosmology, model, b)


def draw_cut(axes: Any, points: Array, centres: Array, heights: Array, radii: Array) -> None:
    """Points in a plane, and the circles in which spheres at these heights above it cut it."""
    shown = points[:: len(points) // MOST_POINTS + 1]
    axes.scatter(
        *shown.T, s=np.clip(2e4 / max(len(shown), 1), 0.3, 6), color="0.2", lw=0, rasterized=True
    )
    cut = np.abs(heights) < radii
    for centre, radius in zip(
        centres[cut], np.sqrt(radii[cut] ** 2 - heights[cut] ** 2), strict=True
    ):
        axes.add_patch(
            Circle(centre, radius, facecolor=colour(5) + "55", edgecolor=colour(0), lw=0.8)
        )
    axes.set_aspect("equal")


def tracer_slice(
    tracers: Tracers, voids: Voids, *, z: float | None = None, thickness: float | None = None
) -> Figure:
    """The tracers in a slab about the plane at `z`, and the voids where they cut that plane.

    Lengths are in Mpc/h. By default the slab is mid-box, and two mean separations thick.
    """
    box = tracers._bounds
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
    figure, ((axes,),) = panels(6.5, 6.5)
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
        title=rf"$z$ = {z:.4g} $\pm$ {thickness / 2:.2g} Mpc/$h$",
    )
    return figure


def profile(stacked: Profile) -> Figure:
    """The result of `stacked_profile`: density over the mean, against distance over the radius."""
    figure, ((axes,),) = panels(5.5, 4)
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
    return figure
