"""The voids that a table in a TOML file describes: tracers to clean, a cleaned file, or counts."""

import dataclasses
from collections.abc import Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from ..catalogues.records import Voids
from ..cleaning.settings import OPTIONS, Settings
from ..formats.read import read_voids
from ..formats.write import write_voids
from ..geometry.box import three
from ..statistics.counts import Counts, read_counts
from ..support.checks import check_redshift, naming
from ..support.files import existing, fingerprint
from ..support.parallel import run_tasks
from ..version import __version__
from . import job

COUNT_KEYS = (
    "threshold",
    "tracer_density",
    "recipe",
    "overlap",
    "redshift_space",
    "redshift",
    "volume",
)
KEYS = (*job.KEYS, "cleaned", "counts", "edges", "volume", "tracer_density")


def resolve(folder: Path, key: str, value: Any) -> Path:
    if not isinstance(value, str) or not value:
        raise ValueError(f"{key} must be a path in quotes, not {value!r}")
    return folder / Path(value).expanduser()


def with_paths(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The table, with its paths taken from the folder of the file that it is in."""
    kinds = [key for key in ("tracers", "cleaned", "counts") if key in table]
    if len(kinds) != 1:
        raise ValueError("give one of tracers, cleaned and counts")
    options = dict(table)
    for key in (*job.PATH_KEYS, "cleaned", "counts", "calibration"):
        literal = (key == "nz" and table.get(key) in ("galaxies", "randoms")) or (
            key in ("nz", "counts") and isinstance(table.get(key), list)
        )
        if key in table and not literal:
            options[key] = resolve(folder, key, table[key])
    if "tracers" in table:
        job.refuse(table, ("edges", "volume", "tracer_density"), "with tracers")
        Settings(**job.pick(table, OPTIONS))
    return options


def input_paths(options: Mapping[str, Any]) -> list[str]:
    return [str(value) for value in options.values() if isinstance(value, Path)]


def _cleaned(options: Mapping[str, Any]) -> Voids:
    """Keys may repeat what the file's record says, or supply a redshift, but not contradict it."""
    voids = read_voids(options["cleaned"])
    if (record := voids.record) is None:
        raise ValueError(
            f"{options['cleaned']}: it has no record of a cleaning by voidcosmo. "
            "Give it as voids, with its tracers."
        )
    region = record.region
    if region.redshifts is None and "redshift" in options:
        region = dataclasses.replace(region, redshifts=(check_redshift(options["redshift"]),))
    stated = record.settings | {"redshift_space": region.redshift_space}
    if region.box:
        stated |= {"box": region.box.size, "redshift": region.redshifts}
    job.refuse(
        options, [k for k in KEYS if k not in (*stated, "cleaned")], "on a cleaned catalogue"
    )
    for key in job.pick(options, stated):
        given, stored = options[key], stated[key]
        numeric = np.asarray(given).dtype.kind in "fi" and key != "select"
        if not (
            np.allclose(given, stored, atol=1e-6)
            if numeric
            else set(np.ravel(given)) == set(np.ravel(stored))
        ):
            raise ValueError(
                f"{key} is {given!r}, but {options['cleaned']} was cleaned with {stored!r}. Remove the key."
            )
    return dataclasses.replace(voids, record=dataclasses.replace(record, region=region))


def _counts(options: Mapping[str, Any]) -> Counts:
    job.refuse(
        options,
        [k for k in KEYS if k not in (*COUNT_KEYS, "counts", "edges", "box", "columns")],
        "on counts",
    )
    more = job.pick(options, COUNT_KEYS)
    if "box" in options:
        more.setdefault("volume", float(three("box", options["box"]).prod()))
    if not {"volume", "redshift"} <= set(more):
        raise ValueError("counts need redshift, and volume in (Mpc/h)³ or box")
    if not isinstance(options["counts"], Path):
        return Counts(options.get("edges"), options["counts"], **more)
    job.refuse(options, ["edges"], "on a table, which has its own")
    with naming(options["counts"]):
        return Counts(*read_counts(options["counts"], options.get("columns")), **more)


def _stamp(options: Mapping[str, Any]) -> str:
    files = [Path(path).stat() if Path(path).exists() else None for path in input_paths(options)]
    settings = sorted((key, str(value)) for key, value in options.items() if key != "threads")
    return fingerprint(
        __version__, settings, [file and (file.st_size, file.st_mtime_ns) for file in files]
    )


def load_all(
    tables: Mapping[str, Mapping[str, Any]], executor: Executor | None, store: Path | None = None
) -> dict[str, Voids | Counts]:
    """The voids of each named table. Cleaned ones are kept in `store`, and taken from it next time."""
    loaded: dict[str, Voids | Counts] = {}
    tasks, kept = {}, {}
    for name, options in tables.items():
        if "tracers" not in options:
            with naming(name):
                loaded[name] = _cleaned(options) if "cleaned" in options else _counts(options)
            continue
        tasks[name] = (job.pick(options, job.KEYS),)
        if store is not None:
            kept[name] = store / f"{_stamp(tasks[name][0])}.txt"
            if kept[name].exists():
                loaded[name] = read_voids(existing(kept[name]))
                del tasks[name]

    def keep(name: str, voids: Voids) -> None:
        if name in kept:
            write_voids(kept[name], voids)

    loaded |= run_tasks(
        job.load_and_clean, tasks, "cleaning", executor if len(tasks) > 1 else None, keep
    )
    return {name: loaded[name] for name in tables}
