"""Which table to read, in a file that may hold several."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..support.checks import held_notices
from ..tables.roles import has_coordinates
from ..tables.table import Table

Candidates = Mapping[str, Callable[[], Table]]


def _is_catalogue(make: Callable[[], Table]) -> bool:
    try:
        with held_notices():
            table = make()
    except ValueError:
        return False
    return has_coordinates(table) or (table.names is None and table.width >= 3)


@dataclass(frozen=True)
class Choice:
    """`name` is the user's, and need not be there unless `required`. `usual` ones come next."""

    name: str | int | None = None
    usual: tuple[str, ...] = ()
    required: bool = True

    def __post_init__(self) -> None:
        if isinstance(self.name, bool) or not isinstance(self.name, str | int | None):
            raise ValueError(f"table must be a name, or the number of an HDU, not {self.name!r}")

    def _named(self, candidates: Candidates) -> list[str]:
        wanted = str(self.name).strip("/") or "/"
        exact = [name for name in candidates if name == wanted]
        loose = [name for name in candidates if f"/{name}".lower().endswith(f"/{wanted}".lower())]
        return exact or loose

    def _decide(self, candidates: Candidates) -> tuple[list[str], str]:
        if self.name is not None and ((named := self._named(candidates)) or self.required):
            return named, "as asked"
        if len(candidates) == 1:
            return list(candidates), "the only one"
        if usual := [name for name in candidates if name in self.usual]:
            return usual, f"the usual one among {', '.join(candidates)}"
        catalogues = [name for name, make in candidates.items() if _is_catalogue(make)]
        return catalogues, f"the only one with positions among {', '.join(candidates)}"

    def among(self, candidates: Candidates) -> Table:
        if not candidates:
            raise ValueError("there is no table of numbers in it. Check the path.")
        names, why = self._decide(candidates)
        if len(names) != 1:
            missing = self.name is not None and not names
            problem = f"it has no table {self.name!r}" if missing else "it holds several tables"
            held = ", ".join(list(names or candidates)[:20])
            raise ValueError(f"{problem}. Choose with table= (--table) from: {held}.")
        table = candidates[names[0]]()
        table.reasons["table"] = f"{names[0]}: {why}"
        return table

    def preferring_top(self, candidates: Candidates) -> Table:
        """Columns at the top of the file, named "/", come before tables further in, with a note."""
        if self.name is not None or "/" not in candidates or not _is_catalogue(candidates["/"]):
            return self.among(candidates)
        table = Choice(usual=("/",)).among(candidates)
        # A bare array beside the columns is most likely one more property of the rows.
        others = [
            name
            for name, make in candidates.items()
            if name != "/"
            and _is_catalogue(make)
            and (make().names or re.search("/|pos|coord|xyz", name, re.I))
        ]
        if others:
            table.facts.caveat = (
                f"the columns at its top are read, and not {', '.join(others[:8])}. "
                "To choose, give table= (--table)."
            )
        return table
