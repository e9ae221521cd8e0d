"""Which model is used, and for which tracers: the options that a `Sample` and a `Curve` share."""

import os
from dataclasses import dataclass

from ..calibration.calibration import PARTICLE_MESH, Calibration
from ..support.checks import check_flag
from ..support.reading import PathLike
from ..theory.models import CALIBRATED, Model, find_model
from ..theory.size_function import check_relation
from .priors import Prior


def is_matter(matter: bool | None, b: float | Prior) -> bool:
    if matter is None:
        return b == 1
    if check_flag("matter", matter) and b != 1:
        raise ValueError("matter has b = 1. Fix b at 1, or remove matter.")
    return bool(matter)


def _load(given: Calibration | PathLike | None) -> Calibration:
    if isinstance(given, Calibration):
        return given
    if not isinstance(given, str | os.PathLike | None):
        raise ValueError("calibration must be a Calibration, its file, or a shipped one's name")
    return Calibration.load(given)


@dataclass(frozen=True)
class ModelChoice:
    """A model by its `name`, with the part of its calibration that serves these tracers, if any.

    `relation` is the slope and offset of F = slope b + offset, where the user gave one.
    """

    name: str
    form: Model
    calibration: Calibration | None
    relation: tuple[float, float] | None = None
    matter: bool = False

    @classmethod
    def of(
        cls,
        model: str,
        b: float | Prior,
        *,
        gives_s: bool,
        bias_relation: tuple[float, float] | None,
        calibration: Calibration | PathLike | None,
        matter: bool | None,
    ) -> "ModelChoice":
        form, matter = find_model(model), is_matter(matter, b)
        relation = None if bias_relation is None else check_relation(bias_relation)
        if relation and gives_s:
            raise ValueError("give s or bias_relation, not both")
        if model.lower() == CALIBRATED:
            if calibration is None and (gives_s or relation):
                calibration = PARTICLE_MESH
            return cls(CALIBRATED, form, _load(calibration).for_tracers(matter), relation, matter)
        if calibration is not None:
            raise ValueError(
                f"a calibration has no effect on the {model} model. Remove one of them, or choose "
                'the model "calibrated".'
            )
        return cls(model.lower(), form, None, relation, matter)

    @classmethod
    def calibrated(cls, calibration: Calibration) -> "ModelChoice":
        return cls(CALIBRATED, find_model(CALIBRATED), calibration)

    @property
    def offset(self) -> float:
        """F for galaxies with b = 1, in real space."""
        return self.calibration.offset if self.calibration else 1.0
