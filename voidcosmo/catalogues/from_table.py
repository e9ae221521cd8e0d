"""What a record takes from a table in memory: the same as from the table's file."""

import contextlib
from collections.abc import Iterator

from ..support.checks import Array, held_notices
from ..tables.convert import Loader, Units
from ..tables.memory import memory_table
from ..tables.roles import shifted_axis, tracer_roles, velocity_roles, void_roles
from ..tables.weights import WeightOption, choose_weights
from .arrays import Tabular
from .stamp import read_stamp


@contextlib.contextmanager
def _pointing_to(reader: str) -> Iterator[None]:
    """The records have no options for reading, so say who has."""
    try:
        yield
    except ValueError as error:
        if any(option in str(error) for option in ("columns=", "h=", "length_unit")):
            raise ValueError(f"{error} {reader}(table, ...) takes these options.") from None
        raise


def tracer_fields(given: Tabular, weights: WeightOption | None) -> dict[str, object]:
    """The fields of `Tracers`; None where the table is silent."""
    with _pointing_to("read_tracers"):
        table = memory_table(given)
        roles, named = tracer_roles(table, None, sky=False)
        if "ra" in roles:
            raise ValueError("these tracers are on the sky, not in a box. Pass them to Survey.")
        loader = Loader(table, roles, Units(), choose_weights(table, weights, named, roles))
        loaded = loader.load()
    fields: dict[str, object] = {"positions": loaded["positions"], "weights": loaded.get("weight")}
    # Velocities are not asked for, so a fault in them stops nothing but their use.
    with contextlib.suppress(ValueError), held_notices():
        fields["velocities"] = Loader(table, velocity_roles(table, {}), Units()).load()[
            "velocities"
        ]
    fields["redshift_space"] = shifted_axis(table, roles) or False
    return {**fields, "box": loader.box(), "redshift": table.redshift}


def void_fields(loaded: dict[str, Array]) -> dict[str, Array | None]:
    """The fields of `Voids`, from columns by role."""
    same = ("central_density", "contrast", "input_index", "ra", "dec", "redshift")
    renamed = {"centres": loaded.get("positions"), "radii": loaded.get("radius")}
    return renamed | {name: loaded.get(name) for name in same}


def void_table_fields(given: Tabular, has_radii: bool) -> dict[str, object]:
    with _pointing_to("read_voids"):
        table = memory_table(given)
        record = read_stamp(table)
        loaded = Loader(table, void_roles(table, None, has_radii), Units()).load()
    # A record describes the whole catalogue, with its own radii.
    whole = table.rows == table.facts.promised_rows and "radius" in loaded
    return {**void_fields(loaded), "record": record if whole else None}
