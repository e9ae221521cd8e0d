"""Where a catalogue came from."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Source:
    """The files that a catalogue was read from, and what they say of its box, in Mpc/h."""

    paths: tuple[str, ...] = ()
    box: Any = None

    def __str__(self) -> str:
        return self.paths[0] if self.paths else ""
