"""A calibration: the fitted forms, the galaxies' parameters, and where they hold."""

import dataclasses
import functools
import json
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from ..statistics.counts import BinRule
from ..support.checks import Array, naming
from ..support.files import to_json, write_text
from ..support.reading import PathLike, read_json
from ..theory.models.calibrated import Multiplicity, shipped_text
from .quadrupole import QuadrupoleModel
from .scatter import Scatter, square_root
from .schema import FORMAT, VERSION, check_calibration

DEFAULT, PARTICLE_MESH = "haloes", "particle-mesh"
SHIPPED = (DEFAULT, "haloes-1", PARTICLE_MESH)
# The options of `clean` that change the counts.
MATCHED_SETTINGS = ("recipe", "overlap", "select")
_STORED = (
    "multiplicity", "covariance", "s", "rsd", "valid", "settings", "provenance", "leave_one_out",
    "offset", "scatter", "least_separations", "quadrupole",
)  # fmt: skip
Number = TypeVar("Number", float, Array)


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` measures on mocks, for the "calibrated" model.

    Parameters
    ----------
    multiplicity, covariance : the fitted form, and the covariance of its coefficients.
    s, rsd : the mean and standard deviation of each, in F = offset + s (b - 1) + rsd f.
    valid : the range of each quantity over which it was fitted or tested. Radii are in Mpc/h and
        densities in (h/Mpc)³.
    settings : the options of `clean` that it holds for.
    provenance : what it was fitted to.
    leave_one_out : for each simulation, its fit by a calibration made without it.
    offset : F for galaxies with b = 1, in real space.
    scatter : how counts scatter about the form; None for Poisson's law alone.
    least_separations : the smallest void that it holds for, in mean tracer separations.
    quadrupole : the model of the void-galaxy correlation, if it has one.
    matter : the calibration for matter, if that differs from this one.
    name : a shipped calibration's name, or the file that it came from.
    residuals : the mocks' counts beside the model's, for the plot; not stored in the file.

    Examples
    --------
    >>> vc.Calibration.load("particle-mesh").s
    (1.0, 0.25)
    """

    multiplicity: Multiplicity
    covariance: Array
    s: tuple[float, float]
    rsd: tuple[float, float]
    valid: dict[str, tuple[float, float]]
    settings: dict[str, Any]
    provenance: dict[str, Any]
    leave_one_out: list[dict[str, Any]] = field(default_factory=list)
    offset: float = field(default=1.0, kw_only=True)
    scatter: Scatter | None = field(default=None, kw_only=True)
    least_separations: float = field(default=3.0, kw_only=True)
    quadrupole: QuadrupoleModel | None = field(default=None, kw_only=True)
    matter: "Calibration | None" = field(default=None, kw_only=True)
    name: str = field(default="your own", kw_only=True)
    residuals: dict[str, Array] = field(default_factory=dict, kw_only=True)

    def __repr__(self) -> str:
        return (
            f"Calibration({self.name}: F = {self.offset:.3f} + {self.s[0]:.3f} (b - 1) + "
            f"{self.rsd[0]:.3f} f, from {self.least_separations:g} mean separations)"
        )

    @classmethod
    def load(cls, path: PathLike | None = None) -> "Calibration":
        """Read a file, or a shipped one by name: "haloes" (the default), "haloes-1", "particle-mesh"."""
        if path is None or (isinstance(path, str) and path in SHIPPED):
            return _shipped(path or DEFAULT)
        stored = read_json(path, FORMAT, VERSION)
        with naming(path):
            check_calibration(stored)
        return _from_dict(stored, str(path))

    def save(self, path: PathLike) -> None:
        """Write it as JSON."""
        stored = {"format": FORMAT, "version": VERSION, **_to_dict(self)}
        stored["matter"] = self.matter and _to_dict(self.matter)
        write_text(path, to_json(stored, indent=1) + "\n")

    def for_tracers(self, matter: bool) -> "Calibration":
        """The part that serves matter, or the one that serves galaxies."""
        return self.matter if matter and self.matter else self

    def factor(self, b: Number, s: Number, distortion: Number) -> Number:
        """F, the tracers' contrast over the matter's; `distortion` is rsd f, or 0 in real space."""
        return self.offset + s * (b - 1) + distortion

    @property
    def bin_rule(self) -> BinRule:
        spare = BinRule.spare if self.scatter is None else 5
        return BinRule(self.least_separations, self.valid["radius"][0], spare)

    @functools.cached_property
    def root(self) -> Array:
        """A matrix R with R Rᵀ equal to the covariance."""
        return square_root(self.covariance)


def _to_dict(calibration: Calibration) -> dict[str, Any]:
    fields = dataclasses.asdict(calibration)
    return {name: fields[name] for name in _STORED}


def _pair(values: list[float]) -> tuple[float, float]:
    return float(values[0]), float(values[1])


def _from_dict(stored: dict[str, Any], name: str) -> Calibration:
    scatter, quadrupole, matter = (stored.get(key) for key in ("scatter", "quadrupole", "matter"))
    return Calibration(
        Multiplicity.from_dict(stored["multiplicity"]),
        np.array(stored["covariance"], float),
        _pair(stored["s"]),
        _pair(stored["rsd"]),
        {quantity: _pair(ends) for quantity, ends in stored["valid"].items()},
        stored["settings"] | {"select": tuple(stored["settings"]["select"])},
        stored["provenance"],
        stored["leave_one_out"],
        offset=float(stored.get("offset", 1.0)),
        scatter=scatter and Scatter.from_dict(scatter),
        least_separations=float(stored.get("least_separations", 3.0)),
        quadrupole=quadrupole and QuadrupoleModel.from_dict(quadrupole),
        matter=matter and _from_dict(matter, name),
        name=name,
    )


@functools.cache
def _shipped(name: str) -> Calibration:
    return _from_dict(json.loads(shipped_text(name)), name)
