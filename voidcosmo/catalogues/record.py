"""How a catalogue of voids was cleaned."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, TypedDict

from ..geometry.region import Region
from ..support.checks import check_number
from ..support.records import Count, Fraction, Meta, decode
from .findings import Map, Mismatch

FIX = "Clean the voids again."
OverlapRule = Literal[
    "largest", "lowest-central-density", "highest-central-density", "highest-contrast",
    "lowest-contrast", "none",
]  # fmt: skip


class StoredSettings(TypedDict):
    """The options of `clean`, as a file must hold them."""

    threshold: Annotated[float, Meta(gt=-1, lt=0)]
    recipe: Literal["maximal", "paper"]
    r_min: Annotated[float, Meta(ge=0, le=1e6)]
    r_max: Annotated[float, Meta(gt=0, le=1e6)]
    select: tuple[Literal["radius", "central-density", "contrast"], ...]
    overlap: OverlapRule
    densities: Literal["measured", "catalogue"]
    min_contrast: float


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
    weights : what weighted the tracers, such as a column's name; empty if nothing did.
    findings : each way in which the tracers do not match what was said of them, with its `kind`
        and `message`. A fit repeats them as `selection` warnings.
    maps : observed over expected tracers, for `plots.selection`. Files from before the audit have
        none.

    Examples
    --------
    >>> record = vc.clean(vc.demo_tracers()).record
    >>> record.threshold, record.least_separations
    (-0.7, 2.0)
    """

    settings: dict[str, Any]
    region: Region
    started: Count
    removed: dict[str, Count]
    least_separations: Annotated[float, Meta(gt=0, le=100)] = 3.0
    refilled: Count = 0
    repeated: Fraction = 0.0
    weights: str = ""
    findings: tuple[Mismatch, ...] = ()
    maps: tuple[Map, ...] = ()

    @property
    def threshold(self) -> float:
        return check_number("threshold", self.settings["threshold"])

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Record":
        """From `dataclasses.asdict` of a record of any version."""
        record = decode(stored, cls, FIX)
        record.settings.update(decode(record.settings, StoredSettings, FIX))
        if "refilled" in stored or record.settings["overlap"] == "none":
            return record
        # In version 1, no void above r_max competed.
        return replace(record, refilled=record.removed.get("above-r-max", 0))

    def __repr__(self) -> str:
        kept = self.started - sum(self.removed.values())
        return (
            f"Record({self.settings.get('recipe')} recipe, threshold {self.settings.get('threshold')}, "
            f"{kept:,} voids from {self.started:,} starting points)"
        )
