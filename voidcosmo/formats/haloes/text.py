"""Rockstar, consistent-trees and AHF catalogues, and the cuts that apply to them."""

import re

import numpy as np

from ...support.checks import Array
from ...tables.names import plain
from ...tables.table import Table


def _stated(table: Table, pattern: str) -> float | None:
    matches = (re.search(pattern + r"\s*(\d+[.,]?\d*)", line, re.I) for line in table.header)
    return next((float(match[1].replace(",", ".")) for match in matches if match), None)


def recognise_haloes(table: Table) -> None:
    names = {plain(name) for name in table.names or []}
    if {"hosthalo", "xc"} <= names:
        table.format, table.unit, name = "AHF halo catalogue", "kpc/h", table.paths[0].name
        if match := re.search(r"\.z(\d+\.\d+)\.AHF", name):
            table.redshift = float(match[1])
        if (
            ".0000.z" in name
            and table.paths[0].with_name(name.replace(".0000.z", ".0001.z")).exists()
        ):
            raise ValueError(
                "this is one task's share of an AHF catalogue. Join the pieces, in order."
            )
    elif names & {"descid", "nump"}:
        trees = names & {"descscale", "upid"}
        table.format = "consistent-trees catalogue" if trees else "Rockstar halo catalogue"
        if scale := _stated(table, r"^\W*a\s*="):
            table.redshift = 1 / scale - 1
    table.box = (
        _stated(table, r"^\W*(?:full )?box ?size\s*[:=]") if table.box is None else table.box
    )
    if table.box is not None and (
        unit := re.search(r"box ?size.*?([km]pc\S*)", "\n".join(table.header), re.I)
    ):
        table.box_unit = unit[1]


def choose_haloes(
    table: Table,
    loaded: dict[str, Array],
    min_mass: float | None,
    hosts_only: bool,
    redshift: float | None,
) -> Array | slice:
    """The rows to keep. A merger tree holds many snapshots, and `redshift` picks one."""
    cuts = []
    if "scale" in loaded and len(scales := np.unique(loaded["scale"][loaded["scale"] > 0])):
        redshifts = 1 / scales - 1
        nearest = 0 if redshift is None else np.abs(redshifts - redshift).argmin()
        if len(scales) > 1 and (
            redshift is None or abs(redshifts[nearest] - redshift) > 0.01 * (1 + redshift)
        ):
            listed = ", ".join(f"{z:.4g}" for z in redshifts[::-1][:12])
            raise ValueError(
                f"it mixes {len(scales)} snapshots. Choose one with redshift=: {listed}."
            )
        table.redshift = float(redshifts[nearest])
        cuts.append(loaded["scale"] == scales[nearest])
    if min_mass is not None:
        if "mass" not in loaded:
            raise ValueError(
                "min_mass needs a column of masses. Name it with columns={'mass': ...}."
            )
        cuts.append(loaded["mass"] >= min_mass)
    if hosts_only:
        if "parent" not in loaded:
            raise ValueError(
                "hosts_only needs a PID, UPID or hostHalo column. Add one with Rockstar's "
                "find_parents, or keep the subhaloes."
            )
        # AHF built with long IDs marks a host with 0, and then never writes -1.
        long_ids = table.format.startswith("AHF") and not (loaded["parent"] == -1).any()
        cuts.append(loaded["parent"] == (0 if long_ids else -1))
    if cuts and not np.all(cuts, axis=0).any():
        raise ValueError("no rows pass the cuts. Check min_mass, which is in the file's unit.")
    return np.all(cuts, axis=0) if cuts else slice(None)
