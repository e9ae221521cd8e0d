"""Which column is which."""

import numbers
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from ..support.checks import check_keys
from .names import ALIASES, EXTRA_WORDS, plain, split_name, words
from .table import Subsample, Table

Column = str | int
Columns = Sequence[Column] | Mapping[str, Column]
Roles = dict[str, int]
XYZ, VELOCITIES, SKY = ("x", "y", "z"), ("vx", "vy", "vz"), ("ra", "dec", "redshift", "cz")
# The rank of a name that has extra words, after all the aliases.
LOOSE = 100


def _aliases(table: Table, role: str) -> Sequence[str]:
    names = {plain(name) for name in table.names or []}
    aliases = ALIASES[role]
    if role == "redshift" and not (ranks(table, "x") and ranks(table, "y")):
        return (*aliases, "z")
    if role == "radius" and ranks(table, "ra") and ranks(table, "dec"):
        return aliases[:-1]  # There, r is the distance from the observer.
    if {"u", "v", "w"} <= names and role in VELOCITIES:
        return (*aliases, "uvw"[VELOCITIES.index(role)])
    if {"u", "v"} <= names and role == "weight":
        return [alias for alias in aliases if alias != "w"]
    return aliases


def ranks(table: Table, role: str, taken: Collection[int] = ()) -> dict[int, int]:
    """The columns whose names fit a role, each with a rank that is lowest for the best fit."""
    aliases, extra, found = _aliases(table, role), EXTRA_WORDS.get(role, set()), {}
    for number, name in enumerate(table.names or []):
        if number in taken or re.search(r"[\[(](hms|dms|h:m:s|d:m:s|sexa)", table.label(number)):
            continue
        if plain(name) in aliases:
            found[number] = aliases.index(plain(name))
        elif extra and "".join(word for word in words(name) if word not in extra) in aliases:
            found[number] = LOOSE
    return found


def best_fits(found: Mapping[int, int]) -> list[int]:
    return [number for number, rank in found.items() if rank == min(found.values())]


def listed(table: Table, columns: Iterable[int]) -> str:
    labels = [repr(table.label(number)) for number in columns]
    labels[8:] = [f"{len(labels) - 8} more"] if labels[8:] else []
    return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))


def ambiguous(table: Table, role: str, rivals: Sequence[int]) -> ValueError:
    if len({table.label(number) for number in rivals}) == 1:
        return ValueError(
            f"two columns are named {table.label(rivals[0])!r}. Choose by number, with columns=."
        )
    return ValueError(
        f"{listed(table, rivals)} could each be the {role}. Choose with "
        f"columns={{'{role}': {table.label(rivals[-1])!r}}} (--columns)."
    )


def pick(table: Table, wanted: Iterable[str], given: Roles) -> Roles:
    """The wanted roles that the user gave or the names show. Order never settles a tie."""
    roles = {}
    for role in wanted:
        if role in given:
            roles[role] = given[role]
        elif found := ranks(table, role, [*given.values(), *roles.values()]):
            if len(best := best_fits(found)) > 1:
                raise ambiguous(table, role, best)
            roles[role] = best[0]
            if len(found) > 1 and not table.known_layout:
                others = listed(table, (number for number in found if number != best[0]))
                table.note(
                    f"{table.label(best[0])!r} is read as the {role}, and not {others}. "
                    f"To choose, give columns={{'{role}': ...}}."
                )
    return roles


def column_number(table: Table, column: object) -> int:
    """From a number, or the nearest thing to a heading that fits only one."""
    if isinstance(column, numbers.Integral) and not isinstance(column, bool):
        if not 0 <= int(column) < table.width:
            raise ValueError(f"no column {column}: there are {table.width}, counted from 0.")
        return int(column)
    if not table.labels:
        raise ValueError(f"the columns have no names, so give numbers from 0, not {column!r}.")

    def bare(label: str) -> str:
        return plain(split_name(label)[0])

    for simplify in (str, plain, bare):
        same = [
            n for n, label in enumerate(table.labels) if simplify(label) == simplify(str(column))
        ]
        if len(same) > 1:
            raise ValueError(
                f"{column!r} could be any of {listed(table, same)}. Give its whole name, or its number."
            )
        if same:
            return same[0]
    check_keys([str(column)], [label.lower() for label in table.labels[:40]], "column")
    raise ValueError(f"unknown column {column!r}")


def given_roles(
    table: Table, columns: Columns | None, valid: Sequence[str], order: Sequence[str]
) -> Roles:
    """What the user says: a mapping, a list in the given `order`, or a name for every column."""
    if columns is None:
        return {}
    if isinstance(columns, str) or not isinstance(columns, Mapping | Sequence | np.ndarray):
        raise ValueError(f"columns must be a list such as [0, 1, 2], or a table, not {columns!r}")
    if not isinstance(columns, Mapping):
        names = [column for column in columns if isinstance(column, str)]
        if len(names) == table.width and not table.labels:
            table.set_labels(names)
            return {}
        if list(map(plain, names[:2])) == ["ra", "dec"]:
            order = ("ra", "dec", "cz" if "cz" in map(plain, names) else "redshift", *order[3:])
        if not min(3, len(order)) <= len(columns) <= len(order):
            raise ValueError(
                f"columns must list {', '.join(order)}, or be a table of names to columns"
            )
        columns = dict(zip(order, columns, strict=False))
    check_keys(columns, valid, "key of columns")
    roles = {role: column_number(table, column) for role, column in columns.items()}
    if len(set(roles.values())) < len(roles):
        raise ValueError("columns names one column twice")
    return roles


def in_order(table: Table, order: Sequence[str], widths: Collection[int]) -> Roles:
    """The roles of a table without names, if it has one of the usual widths."""
    numbers = range(table.has_index, table.width)
    if table.names is None and not table.facts.unnamed and len(numbers) in widths:
        return dict(zip(order, numbers, strict=False))
    return {}


def assign(
    table: Table, columns: Columns | None, wanted: Sequence[str], order: Sequence[str]
) -> Roles:
    """Roles from `columns`, then from the names, or else from the order of unnamed columns."""
    given = given_roles(table, columns, wanted, order)
    return pick(table, wanted, given or in_order(table, order, [len(order)]))


def _span(table: Table, number: int) -> str:
    try:
        values = next(table.parts([number]))() if table.parts else table.load([number], Subsample())
        return f"{number}: {values.min():.4g} to {values.max():.4g}"
    except (ValueError, StopIteration):
        return f"{number}: not numbers"


def needs_columns(table: Table, what: str, example: str, option: str = "columns") -> ValueError:
    """The error for a table whose columns cannot be told, listing the candidates."""
    if table.facts.unnamed:
        return ValueError(table.facts.unnamed)
    if not table.width:
        return ValueError("there are no rows of numbers. Check the path.")
    if table.names:
        candidates = ", ".join(table.labels[:30])
    else:
        candidates = "; ".join(_span(table, number) for number in range(min(table.width, 16)))
    return ValueError(
        f"cannot tell which of its {table.width} columns hold {what}. Choose with {option}={example} "
        f"(--{option.replace('_', '-')}), by name or counted from 0. The candidates are {candidates}."
    )
