"""Where a catalogue came from."""

from dataclasses import dataclass

from ..support.checks import Array
from ..tables.weights import WeightOption


@dataclass(frozen=True)
class Source:
    """The files that a catalogue was read from, and how.

    Attributes
    ----------
    box : what they say of it, in Mpc/h.
    weights : the option by which the weights were chosen.
    used_h : whether the user's h was needed to convert anything.
    whole : false for one chunk of many, which is not judged as a catalogue.
    weighted_by : the columns that gave the weights, as a formula.
    """

    paths: tuple[str, ...] = ()
    box: float | Array | None = None
    weights: WeightOption | None = None
    used_h: bool = False
    whole: bool = True
    weighted_by: str = ""

    def __str__(self) -> str:
        return self.paths[0] if self.paths else ""
