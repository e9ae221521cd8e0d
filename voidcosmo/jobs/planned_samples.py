"""The samples of a forecast for a survey, with the data that the model expects of them."""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..catalogues.record import Record
from ..catalogues.voids import Voids
from ..cleaning.settings import Settings
from ..cleaning.survey_gaps import Gaps
from ..formats.sky.nz import read_nz
from ..geometry import radial
from ..geometry.region import Region, tuples
from ..inference.sampling.posterior import check_cosmology
from ..likelihood.asimov import asimov_samples
from ..likelihood.likelihood import Likelihood
from ..likelihood.options import check_options
from ..likelihood.priors import Prior, Uniform, bounds, middle
from ..likelihood.sample import Sample, choose_bin_rule
from ..statistics.counts import bin_voids
from ..support.checks import (
    Array,
    check_flag,
    check_keys,
    check_number,
    held_notices,
    naming,
    notice,
)
from ..support.threads import Threads
from ..survey.distances import Distances
from ..survey.planned import PlannedSelection, check_area, circle
from ..theory.cosmology import PARAMETERS, Cosmology, rename_w0
from ..theory.emulator import Emulator
from ..theory.tables import CosmologyTables
from .options import Options, check_columns, check_text

REQUIRED = ("area", "redshift_range", "tracer_density", "b")
MODEL_KEYS = (
    "b", "name", "tracer", "population", "matter", "model", "bins", "s", "rsd", "b_slope",
    "bias_relation", "redshift_error",
)  # fmt: skip
KEYS = (
    *REQUIRED, *MODEL_KEYS[1:], "calibration", "nz_columns", "fiducial", "threshold",
    "redshift_space", "correlation", "statistics", "patch",
)  # fmt: skip
# In (h/Mpc)³. Others are surely in another unit, such as galaxies in a square degree.
DENSITIES = (1e-6, 1.0)
# The edges are traced with at most this many cells in the survey.
CELLS = 400_000
# The counts are expected to end by this many Mpc/h, or mean separations if that is more.
LARGEST_VOID, LARGEST_SEPARATIONS = 85.0, 5.0
Range = tuple[float, float]


@functools.lru_cache(maxsize=32)
def _edges(
    area: float, redshift_range: Range, fiducial: tuple[tuple[str, float], ...], separations: Range
) -> tuple[Array, Array, Array]:
    """The shells' edges, and the volume in each that the cleaner leaves open to each radius."""
    selection = PlannedSelection(circle(area), Distances(dict(fiducial), redshift_range), True)
    edges, threads = selection.shell_edges, Threads.of(None)
    step = max(separations[0], (selection.volume / CELLS) ** (1 / 3))
    table = Gaps(selection, step, threads).usable(1.4 * _largest(separations[1]), threads)
    volumes = radial.shell_volumes(edges, selection.footprint.area)
    return edges, table.radii, volumes[:, None] * table.shares


def _largest(separation: float) -> float:
    return max(LARGEST_VOID, LARGEST_SEPARATIONS * separation)


@dataclass(frozen=True, eq=False)
class PlannedSample:
    """One [[sample]] of a forecast. `arguments` are for `Sample`, and `files` those that it names."""

    table: Options
    area: float
    distances: Distances
    arguments: dict[str, Any]
    files: tuple[Path, ...]

    @classmethod
    def parse(cls, table: Options, fiducial: Mapping[str, float]) -> "PlannedSample":
        if missing := [key for key in REQUIRED if key not in table]:
            raise ValueError(
                f"{', '.join(missing)} missing. A forecast's sample needs area in square degrees, "
                "redshift_range, tracer_density in (h/Mpc)³ or as an n(z) table, and b."
            )
        given: Mapping[str, Any] = table.values
        arguments: dict[str, Any] = dict(table.only(MODEL_KEYS).values)
        calibration = given.get("calibration")
        if isinstance(calibration, str):
            calibration = table.calibration("calibration")
        arguments["calibration"] = calibration
        check_options(**arguments, statistics=given.get("statistics"))
        table.get("patch", check_text)
        named = (calibration, _density_source(table))
        files = tuple(path for path in named if isinstance(path, Path))
        distances = Distances(given.get("fiducial", fiducial), given["redshift_range"])
        return cls(table, check_area(given["area"]), distances, arguments, files)

    def densities(self) -> Array:
        """In the thin shells of `distances`."""
        source, middles = _density_source(self.table), self.distances.middles
        if np.ndim(source) == 0 and not isinstance(source, Path):
            self.table.refuse(["nz_columns"], "without a table of n(z)")
            found = np.full(len(middles), check_number("tracer_density", source, above=0))
        else:
            with naming(source if isinstance(source, Path) else "tracer_density"):
                columns = self.table.get("nz_columns", check_columns)
                found = read_nz(source, self.distances.redshift(middles), columns)
        if not DENSITIES[0] <= found.min() <= found.max() <= DENSITIES[1]:
            raise ValueError(
                f"tracer_density is in (h/Mpc)³, such as 4e-4, but spans {found.min():.3g} to "
                f"{found.max():.3g}. Convert it, or narrow redshift_range."
            )
        return found

    def region(self) -> Region:
        distances, thin = self.distances, self.densities()
        separations = float(thin.max() ** (-1 / 3)), float(thin.min() ** (-1 / 3))
        fiducial = tuple(distances.fiducial.items())
        edges, radii, usable = _edges(self.area, distances.redshift_range, fiducial, separations)
        middles = 0.75 * np.diff(edges**4) / np.diff(edges**3)
        # The mean in each shell, which holds where n(z) is steep.
        within = np.append(0, np.cumsum(thin * np.diff(distances.edges**3)))
        densities = np.diff(np.interp(edges**3, distances.edges**3, within)) / np.diff(edges**3)
        return Region(
            volume=float(usable[:, 0].sum()),
            redshifts=tuples(distances.redshift(middles)),
            densities=tuples(densities),
            redshift_space=self.table.get("redshift_space", check_flag) is not False,
            redshift_edges=tuples(distances.redshift(edges)),
            fiducial=dict(distances.fiducial),
            radii=tuples(radii),
            usable=tuples(usable),
        )

    def blank(self) -> Sample:
        """The sample with one large void in each shell, which gives it the bins of a fit."""
        region = self.region()
        threshold: Any = self.table.values.get("threshold", -0.7)
        settings = Settings(threshold, r_min=0.0, r_max=region.radii[-1])
        radii = np.full(len(region.densities), _largest(region.separations.max()))
        record = Record(vars(settings), region, 0, {}, least_separations=2.0)
        voids = Voids(np.zeros((len(radii), 3)), radii, redshift=region.redshifts, record=record)
        arguments = dict(self.arguments)
        bins = arguments.pop("bins", None)
        rule = choose_bin_rule(check_options(**self.arguments).choice.calibration, bins)
        # The last bin is opened later, where the expected counts run out.
        binned = bin_voids(voids, bins, dataclasses.replace(rule, open_bin=0))
        return Sample(dataclasses.replace(binned, counts=np.ones(len(binned.counts))), **arguments)


def _density_source(table: Options) -> Any:
    given = table.values["tracer_density"]
    if isinstance(given, str | os.PathLike):
        return table.resolve("tracer_density", os.fspath(given))
    return given


def _without_overlaps(planned: Mapping[str, PlannedSample]) -> dict[str, PlannedSample]:
    """Each sample keeps the longest stretch of its redshifts that no earlier one has."""
    kept: dict[str, PlannedSample] = {}
    for label, sample in planned.items():
        low, high = sample.distances.redshift_range
        patch = sample.table.values.get("patch")
        taken = {
            other: earlier.distances.redshift_range
            for other, earlier in kept.items()
            if None in (patch, theirs := earlier.table.values.get("patch")) or patch == theirs
        }
        taken = {other: (a, b) for other, (a, b) in taken.items() if a < high and b > low}
        if not taken:
            kept[label] = sample
            continue
        ends = [low, *(end for pair in sorted(taken.values()) for end in pair), high]
        start, end = max(zip(ends[::2], ends[1::2], strict=True), key=lambda gap: gap[1] - gap[0])
        outcome = "all of it is left out"
        # A sliver has no room for a void.
        if np.diff(sample.distances.distance(np.array([start, end]))) > 2 * LARGEST_VOID:
            distances = Distances(sample.distances.fiducial, (start, end))
            kept[label] = dataclasses.replace(sample, distances=distances)
            outcome = f"it is kept only at z = {start:g} to {end:g}, and the overlap is left out"
        notice(
            f"sample {label} overlaps {', '.join(taken)} in redshift, and so shares a volume: "
            f"{outcome}. The earlier sample keeps an overlap. If they lie in different parts of "
            "the sky, give each its own patch."
        )
    return kept


def _true_values(
    parameters: Mapping[str, float | Prior], truth: Mapping[str, float]
) -> dict[str, float]:
    """Those of `truth`; or a fixed value, a Gaussian's middle or, with a note, a guess."""
    values = {}
    for name, given in parameters.items():
        low, high = bounds(given)
        values[name] = check_number(name, truth[name]) if name in truth else middle(given)
        if isinstance(given, Uniform) and name not in truth:
            usual = getattr(Cosmology(), name, values[name])
            values[name] = usual if low <= usual <= high else values[name]
            notice(f"the truth does not give {name}, so it is taken as {values[name]:g}.")
        if isinstance(given, Prior) and not low <= values[name] <= high:
            raise ValueError(
                f"the true {name}, {values[name]:g}, lies outside its prior, {low:g} to {high:g}"
            )
    return values


def _galaxies_truth(
    truth: Mapping[str, float], planned: Mapping[str, PlannedSample], likelihood: Likelihood
) -> dict[str, float]:
    """Under the names that are left, once any samples have been left out."""
    owners = {s.arguments.get("tracer") or label for label, s in planned.items()}
    found = {}
    for name, value in truth.items():
        owner = next((o for o in owners if name.endswith(f"_{o}")), None)
        if name in likelihood.parameters or owner is None:
            found[name] = value
        elif owner in {*likelihood.labels, *(sample.tracer for sample in likelihood.samples)}:
            found[name.removesuffix(f"_{owner}") if len(likelihood.samples) == 1 else name] = value
    check_keys(found, [*PARAMETERS, *likelihood.parameters], "parameter in truth")
    return found


def expected_samples(
    cosmology: Mapping[str, object], tables: Sequence[Options], truth: Mapping[str, float]
) -> tuple[list[Sample], dict[str, float], list[Path]]:
    """Samples whose data are the model's at the truth; all of that truth; and the files read."""
    with held_notices():
        parameters = check_cosmology(cosmology)[0]
    truth = rename_w0(truth)
    true = _true_values(parameters, truth)
    with naming("the truth"):
        universe = Cosmology(**true, power=cosmology.get("power"))
    fiducial = {name: true[name] for name in ("omegam", "w", "wa")}

    planned: dict[str, PlannedSample] = {}
    for number, table in enumerate(tables, 1):
        with naming(f"sample {number}"):
            check_keys(table.values, KEYS)
            sample = PlannedSample.parse(table, fiducial)
        if planned.setdefault(sample.arguments.get("name") or str(number), sample) is not sample:
            raise ValueError("two samples have the same name. Give each its own.")
    kept, blanks = _without_overlaps(planned), []
    for label, sample in kept.items():
        # Its name stays the same, whichever others are left out.
        if len(planned) > 1:
            sample = dataclasses.replace(sample, arguments=sample.arguments | {"name": label})
        with naming(f"sample {label}"):
            blanks.append(sample.blank())

    with held_notices():
        likelihood = Likelihood(blanks)
    true |= _true_values(likelihood.parameters, _galaxies_truth(truth, planned, likelihood))
    values = {name: np.array([value]) for name, value in true.items()}
    emulator = Emulator(universe, {}, likelihood.redshifts.tolist())
    given: list[Mapping[str, Any]] = [sample.table.values for sample in kept.values()]
    samples = asimov_samples(
        likelihood,
        CosmologyTables.interpolated(emulator, values),
        values,
        [check_flag("correlation", keys.get("correlation", False)) for keys in given],
        [keys.get("statistics") for keys in given],
    )
    return samples, true, [file for sample in planned.values() for file in sample.files]
