"""A tabulated power spectrum."""

from ..support.checks import Array
from ..support.reading import PathLike
from .detect import open_table


def read_power(path: PathLike) -> tuple[Array, Array]:
    """k in h/Mpc and the linear P(k) at z = 0 in (Mpc/h)³, from a table of two columns."""
    with open_table(path) as table:
        if table.width != 2:
            raise ValueError(f"a power table needs two columns, k and P, not {table.width}")
        k, power = table.columns(0, 1).T
    return k, power
