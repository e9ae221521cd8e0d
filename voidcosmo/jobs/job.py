"""Reading and cleaning one catalogue from named options, as files and the command line give them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..catalogues.records import SkyTracers, Tracers, Voids
from ..cleaning.pipeline import clean
from ..cleaning.settings import OPTIONS, Settings
from ..formats.read import TRACER_OPTIONS, read_tracers, read_voids
from ..support.checks import check_choice, check_flag, naming, notice
from ..survey.redshift_space import to_redshift_space
from ..survey.survey import Survey, check_fiducial

SURVEY_KEYS = ("mask", "randoms", "redshift_range", "nz")
VOID_KEYS = ("void_columns", "void_length_unit")
KEYS = (
    "tracers", "voids", *TRACER_OPTIONS, *VOID_KEYS, *OPTIONS, *SURVEY_KEYS, "random_columns",
    "fiducial", "redshift_space", "line_of_sight", "threads",
)  # fmt: skip
PATH_KEYS = ("tracers", "voids", "mask", "randoms", "nz")


def pick(options: Mapping[str, Any], keys: Any) -> dict[str, Any]:
    return {key: options[key] for key in keys if key in options}


def refuse(options: Mapping[str, Any], keys: Any, reason: str) -> None:
    if idle := [key for key in keys if key in options]:
        raise ValueError(
            f"{', '.join(idle)} would have no effect {reason}. Remove {'them' if idle[1:] else 'it'}."
        )


def _survey(options: Mapping[str, Any]) -> Survey:
    refuse(options, ("box", "redshift", "periodic", "origin", "line_of_sight"), "on a survey")
    galaxies = read_tracers(options["tracers"], **pick(options, TRACER_OPTIONS), sky=True)
    more = pick(options, (*SURVEY_KEYS, "fiducial", "redshift_space"))
    if "randoms" in more:
        more["randoms"] = read_tracers(
            more["randoms"], columns=options.get("random_columns"), sky=True
        )
    return Survey(galaxies, **more)


def _box(options: Mapping[str, Any]) -> Tracers:
    """`line_of_sight` moves the tracers into redshift space; `redshift_space` says that they are."""
    shift = "line_of_sight" in options
    tracers = read_tracers(options["tracers"], **pick(options, TRACER_OPTIONS), velocities=shift)
    with naming(tracers.source):
        if isinstance(tracers, SkyTracers):
            raise ValueError(
                "these tracers are on the sky. Give mask or randoms, redshift_range and fiducial."
            )
    if shift:
        if options.get("redshift_space") is False:
            raise ValueError("line_of_sight and redshift_space = false contradict each other")
        axis = "xyz".index(check_choice("line_of_sight", options["line_of_sight"], ("x", "y", "z")))
        return to_redshift_space(tracers, check_fiducial(options.get("fiducial"))["omegam"], axis)
    if pick(options, ("fiducial", "random_columns")):
        raise ValueError(
            "fiducial has no effect on a box as it stands. To move the box into redshift space, "
            'add line_of_sight = "z"; otherwise remove it.'
        )
    if check_flag("redshift_space", options.get("redshift_space", False)):
        notice(
            f"{tracers.source}: the positions are taken to be in redshift space already. "
            'To shift them by their velocities, give line_of_sight = "z" instead.'
        )
        return dataclasses.replace(tracers, redshift_space=True)
    return tracers


def load(options: Mapping[str, Any]) -> tuple[Tracers | Survey, Voids | None]:
    Settings(**pick(options, OPTIONS))  # A bad option is refused before a large file is read.
    tracers = _survey(options) if pick(options, SURVEY_KEYS) else _box(options)
    if "voids" not in options:
        refuse(options, VOID_KEYS, "without voids")
        return tracers, None
    voids = read_voids(
        options["voids"],
        columns=options.get("void_columns"),
        length_unit=options.get("void_length_unit"),
        h=options.get("h"),
        tracers=tracers if isinstance(tracers, Tracers) else None,
    )
    return tracers, voids


def load_and_clean(options: Mapping[str, Any]) -> Voids:
    return clean(*load(options), **pick(options, (*OPTIONS, "threads")))
