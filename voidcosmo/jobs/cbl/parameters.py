"""What the keys of a CosmoBolognaLib parameter file mean, in each of its generations."""

from dataclasses import dataclass
from pathlib import Path

from ...cleaning.settings import Settings
from ...support.checks import check_number, naming, notice
from ...support.reading import PathLike
from .ini import Ini

AXES = ("X_coord", "Y_coord", "Z_coord")


@dataclass(frozen=True)
class Columns:
    """Some columns of a text file, counted from 0, after `skip` lines."""

    path: Path
    skip: int
    numbers: tuple[int, ...]


@dataclass(frozen=True)
class TracerFile:
    """The tracers. `scale` turns positions into Mpc/h, and a `side` of None puts walls around them.

    With a `least_mass`, a fourth column holds masses, in units of `mass_unit`.
    """

    columns: Columns
    gadget: bool
    fraction: float
    scale: float
    side: float | None
    least_mass: float | None = None
    mass_unit: float = 1.0


@dataclass(frozen=True)
class Parameters:
    """One cleaning. `old` is true before V6.1. `void_fields` names the columns after x, y and z."""

    tracers: TracerFile
    voids: Columns
    void_fields: tuple[str, ...]
    old: bool
    settings: Settings
    ratio: float
    rescale: bool
    output: Path
    unused_keys: tuple[str, ...]


def _need(ini: Ini, *keys: str) -> None:
    for key in keys:
        if not ini.flag(key, True):
            raise ValueError(f"{key} must be true: the cleaner needs comoving x, y and z.")


def _columns(ini: Ini, path: Path, skip: str, keys: list[str]) -> Columns:
    numbers = tuple(ini.whole(f"{key}_clmn", 1) - 1 for key in keys)
    return Columns(path, ini.whole(skip, 0, 0), numbers)


def _tracers(ini: Ini) -> TracerFile:
    path, fraction = ini.path("inputTracersFile"), min(ini.number("nSub", 1.0), 1.0)
    scale = check_number("fact", ini.number("fact", 1.0), above=0)
    side = given if (given := ini.number("boxside", -1.0)) > 0 else None
    if ini.flag("Gadget", False):
        return TracerFile(Columns(path, 0, (0, 1, 2)), True, fraction, scale, side)
    keys = [f"{axis}_tr" for axis in AXES]
    _need(ini, *keys)
    if not (ini.flag("Mass", False) and ini.number("Mmin", -1.0) > 0):
        return TracerFile(_columns(ini, path, "tr_comments", keys), False, fraction, scale, side)
    columns = _columns(ini, path, "tr_comments", [*keys, "Mass"])
    return TracerFile(
        columns, False, fraction, scale, side, ini.number("Mmin"), ini.number("Munit", 1.0)
    )


def _voids(ini: Ini, old: bool) -> tuple[Columns, tuple[str, ...]]:
    _need(ini, *AXES)
    optional = {"Radius": "radii"}
    if old:
        optional |= {"centralDensity": "central_density", "densityContrast": "contrast"}
    keys = [key for key in optional if ini.flag(key, False)]
    columns = _columns(ini, ini.path("inputVoidCatalogue"), "vd_comments", [*AXES, *keys])
    return columns, tuple(optional[key] for key in keys)


def _settings(ini: Ini, old: bool) -> Settings:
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


def read_parameters(path: PathLike) -> Parameters:
    """Read and check the whole file, before any catalogue is opened."""
    ini = Ini(path)
    with naming(path):
        _need(ini, "comovingCoordinates")
        old = "clean1" in ini or "threshold" in ini
        settings, ratio, rescale = _settings(ini, old), ini.number("ratio"), ini.flag("rescale")
        if not 0 < ratio <= 3 or (ratio == 1 and not old):
            raise ValueError(f"ratio must be above 0 and at most 3, and not 1; it is {ratio:g}")
        output_keys = ["outputFile"] if "outputFile" in ini else ["outputDir", "VoidCatalogueFile"]
        output = ini.path(*output_keys)
        tracers, (voids, fields) = _tracers(ini), _voids(ini, old)
    return Parameters(
        tracers, voids, fields, old, settings, ratio, rescale, output, tuple(ini.unused())
    )
