"""The two recipes, as steps that each remove some of the candidates."""

import dataclasses
import time
from typing import Any

import numpy as np

from ..catalogues.records import Record, Source, Tracers, Voids
from ..support.checks import Array, check_integer, naming
from ..support.threads import Threads, default_threads
from ..survey.survey import Survey
from .box_space import BoxSpace
from .overlap import RULES, order_of_merit, without_overlaps
from .recentre import recentre
from .seeds import density_minima
from .select import Densities
from .settings import Settings
from .survey_space import SurveySpace

Space = BoxSpace | SurveySpace


def make_space(tracers: Tracers | Survey, threshold: float, threads: Threads) -> Space:
    if isinstance(tracers, Survey):
        return SurveySpace(tracers, threshold, threads)
    if not isinstance(tracers, Tracers):
        raise ValueError(
            f"tracers must be Tracers(positions, box=...), or a Survey with a mask or randoms, "
            f"not {type(tracers).__name__}"
        )
    return BoxSpace(tracers, threads)


class Cleaning:
    """The candidates on their way through a recipe. `seconds` holds the time of each step."""

    def __init__(
        self,
        tracers: Tracers | Survey,
        voids: Voids | None,
        settings: Settings,
        threads: Threads,
        densities: Densities = Densities(),  # noqa: B008 (frozen)
    ) -> None:
        self.seconds: dict[str, float] = {}
        self._clock = time.perf_counter()
        self.settings, self.densities, self.voids = settings, densities, voids
        self.space = make_space(tracers, settings.threshold, threads)
        self.field = self.space.field
        self.paths = tracers.source.paths + (voids.source.paths if voids is not None else ())
        settings.fit_to(self.space.separation, self.space.half_box)
        self._lap("mesh")
        if voids is None:
            centres = density_minima(self.field, settings.threshold)
            centres = centres[self.space.may_start(centres)]
        else:
            with naming(voids.source):
                centres = self.space.centres_of(voids)
        self.index = self.field.by_cell(centres)
        self.centres, self.started = centres[self.index], len(centres)
        self.sized = voids is not None and voids.radii is not None
        self.radii = self._given("radii") if self.sized else np.full(len(centres), settings.r_max)
        self.removed: dict[str, int] = {}
        self._measured: dict[str, Array] = {}
        self.steps = {"input": self.radii} if self.sized else {}
        if not (inside := self.space.may_start(self.centres)).all():
            self.keep("outside", inside)
        self._lap("start")

    def _lap(self, step: str) -> None:
        self._clock, before = time.perf_counter(), self._clock
        self.seconds[step] = self._clock - before

    def _given(self, name: str) -> Array:
        values = getattr(self.voids, name, None)
        if values is None:
            raise ValueError(
                f"densities='catalogue' needs voids with a {name} column. "
                "Name it with columns=, or use densities='measured'."
            )
        return values[self.index]

    def _take(self, rows: Array) -> None:
        self.centres, self.radii = self.centres[rows], self.radii[rows]
        self.index = self.index[rows]
        self._measured = {name: values[rows] for name, values in self._measured.items()}

    def keep(self, step: str, passed: Array) -> None:
        self.removed[step] = self.removed.get(step, 0) + int((~passed).sum())
        self._take(passed)

    def central_density(self) -> Array:
        if self.settings.densities == "catalogue":
            return self._given("central_density")
        if "central" not in self._measured:
            self._measured["central"] = self.densities.central(self.field, self.centres, self.radii)
        return self._measured["central"]

    def contrast(self) -> Array:
        if self.settings.densities == "catalogue":
            return self._given("contrast")
        if "contrast" not in self._measured:
            radii = (
                self.radii if self.sized else np.minimum(self._fixed_radii(), self.settings.r_max)
            )
            self._measured["contrast"] = self.densities.contrast(self.field, self.centres, radii)
        return self._measured["contrast"]

    def _fixed_radii(self) -> Array:
        limits = np.minimum(self.space.largest_radius(self.centres), self.settings.r_max)
        return self.field.threshold_radii(self.centres, self.settings.threshold, limits)

    def select(self) -> None:
        settings = self.settings
        if "radius" in settings.select:
            self.keep("radius", (self.radii >= settings.r_min) & (self.radii <= settings.r_max))
        if "central-density" in settings.select:
            self.keep("central-density", self.central_density() < 1 + settings.threshold)
        if "contrast" in settings.select:
            self.keep("contrast", self.contrast() >= settings.min_contrast)
        if self.sized and settings.select:
            self.steps["selected"] = self.radii
        self._lap("select")

    def rescale(self) -> None:
        settings = self.settings
        self._measured.pop("contrast", None)
        if settings.recipe != "paper" or self.densities.central_needs_radius:
            self._measured.clear()
        if settings.recipe == "paper":
            self.radii = self._fixed_radii()
            cut_short = self.space.largest_radius(self.centres) < settings.r_max
            if cut_short.any():
                self.keep("edge", np.isfinite(self.radii) | ~cut_short)
        else:
            self.centres, self.radii, summit = recentre(
                self.field, self.centres, settings.threshold, settings.r_min, settings.r_max
            )
            self.keep("contained", summit | (self.radii < settings.r_min))
        self.sized = True
        self.keep("above-r-max", np.isfinite(self.radii))
        self.keep("below-r-min", (self.radii >= settings.r_min) & (self.radii > 0))
        self.steps["rescaled"] = self.radii
        self._lap("rescale")

    def remove_overlaps(self) -> None:
        """Spheres that cross an edge still compete, as they would in a larger volume."""
        rule = self.settings.overlap
        quantities = {"radius": self.radii}
        if len(RULES[rule]) > 1:
            quantities |= self._columns()
            if RULES[rule][0].lstrip("-") not in quantities:
                self._given(RULES[rule][0].lstrip("-"))
        self._take(order_of_merit(rule, self.centres, **quantities))
        self._competitors = self.centres, self.radii
        if rule != "none":
            self.keep("overlap", without_overlaps(self.centres, self.radii, self.field.box))
        if not (inside := self.space.holds(self.centres, self.radii)).all():
            self.keep("edge", inside)
        self.steps["cleaned"] = self.radii
        self._lap("overlap")

    def spheres(self) -> tuple[Array, Array]:
        """Centres and radii of the voids that `run` would have kept with `overlap="none"`."""
        centres, radii = self._competitors
        inside = self.space.holds(centres, radii)
        return centres[inside], radii[inside]

    def _columns(self) -> dict[str, Array]:
        """Central density and contrast, but for one that the catalogue in use lacks."""
        measured = self.settings.densities == "measured"
        methods = {"central_density": self.central_density, "contrast": self.contrast}
        return {
            name: method()
            for name, method in methods.items()
            if measured or getattr(self.voids, name, None) is not None
        }

    def result(self) -> Voids:
        region, columns = self.space.describe(self.centres, self.radii)
        record = Record(dataclasses.asdict(self.settings), region, self.started, self.removed)
        index = self.index if self.voids is not None else np.full(len(self.index), -1)
        more: dict[str, Any] = columns | self._columns()
        cleaned = Voids(
            self.centres, self.radii, input_index=index, record=record, steps=self.steps,
            source=Source(self.paths), **more,
        )  # fmt: skip
        self._lap("record")
        return cleaned

    def run(self) -> Voids:
        self.select()
        self.rescale()
        self.remove_overlaps()
        return self.result()


def clean(
    tracers: Tracers | Survey,
    voids: Voids | None = None,
    threshold: float = -0.7,
    *,
    recipe: str = "maximal",
    r_min: float | None = None,
    r_max: float | None = None,
    select: tuple[str, ...] | None = None,
    overlap: str | None = None,
    densities: str = "measured",
    min_contrast: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Voids:
    """Turn any finder's voids, or none, into spheres of a set density that do not overlap.

    Parameters
    ----------
    tracers : a box of `Tracers`, or a `Survey`.
    voids : starting points; None starts from minima of the density.
    threshold : the tracers' mean density contrast inside a void; -0.7 is 0.3 of the mean.
    recipe : "maximal" moves each centre to where its sphere is largest. "paper" keeps the
        centres (Ronconi & Marulli 2017).
    r_min, r_max : in Mpc/h; by default two mean separations, and half the box.
    select : tests on the input voids: any of "radius", "central-density" and "contrast". The
        default is none for "maximal", and the first two for "paper".
    overlap : the void that is kept: "largest" (the default for "maximal"),
        "lowest-central-density" (for "paper"), "highest-central-density", "highest-contrast",
        "lowest-contrast" or "none".
    densities : whether central density and contrast are "measured" or the "catalogue"'s own.
    min_contrast : the level of the contrast test; 1 if measured, and 1.571 for a catalogue's.
    threads : all cores by default. The result does not depend on it.
    progress : show progress bars; by default only on a terminal.

    Returns
    -------
    Voids, best first. `record.removed` says how many each step took out.
    """
    settings = Settings(threshold, recipe, r_min, r_max, select, overlap, densities, min_contrast)
    if voids is not None and not isinstance(voids, Voids):
        raise ValueError(f"voids must be Voids(centres) or None, not {type(voids).__name__}")
    count = default_threads() if threads is None else check_integer("threads", threads, 1)
    return Cleaning(tracers, voids, settings, Threads(count, progress)).run()
