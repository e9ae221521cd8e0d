"""Running a parameter file of CosmoBolognaLib's cleaner, with that generation's definitions."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...catalogues.records import Source, Tracers, Voids
from ...cleaning.field import SPHERE, Field
from ...cleaning.pipeline import Cleaning
from ...cleaning.select import Densities
from ...cleaning.settings import Settings
from ...cleaning.spheres import next_distances
from ...formats.detect import open_table
from ...geometry.box import extent
from ...support.checks import Array, check_number, naming, notice
from ...support.files import PathLike, protect, write_text
from ...support.threads import Threads
from ...tables.table import Subsample
from .ini import Parameters

AXES = ("X_coord", "Y_coord", "Z_coord")


@dataclass(frozen=True)
class OldDensities(Densities):
    """The definitions before V6.1."""

    central_needs_radius = True

    def central(self, field: Field, centres: Array, radii: Array) -> Array:
        """The tracers within `ratio` R, over the volume out to the next tracer."""
        core, edges = self.ratio * radii, np.empty(len(radii))
        next_distances(field.mesh, np.ascontiguousarray(centres), core, field.separation, edges)
        return field.weight_within(centres, core) / (field.density * SPHERE * edges**3)

    def contrast(self, field: Field, centres: Array, radii: Array) -> Array:
        """The density within R over the central density; 1 if the core is empty."""
        central = self.central(field, centres, radii)
        inside = field.density_within(centres, np.maximum(radii * (1 - 1e-12), 1e-30))
        return np.divide(inside, central, out=np.ones(len(radii)), where=central > 0)


def _load(
    ini: Parameters, path: Path, skip: str, keys: list[str], subsample: Subsample
) -> tuple[Array, Source]:
    wanted = [ini.whole(f"{key}_clmn", 1) - 1 for key in keys]
    with open_table(path, skip=ini.whole(skip, 0, 0)) as table:
        if max(wanted) >= table.width:
            raise ValueError(
                f"it has {table.width} columns, but column {max(wanted) + 1} is asked for."
            )
        return table.load(wanted, subsample), Source(tuple(map(str, table.paths)))


def _need(ini: Parameters, *keys: str) -> None:
    for key in keys:
        if not ini.flag(key, True):
            raise ValueError(f"{key} must be true: the cleaner needs comoving x, y and z.")


def _tracers(ini: Parameters) -> Tracers:
    path, subsample = ini.path("inputTracersFile"), Subsample(min(ini.number("nSub", 1.0), 1.0))
    if ini.flag("Gadget", False):
        with open_table(path, particle_type="all") as table:
            rows, source = table.load([0, 1, 2], subsample), Source(tuple(map(str, table.paths)))
    else:
        keys = [f"{axis}_tr" for axis in AXES]
        _need(ini, *keys)
        cut = ini.flag("Mass", False) and ini.number("Mmin", -1.0) > 0
        rows, source = _load(ini, path, "tr_comments", keys + ["Mass"] * cut, subsample)
        if cut:
            rows = rows[rows[:, 3] * ini.number("Munit", 1.0) >= ini.number("Mmin")]
    positions = rows[:, :3] * check_number("fact", ini.number("fact", 1.0), above=0)
    side = ini.number("boxside", -1.0)
    with naming(source):
        if side > 0 or not len(positions):
            return Tracers(positions, side, source=source)
        low, high = extent(positions)
        return Tracers(positions, high - low, origin=low, periodic=False, source=source)


def _voids(ini: Parameters, old: bool) -> Voids:
    _need(ini, *AXES)
    optional = {"Radius": "radii"}
    if old:
        optional |= {"centralDensity": "central_density", "densityContrast": "contrast"}
    keys = [key for key in optional if ini.flag(key, False)]
    path = ini.path("inputVoidCatalogue")
    rows, source = _load(ini, path, "vd_comments", [*AXES, *keys], Subsample())
    with naming(source):
        columns = {optional[key]: rows[:, 3 + n] for n, key in enumerate(keys)}
        return Voids(rows[:, :3], **columns, source=source)  # type: ignore[arg-type]


def _settings(ini: Parameters, old: bool) -> Settings:
    threshold = ini.number("deltav_NL") if "deltav_NL" in ini else ini.number("threshold") - 1
    if old:
        tests = {"radius": "clean1", "central-density": "clean2", "contrast": "clean3"}
        select = [test for test, key in tests.items() if ini.flag(key)]
    else:
        select = ["central-density"] + ["radius"] * ini.flag("initial_radius")
    overlap = "none"
    if ini.flag("overlap"):
        by_contrast = ini.text("ol_crit").rstrip(".") == "1"
        if ini.text("ol_crit").lower() == "true":
            notice(
                "ol_crit = true acts as false, as it does in CBL. Write 1 to choose by contrast."
            )
        rules = (
            ("highest-central-density", "lowest-contrast")
            if old
            else ("lowest-central-density", "highest-contrast")
        )
        overlap = rules[by_contrast]
    level = ini.number("relevance") if "contrast" in select else None
    return Settings(threshold, "paper", *ini.pair("delta_r"), select, overlap, min_contrast=level)


def _select(run: Cleaning, voids: Voids) -> None:
    """Step 1, on the catalogue's own densities where the file asks for them."""
    settings = run.settings
    for test, own in [
        ("radius", None),
        ("central-density", voids.central_density),
        ("contrast", voids.contrast),
    ]:
        if test in settings.select:
            densities = "measured" if own is None else "catalogue"
            run.settings = dataclasses.replace(settings, select=(test,), densities=densities)
            run.select()
    run.settings = settings


def clean_as_cbl(path: PathLike, threads: Threads) -> tuple[Voids, Path]:
    """Clean, write CBL's six columns where the file says, and return the voids and that path."""
    ini = Parameters(path)
    with naming(path):
        _need(ini, "comovingCoordinates")
        old = "clean1" in ini or "threshold" in ini
        settings, ratio, rescale = _settings(ini, old), ini.number("ratio"), ini.flag("rescale")
        if not 0 < ratio <= 3 or (ratio == 1 and not old):
            raise ValueError(f"ratio must be above 0 and at most 3, and not 1; it is {ratio:g}")
        output = (
            ini.path("outputFile")
            if "outputFile" in ini
            else ini.path("outputDir", "VoidCatalogueFile")
        )
        tracers, voids = _tracers(ini), _voids(ini, old)
        protect([output], [path, *tracers.source.paths, *voids.source.paths])
        r_max, half_box = settings.r_max, min(tracers._bounds.size) / 2
        settings.r_max = min(r_max, half_box)
        if voids.radii is None:
            voids = dataclasses.replace(voids, radii=np.full(len(voids), settings.r_max))
        run = Cleaning(
            tracers, voids, settings, threads, (OldDensities if old else Densities)(ratio)
        )
    run.settings.r_max = r_max
    _select(run, voids)
    run.settings.r_max = min(r_max, half_box)
    if rescale:
        run.rescale()
    run.keep("contrast", run.contrast() >= 1)
    run.remove_overlaps()
    cleaned = run.result()
    rows = np.c_[cleaned.centres, cleaned.radii, cleaned.central_density, cleaned.contrast]
    write_text(output, "".join("".join(f"{value:.6g}   " for value in row) + "\n" for row in rows))
    if unused := ini.unused():
        notice(f"{path}: these keys have no effect on the cleaning: {', '.join(unused)}.")
    return cleaned, output
