"""How a catalogue of voids was cleaned."""

from dataclasses import dataclass
from typing import Any

from ..geometry.region import Region, tuples
from ..support.checks import check_number


@dataclass(frozen=True)
class Record:
    """How a catalogue was cleaned. The likelihood reads this, so that the model matches the data.

    Attributes
    ----------
    settings : the options of `clean`.
    region : the volume, redshift and tracer density.
    started, removed : how many starting points there were, and how many each step took out.
    least_separations : the radius, in mean separations, above which counts hardly depend on the
        starting points: 2 if the maximal recipe used its own, and otherwise 3.
    refilled : how many voids `r_max` dropped before overlaps were removed, so that smaller voids
        may have taken their places.
    repeated : the share of the tracers' rows that are duplicates.

    Examples
    --------
    >>> record = vc.clean(vc.demo_tracers()).record
    >>> record.threshold, record.least_separations
    (-0.7, 2.0)
    """

    settings: dict[str, Any]
    region: Region
    started: int
    removed: dict[str, int]
    least_separations: float = 3.0
    refilled: int = 0
    repeated: float = 0.0

    @property
    def threshold(self) -> float:
        return check_number("threshold", self.settings["threshold"])

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Record":
        """From `dataclasses.asdict` of a record of any version."""
        settings = {key: tuples(value) for key, value in stored["settings"].items()}
        removed = stored["removed"]
        # In version 1, no void above r_max competed.
        refilled = 0 if settings.get("overlap") == "none" else removed.get("above-r-max", 0)
        return cls(
            settings,
            Region.from_dict(stored["region"]),
            stored["started"],
            removed,
            stored.get("least_separations", 3.0),
            stored.get("refilled", refilled),
            stored.get("repeated", 0.0),
        )

    def __repr__(self) -> str:
        kept = self.started - sum(self.removed.values())
        return (
            f"Record({self.settings.get('recipe')} recipe, threshold {self.settings.get('threshold')}, "
            f"{kept:,} voids from {self.started:,} starting points)"
        )
