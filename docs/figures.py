"""Draw the pictures of method.md, from the demo's galaxies.

python docs/figures.py [pipeline] [cleaning] [cores] [statistics]
"""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Circle

import voidcosmo as vc
from voidcosmo.cleaning.pipeline import Cleaning
from voidcosmo.cleaning.settings import Settings
from voidcosmo.cli.demo import COSMOLOGY, KNOWN_BIAS
from voidcosmo.plots.style import colour, radius_axis, tint
from voidcosmo.statistics.cores import find_cores
from voidcosmo.support.checks import Array
from voidcosmo.support.threads import Threads

IMAGES = Path(__file__).parent / "images"
THRESHOLD = -0.7
BLUE, ORANGE, GREEN = range(3)
# Points are drawn if they lie within this many Mpc/h of a slice's plane.
DEPTH = 10

# Each step's column, row, text and colour.
STEPS = {
    "tracers": (0, 1.5, "Galaxies, and where\nthey could be seen", BLUE),
    "voids": (1, 2, "Voids\nlarge, not overlapping", BLUE),
    "cores": (1, 1, "Cores\nsmall, overlapping", BLUE),
    "counts": (2, 2, "Counts\nby radius", BLUE),
    "multipoles": (2, 1, "Monopole and\nquadrupole", BLUE),
    "parameters": (0, 0, "Trial parameters\n$\\Omega_\\mathrm{m}$, $\\sigma_8$, $b$, ...", ORANGE),
    "theory": (1, 0, "Linear theory\n$\\sigma(R)$, $f$, distances", ORANGE),
    "model": (2, 0, "Model, calibrated\non simulations", ORANGE),
    "likelihood": (3, 1, "Likelihood\ndata against model", GREEN),
    "posterior": (4, 1, "Posterior,\nwith warnings", GREEN),
}
PATHS = [
    ("tracers", "voids", "counts", "likelihood", "posterior"),
    ("tracers", "cores", "multipoles", "likelihood"),
    ("parameters", "theory", "model", "likelihood"),
]


def pipeline() -> Figure:
    figure = Figure((10, 2.9), layout="constrained")
    axes, half_width, half_height = figure.subplots(), 0.41, 0.34
    for column, row, text, ink in STEPS.values():
        corner = column - half_width, row - half_height
        style = {"facecolor": tint(ink, 0.15), "edgecolor": colour(ink)}
        axes.bar(corner[0], 2 * half_height, 2 * half_width, corner[1], align="edge", **style)
        axes.text(column, row, text, ha="center", va="center")
    for path in PATHS:
        for first, second in pairwise(path):
            (left, start, *_), (right, end, *_) = STEPS[first], STEPS[second]
            tip = right - half_width, end + 0.25 * (start - end)
            axes.annotate("", tip, (left + half_width, start), arrowprops={"arrowstyle": "->"})
    axes.set(xlim=(-0.45, 4.45), ylim=(-0.4, 2.4))
    axes.set_axis_off()
    return figure


class Slice:
    """A square of a periodic box, `reach` Mpc/h each way from `middle`, in the plane of x and z."""

    def __init__(self, axes: Axes, tracers: vc.Tracers, middle: Array, reach: float) -> None:
        self.axes, self.middle, self.sides = axes, middle, np.array(tracers.bounds.size)
        self.points(tracers.positions, s=4, color="0.25", lw=0, label="galaxies")
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1, xlabel="$x$ [Mpc/$h$]")

    def offsets(self, positions: Array) -> Array:
        return (positions - self.middle + self.sides / 2) % self.sides - self.sides / 2

    def points(self, positions: Array, **style: object) -> None:
        x, y, z = self.offsets(positions).T
        self.axes.scatter(x[abs(y) < DEPTH], z[abs(y) < DEPTH], zorder=3, **style)

    def spheres(self, centres: Array, radii: Array, ink: int, label: str) -> None:
        """The circles in which they cut the plane."""
        offsets = self.offsets(centres)
        cut = abs(offsets[:, 1]) < radii
        style = {"facecolor": (colour(ink), 0.12), "edgecolor": colour(ink), "label": label}
        for (x, y, z), radius in zip(offsets[cut], radii[cut], strict=True):
            self.axes.add_patch(Circle((x, z), np.sqrt(radius**2 - y**2), **style))
            style["label"] = ""


def _start(tracers: vc.Tracers) -> Cleaning:
    return Cleaning(tracers, None, Settings(THRESHOLD), Threads.of(None))


def cleaning() -> Figure:
    tracers = vc.demo_tracers()
    steps = _start(tracers)
    starts = steps.centres.copy()
    stages = {
        "1. Start at empty places": (starts, steps.field.threshold_radii(starts, THRESHOLD, 100))
    }
    steps.rescale()
    stages["2. Move each to its largest sphere"] = steps.centres, steps.radii
    steps.remove_overlaps()
    stages["3. Remove overlaps, largest first"] = steps.centres, steps.radii
    figure = Figure((11, 4), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, (title, spheres) in zip(panels, stages.items(), strict=True):
        view = Slice(axes, tracers, steps.centres[0], 130)
        view.spheres(*spheres, BLUE, "spheres")
        axes.set_title(title)
    panels[0].set_ylabel("$z$ [Mpc/$h$]")
    return figure


def _separations(axes: Axes) -> None:
    """How a galaxy is placed relative to a core."""
    axes.add_patch(Circle((0, 0), 1, facecolor=tint(ORANGE, 0.2), edgecolor=colour(ORANGE)))
    for radius in np.linspace(1.25, 3, 8):
        axes.add_patch(Circle((0, 0), radius, fill=False, color="0.8", lw=0.8))
    for tip in [(0, 3.3), (1.7, 1.7), (-1, 0)]:
        axes.annotate("", tip, (0, 0), arrowprops={"arrowstyle": "->", "shrinkA": 0})
    axes.add_patch(Arc((0, 0), 1.1, 1.1, theta1=45, theta2=90))
    axes.plot(1.72, 1.72, "ko", ms=5)
    words = {
        "line of sight": (0.1, 3.15), "a galaxy": (1.87, 1.75), "$r$": (1.1, 0.8),
        r"$\theta$": (0.17, 0.6), r"$R_\mathrm{c}$": (-0.65, -0.35),
    }  # fmt: skip
    for text, place in words.items():
        axes.text(*place, text, fontsize="large" if "$" in text else "medium")
    axes.set(xlim=(-3.4, 3.4), ylim=(-3.4, 3.4), aspect=1, title="One core, and its eight bins")
    axes.set_axis_off()


def cores() -> Figure:
    tracers = vc.demo_tracers("haloes")
    steps = _start(tracers)
    voids = steps.run()
    centres, radii = find_cores(steps.space, THRESHOLD, voids.record.region)
    figure = Figure((9.5, 4.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    # The plane is that of the lattice which passes nearest to the largest void's centre.
    middle = voids.centres[0].copy()
    middle[1] = centres[abs(centres[:, 1] - middle[1]).argmin(), 1]
    view, in_plane = Slice(left, tracers, middle, 110), centres[:, 1] == middle[1]
    view.spheres(centres[in_plane], radii[in_plane], ORANGE, "cores")
    view.spheres(voids.centres, voids.radii, BLUE, "voids")
    left.set(ylabel="$z$ [Mpc/$h$]", title="The demo's largest void")
    left.legend(loc="lower left", ncols=3, framealpha=1)
    _separations(right)
    return figure


def statistics() -> Figure:
    tracers = vc.demo_tracers("haloes")
    sample = vc.Sample(vc.clean(tracers), KNOWN_BIAS, correlation=vc.correlate(tracers))
    analysis = vc.Analysis(COSMOLOGY, sample, seed=1)
    best = analysis.run().best_fit
    other = best | {"sigma8": 1.2 * best["sigma8"]}
    fit, higher = (analysis.predict(point)["1"] for point in (best, other))
    figure = Figure((11, 4.2), layout="constrained")
    panels = figure.subplots(2, 3, sharex="col", height_ratios=[3, 1])
    labels = {"counts": "voids in bin", "monopole": r"$\xi_0$", "quadrupole": r"$\xi_2$"}
    for (top, bottom), (name, label) in zip(panels.T, labels.items(), strict=True):
        own, errors = fit[name], np.sqrt(fit[name].covariance.diagonal())
        top.errorbar(own.x, own.data, errors, fmt="ko", ms=3.5, lw=1, label="measured")
        top.plot(own.x, own.model, color=colour(BLUE), label="best fit")
        top.plot(
            own.x, higher[name].model, "--", color=colour(ORANGE), label=r"$\sigma_8$ 20% higher"
        )
        top.set(title=name.capitalize(), ylabel=label)
        bottom.axhline(0, color=colour(BLUE))
        bottom.plot(own.x, (own.data - own.model) / errors, "ko", ms=3.5)
        bottom.plot(own.x, (higher[name].model - own.model) / errors, "--", color=colour(ORANGE))
        bottom.set(ylabel="residual\nover error", ylim=(-7, 7), xlabel=r"$r/R_\mathrm{c}$")
    panels[0, 0].set_ylim(bottom=0)
    panels[0, 1].set_ylim(top=0)
    panels[0, 2].set_ylim(bottom=0)
    radius_axis(panels[1, 0])
    panels[0, 1].legend(frameon=False)
    return figure


if __name__ == "__main__":
    pictures = {draw.__name__: draw for draw in (pipeline, cleaning, cores, statistics)}
    for name in sys.argv[1:] or pictures:
        pictures[name]().savefig(IMAGES / f"{name}.png", dpi=110, bbox_inches="tight")
