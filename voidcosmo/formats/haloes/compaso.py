"""AbacusSummit's CompaSO haloes, through abacusutils."""

import warnings
from pathlib import Path

import numpy as np

from ...support.checks import require
from ...tables.arrays import array_table
from ...tables.table import Table

FIELDS = ["N", "x_L2com", "v_L2com"]


def _catalogue(path: Path, cleaned: bool) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    reader = require("abacusnbody.data.compaso_halo_catalog", "abacus").CompaSOHaloCatalog
    with warnings.catch_warnings(action="ignore"):
        catalogue = reader(path, fields=FIELDS, cleaned=cleaned)
    return {name: np.asarray(catalogue.halos[name]) for name in FIELDS}, catalogue.header


def compaso_table(path: Path) -> Table:
    """One slab of halo_info; a pattern reads them all. Merged haloes go, if the cleaning is there."""
    cleaned = True
    try:
        try:
            haloes, header = _catalogue(path, cleaned)
        except FileNotFoundError:
            haloes, header = _catalogue(path, cleaned := False)
        box, redshift, particle = (
            header[key] for key in ("BoxSize", "Redshift", "ParticleMassHMsun")
        )
    except ImportError as error:
        raise ImportError(f"{path}: an ASDF file. To read CompaSO haloes, {error}") from None
    except Exception as error:  # The library and asdf raise many kinds.
        raise ValueError(
            f"an ASDF file, but not a whole CompaSO halo_info file ({str(error)[:100]}). Check the path."
        ) from None
    kept = haloes["N"] > 0
    arrays = {
        "pos": haloes["x_L2com"][kept],
        "vel": haloes["v_L2com"][kept],
        "mass": haloes["N"][kept] * float(particle),
    }
    table = array_table([path], "", arrays, units={"mass": "Msun/h"})
    table.set_layout("CompaSO halo catalogue")
    table.box, table.redshift, table.facts.hosts_only = box, redshift, True
    table.reasons["unit"] = "that of the format"
    if not cleaned:
        table.facts.caveat = "its cleaning files were not found, so merged haloes are still in it."
    return table
