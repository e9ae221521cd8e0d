"""What the audit of a catalogue found, as it is kept with the cleaned voids."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ..support.records import Meta

Kind = Literal["empty", "density", "repeats", "space", "velocities", "weights", "angles"]
Coordinate = Literal["x", "y", "z", "RA", "Dec", "redshift"]
# Left, right, bottom and top.
Rectangle = tuple[float, float, float, float]
UNSEEN = -1


@dataclass(frozen=True)
class Mismatch:
    """One way in which tracers differ from what is said of them.

    The message says where, how much, the likely cause and the fix.
    """

    kind: Kind
    message: str


@dataclass(frozen=True, repr=False)
class Map:
    """Observed over expected tracers on an even grid, summed along the third coordinate.

    Attributes
    ----------
    across, up : the coordinates, in Mpc/h or degrees.
    percent : by row, from the bottom; `UNSEEN` where no tracer is expected.
    marks : the places with too few tracers.
    """

    across: Coordinate
    up: Coordinate
    extent: Rectangle
    percent: tuple[tuple[Annotated[int, Meta(ge=UNSEEN, le=999)], ...], ...]
    marks: tuple[Rectangle, ...] = ()

    def contradiction(self) -> str | None:
        widths = {len(row) for row in self.percent}
        return None if len(widths) == 1 and 0 not in widths else "a map's rows differ in length"

    def __repr__(self) -> str:
        return f"<Map: {self.up} against {self.across}, {len(self.marks)} places marked>"
