"""A survey's number density against redshift."""

import os

import numpy as np
from numpy.typing import ArrayLike

from ...catalogues.arrays import Tabular
from ...support.checks import Array
from ...support.reading import PathLike
from ...tables.columns import Columns, given_roles, needs_columns, pick, ranks
from ...tables.memory import column_keys
from ...tables.names import plain
from ...tables.table import Table
from ..detect import open_table

ROLES = ("redshift", "nz")


def nz_rows(table: Table, columns: Columns | None) -> Array:
    """Rows of z and n. Bins may be given by their middles or by their edges."""
    if isinstance(columns, dict):
        spellings = {"z": "redshift", "n": "nz", "nbar": "nz", "density": "nz"}
        columns = {spellings.get(key) or key: column for key, column in columns.items()}
    try:
        given = given_roles(table, columns, ROLES, ROLES)
    except ValueError as error:
        raise ValueError(str(error).replace("columns ", "nz_columns ", 1)) from None
    middle = "redshift" if "redshift" in given or ranks(table, "redshift") else "z_middle"
    roles = pick(table, [middle, "nz"], given)
    if "nz" not in roles and "dndz" in map(plain, table.labels):
        raise ValueError("n(z) must be a comoving number density, not dN/dz.")
    if len(roles) == 2:
        return table.columns(*roles.values())
    if "nz" in roles and len(edges := pick(table, ["z_low", "z_high"], given)) == 2:
        low, high, density = table.columns(*edges.values(), roles["nz"]).T
        return np.column_stack([(low + high) / 2, density])
    if table.width != 2:
        raise needs_columns(table, "z and the number density", "[0, 3]", "nz_columns")
    density_first = roles.get("nz") == 0 or roles.get(middle) == 1
    return table.columns(*((1, 0) if density_first else (0, 1)))


def read_nz(
    source: PathLike | Tabular | ArrayLike, redshifts: Array, columns: Columns | None = None
) -> Array:
    """The number density at each redshift, in any unit, from a file, a table or a pair of arrays."""
    if isinstance(source, str | os.PathLike) or column_keys(source) is not None:
        with open_table(source) as table:  # type: ignore[arg-type]
            pair = nz_rows(table, columns).T
        if pair.shape[1] < 2:
            raise ValueError(
                f"it has {'one row' if pair.size else 'no rows'} of numbers, and n(z) needs two or "
                "more. If the file was cut short, write it again."
            )
    elif columns is not None:
        raise ValueError("nz_columns would have no effect, since nz is not a table. Remove it.")
    else:
        try:
            pair = np.asarray(source, float)
        except (TypeError, ValueError):
            pair = np.empty(0)
    if pair.ndim != 2 or len(pair) != 2 or pair.shape[1] < 2:
        raise ValueError("nz must be 'randoms', 'galaxies', a file, or a pair of arrays (z, n)")
    z, density = pair.astype(float)[:, np.argsort(pair[0])]
    if redshifts[0] < 2 * z[0] - z[1] or redshifts[-1] > 2 * z[-1] - z[-2]:
        raise ValueError(f"n(z) covers only z = {z[0]:g} to {z[-1]:g}. Narrow redshift_range.")
    shape = np.interp(redshifts, z, density)
    if not (shape > 0).all():
        raise ValueError("n(z) must be positive throughout. Narrow redshift_range.")
    return shape
