"""Several files as one catalogue."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..catalogues.repeats import check_apart, fingerprints
from ..support.checks import Array
from ..tables.table import Table
from .choice import Choice
from .detect import Input, each_input, open_table
from .snapshots.snapshot import ParticleTypes

PLURALS = {"positions": "x, y and z", "ra": "RA and Dec", "weight": "weights", "radius": "radii"}


@dataclass
class Contents:
    """Columns by role, in our units, with the box in Mpc/h and the redshift if they are stated."""

    columns: dict[str, Array]
    paths: list[Path]
    box: float | Array | None = None
    redshift: float | None = None

    @property
    def coordinates(self) -> list[Array]:
        if "positions" in self.columns:
            return list(self.columns["positions"].T)
        return [self.columns[role] for role in ("ra", "dec", "redshift") if role in self.columns]

    def __str__(self) -> str:
        return str(self.paths[0]) if self.paths else ""


C = TypeVar("C", bound=Contents)


def check_same_roles(roles: Sequence[set[str]], names: Sequence[object]) -> None:
    for own, name in zip(roles, names, strict=True):
        if differ := own ^ roles[0]:
            role = next((role for role in PLURALS if role in differ), min(differ))
            has, lacks = (name, names[0]) if role in own else (names[0], name)
            fix = "Give weights='none', or add them." if role == "weight" else "Read them apart."
            raise ValueError(f"{lacks}: it has no {PLURALS.get(role, role)}, but {has} has. {fix}")


def _agreed(parts: Sequence[Contents], fact: str, slack: float) -> Contents:
    """The first part that states a fact, which all that state it must share."""
    stating = [part for part in parts if getattr(part, fact) is not None]
    for part in stating[1:]:
        own, first = getattr(part, fact), getattr(stating[0], fact)
        if not np.allclose(own, first, rtol=1e-4, atol=slack):
            raise ValueError(
                f"{part}: its {fact} is {np.round(own, 4)}, but that of {stating[0]} is "
                f"{np.round(first, 4)}, so they are not one catalogue. Check the pattern."
            )
    return (stating or parts)[0]


def join(parts: Sequence[Contents]) -> Contents:
    if len(parts) == 1:
        return parts[0]
    check_same_roles([set(part.columns) for part in parts], parts)
    box, redshift = _agreed(parts, "box", 0).box, _agreed(parts, "redshift", 0.01).redshift
    rows = sum(len(part.coordinates[0]) for part in parts)
    check_apart([fingerprints(part.coordinates, rows) for part in parts], parts)
    columns = {
        role: np.concatenate([part.columns[role] for part in parts]) for role in parts[0].columns
    }
    return Contents(columns, [path for part in parts for path in part.paths], box, redshift)


def read_each(
    given: Input,
    read: Callable[[Table], C],
    choice: Choice,
    particle_type: ParticleTypes | None = None,
) -> list[C]:
    """A file that came in as a piece of an earlier one is not read again."""
    parts: list[C] = []
    covered: set[Path] = set()
    said: set[str] = set()
    for source in each_input(given):
        if isinstance(source, Path) and source.resolve() in covered:
            continue
        with open_table(source, particle_type, choice=choice) as table:
            table.said = said
            parts.append(read(table))
        covered |= {path.resolve() for path in parts[-1].paths}
    return parts
