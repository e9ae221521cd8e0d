"""The two recipes, as steps that each remove some of the candidates."""

import dataclasses
import time

import numpy as np

from ..audit import start_audit
from ..catalogues.record import Record
from ..catalogues.source import Source
from ..catalogues.tracers import Tracers
from ..catalogues.voids import Voids
from ..geometry.box import MARGIN
from ..support.checks import Array, naming, notice
from ..support.threads import Threads
from ..survey.survey import Survey
from .box_space import BoxSpace
from .density_minima import density_minima
from .overlap import RULES, order_of_merit, summits_reached, without_overlaps
from .recentre import recentre
from .select import Densities
from .settings import Settings
from .survey_space import SurveySpace
from .tophat_minima import SMALLEST, starting_points

Space = BoxSpace | SurveySpace


def make_space(
    tracers: Tracers | Survey, threshold: float, threads: Threads, moving: bool = False
) -> Space:
    """Centres that are `moving` can settle against a box's walls, so they need a margin there."""
    if isinstance(tracers, Survey):
        return SurveySpace(tracers, threshold, threads)
    if not isinstance(tracers, Tracers):
        raise ValueError(
            f"tracers must be Tracers(positions, box=...), or a Survey with a mask or randoms, "
            f"not {type(tracers).__name__}"
        )
    return BoxSpace(tracers, threads, MARGIN if moving and not tracers.periodic else 1.0)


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
        self.space = make_space(tracers, settings.threshold, threads, settings.recipe == "maximal")
        self.field = self.space.field
        self.paths = tracers.source.paths + (voids.source.paths if voids is not None else ())
        settings.fit_to(self.space.separation, self.space.half_box)
        self._lap("mesh")
        self._audit = start_audit(tracers, beside=threads.count > 1)
        self._lap("audit")
        catalogue = tracers.galaxies if isinstance(tracers, Survey) else tracers
        self.repeated, self.weighted_by = catalogue.repeated, ""
        if catalogue.weights is not None:
            self.weighted_by = catalogue.source.weighted_by or "the weights given"
        if voids is not None:
            with naming(voids.source):
                centres = self.space.centres_of(voids)
        elif settings.recipe == "paper":
            centres = density_minima(self.field, settings.threshold)
            centres = centres[self.space.may_start(centres)]
        else:
            centres = np.empty((0, 3))
        order = self.field.by_cell(centres)
        self.centres, self.started, self.refilled = centres[order], len(centres), 0
        self.index = order if voids is not None else np.full(len(centres), -1)
        self.sized = voids is not None and voids.radii is not None
        self.radii = self._given("radii") if self.sized else np.full(len(centres), settings.r_max)
        self.removed: dict[str, int] = {}
        self._measured: dict[str, Array] = {}
        self.steps = {"input": self.radii} if self.sized else {}
        self._scales = SMALLEST * self.field.separation_at(self.centres)
        if not (inside := self.space.may_start(self.centres)).all():
            self.keep("outside", inside)
        if settings.recipe == "maximal" and (voids is None or settings.takes_any_start):
            self._add_own_starts()
        self._lap("start")

    def _add_own_starts(self) -> None:
        centres, scales = starting_points(self.field, self.settings.threshold)
        inside = self.space.may_start(centres)
        added = int(inside.sum())
        self.centres = np.concatenate([self.centres, centres[inside]])
        self._scales = np.concatenate([self._scales, scales[inside]])
        self.radii = np.concatenate([self.radii, np.full(added, self.settings.r_max)])
        self.index = np.concatenate([self.index, np.full(added, -1)])
        self.started += added
        self._take(self.field.by_cell(self.centres))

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
        self.index, self._scales = self.index[rows], self._scales[rows]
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
            if settings.overlap != "none":
                self.refilled += int((self.radii > settings.r_max).sum())
            self.keep("radius", (self.radii >= settings.r_min) & (self.radii <= settings.r_max))
        if "central-density" in settings.select:
            self.keep("central-density", self.central_density() < 1 + settings.threshold)
        if "contrast" in settings.select:
            self.keep("contrast", self.contrast() >= settings.min_contrast)
        if self.sized and settings.select:
            self.steps["selected"] = self.radii
        self._lap("select")

    def rescale(self, compete: bool = True) -> None:
        """Find the threshold radii.

        If voids above r_max `compete`, they stay until overlaps have been removed. Otherwise
        smaller voids take their places.
        """
        settings = self.settings
        self._measured.pop("contrast", None)
        if settings.recipe != "paper" or self.densities.central_needs_radius:
            self._measured.clear()
        if settings.recipe == "paper":
            self.radii = self._fixed_radii()
            cut_short = self.space.largest_radius(self.centres) < settings.r_max
            if cut_short.any():
                self.keep("edge", np.isfinite(self.radii) | ~cut_short)
            if compete and (large := np.isinf(self.radii)).any():
                self.radii[large] = self.field.threshold_radii(
                    self.centres[large], settings.threshold, self.space.half_box
                )
        else:
            self._climb()
        self.sized = True
        self.keep("above-r-max", (self.radii <= settings.r_max) | compete)
        if settings.overlap != "none":
            self.refilled += self.removed["above-r-max"]
        self.keep("below-r-min", (self.radii >= settings.r_min) & (self.radii > 0))
        self.steps["rescaled"] = self.radii[self.radii <= settings.r_max]
        self._lap("rescale")

    def _climb(self) -> None:
        settings = self.settings
        self.centres, self.radii, summit = recentre(
            self.field, self.centres, self._scales, settings.threshold, settings.r_min,
            self.space.half_box,
        )  # fmt: skip
        self._credit_finder(summit & (self.radii >= settings.r_min))
        self.keep("contained", summit | (self.radii < settings.r_min))

    def _credit_finder(self, summit: Array) -> None:
        """A summit of ours takes the index of the largest input void that stopped inside it."""
        stopped = np.flatnonzero(~summit & (self.index >= 0))
        summits = np.flatnonzero(summit)
        if not len(stopped) or not (self.index[summits] < 0).any():
            return
        stopped = stopped[
            order_of_merit("largest", self.centres[stopped], radius=self.radii[stopped])
        ]
        reached = summits_reached(
            self.centres[stopped], self.centres[summits], self.radii[summits], self.field.box
        )
        reached, first = np.unique(reached, return_index=True)
        rows, heirs = summits[reached[reached >= 0]], self.index[stopped[first[reached >= 0]]]
        self.index[rows] = np.where(self.index[rows] < 0, heirs, self.index[rows])

    def remove_overlaps(self) -> None:
        """Spheres that cross an edge, or pass r_max, still compete, as they would without those."""
        rule, r_max = self.settings.overlap, self.settings.r_max
        # A sphere that is below the threshold even at half the box competes with that radius.
        unmeasured = np.isinf(self.radii)
        self.radii = np.where(
            unmeasured, np.nextafter(max(self.space.half_box, r_max), np.inf), self.radii
        )
        quantities = {"radius": self.radii}
        if len(RULES[rule]) > 1:
            quantities |= self._columns()
            if RULES[rule][0].lstrip("-") not in quantities:
                self._given(RULES[rule][0].lstrip("-"))
        self._take(order_of_merit(rule, self.centres, **quantities))
        if rule != "none":
            self.keep("overlap", without_overlaps(self.centres, self.radii, self.field.box))
        if "rescaled" in self.steps:
            self.keep("above-r-max", self.radii <= r_max)
        if not (inside := self.space.holds(self.centres, self.radii)).all():
            self.keep("edge", inside)
        self.steps["cleaned"] = self.radii
        self._lap("overlap")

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
        settings = self.settings
        record = Record(
            dataclasses.asdict(settings), region, self.started, self.removed,
            SMALLEST if settings.takes_any_start else 3.0, self.refilled, self.repeated,
            self.weighted_by, *self._audit(),
        )  # fmt: skip
        cleaned = Voids(
            self.centres, self.radii, input_index=self.index, record=record, steps=self.steps,
            source=Source(self.paths), **columns, **self._columns(),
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
    voids : starting points, or None. The maximal recipe adds its own, unless `select` or
        `densities="catalogue"` asks for a choice among these.
    threshold : the tracers' mean density contrast inside a void; -0.7 is 0.3 of the mean.
    recipe : "maximal" moves each centre to where its sphere is largest. "paper" keeps the
        centres (Ronconi & Marulli 2017).
    r_min, r_max : in Mpc/h; by default two mean separations, and half the box. A void above
        `r_max` is dropped, but no smaller one takes its place.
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
    Voids
        Best first. `record.removed` says how many each step took out. `record.findings` says where
        the tracers do not match their box or selection; each finding is also raised as a notice.

    Examples
    --------
    >>> cleaned = vc.clean(tracers, threshold=-0.7)
    >>> as_published = vc.clean(tracers, voids, recipe="paper")
    """
    settings = Settings(threshold, recipe, r_min, r_max, select, overlap, densities, min_contrast)
    if voids is not None and not isinstance(voids, Voids):
        raise ValueError(f"voids must be Voids(centres) or None, not {type(voids).__name__}")
    cleaned = Cleaning(tracers, voids, settings, Threads.of(threads, progress)).run()
    for finding in cleaned.record.findings if cleaned.record else ():
        notice(f"{tracers.source}: {finding.message}" if tracers.source.paths else finding.message)
    return cleaned
