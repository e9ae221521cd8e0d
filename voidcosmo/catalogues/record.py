"""How a catalogue of voids was cleaned."""

from dataclasses import dataclass
from typing import Any

from ..geometry.region import Region, tuples
from ..support.checks import check_number


@dataclass(frozen=True)
class Record:
    """How a catalogue was cleaned. The likelihood reads this, so that the model matches the data.

    `settings` holds the options of `clean`, `region` the volume, redshift and tracer density, and
    `removed` how many of the `started` voids each step took out.
    """

    settings: dict[str, Any]
    region: Region
    started: int
    removed: dict[str, int]

    @property
    def threshold(self) -> float:
        return check_number("threshold", self.settings["threshold"])

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Record":
        settings = {key: tuples(value) for key, value in stored["settings"].items()}
        return cls(
            settings, Region.from_dict(stored["region"]), stored["started"], stored["removed"]
        )
