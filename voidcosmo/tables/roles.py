"""The columns that make tracers, and those that make voids."""

from .columns import (
    SKY,
    VELOCITIES,
    XYZ,
    Columns,
    Roles,
    given_roles,
    in_order,
    listed,
    needs_columns,
    pick,
    ranks,
)
from .names import looks_like_radius, looks_shifted
from .table import Table

TRACER_ROLES = (*XYZ, *VELOCITIES, *SKY, "weight", "mass", "parent", "scale")
VOID_EXTRAS = ("radius", "central_density", "contrast", "input_index")


def _available(table: Table, given: Roles) -> set[str]:
    """The coordinates that it has. A whole set from the user rules out any found by name."""
    if set(XYZ) <= set(given) or {"ra", "dec"} <= set(given):
        return set(given)
    return {role for role in (*XYZ, *SKY) if role in given or ranks(table, role, given.values())}


def _sky_roles(available: set[str], given: Roles) -> list[str]:
    radial = [role for role in SKY[2:] if role in given] or [r for r in SKY[2:] if r in available]
    return ["ra", "dec", *radial[:1]]


def has_coordinates(table: Table) -> bool:
    available = _available(table, {})
    return set(XYZ) <= available or {"ra", "dec"} <= available


def tracer_roles(table: Table, columns: Columns | None, sky: bool | None) -> tuple[Roles, Roles]:
    """The coordinates' columns, and all that the user named.

    `sky` says which coordinates to prefer, if the table has both; None leaves it to the table.
    """
    order = (*SKY[:3], "weight") if sky else (*XYZ, "weight")
    given = given_roles(table, columns, TRACER_ROLES, order)
    given = given or in_order(table, order, (2, 3) if sky else (3,))
    available = _available(table, given)
    cartesian, on_sky = set(XYZ) <= available, {"ra", "dec"} <= available
    if on_sky and (sky or not cartesian or (sky is None and table.box is None)):
        return pick(table, _sky_roles(available, given), given), given
    if sky:
        raise needs_columns(table, "RA, Dec and redshift", "{'ra': 0, 'dec': 1, 'redshift': 2}")
    if not cartesian:
        raise needs_columns(table, "the positions", "[0, 1, 2]")
    return pick(table, XYZ, given), given


def shifted_axis(table: Table, roles: Roles) -> str | None:
    """The one axis whose column is named as being in redshift space. Several give no line of sight."""
    named = [axis for axis in XYZ if axis in roles and looks_shifted(table.label(roles[axis]))]
    return named[0] if len(named) == 1 else None


def velocity_roles(table: Table, given: Roles) -> Roles:
    if len(roles := pick(table, VELOCITIES, given)) < 3:
        raise ValueError("there are no velocities. Name them with columns={'vx': ...}.")
    return roles


def void_roles(table: Table, columns: Columns | None, has_radii: bool = False) -> Roles:
    """`has_radii` says that they come from elsewhere."""
    order = (*XYZ, "radius")
    given = given_roles(table, columns, (*XYZ, *SKY, *VOID_EXTRAS), order)
    given = given or in_order(table, order, (3, 4))
    available = _available(table, given)
    wanted = list(XYZ) if set(XYZ) <= available else []
    if {"ra", "dec"} <= available:
        wanted += _sky_roles(available, given)
    if len(wanted) < 3:
        raise needs_columns(table, "the centres and radii", "[0, 1, 2, 3]")
    roles = pick(table, [*wanted, *VOID_EXTRAS[has_radii:]], given)
    if "radius" not in roles and not has_radii:
        unused = set(range(len(table.labels))) - set(roles.values())
        if likely := [n for n in sorted(unused) if looks_like_radius(table.label(n))]:
            table.note(
                f"no radii are read, though it has {listed(table, likely)}. To use one, give "
                f"columns={{'radius': {table.label(likely[0])!r}}}."
            )
    return roles
