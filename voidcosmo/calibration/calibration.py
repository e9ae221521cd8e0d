"""A calibration: the fitted forms, the galaxies' parameters, and where they hold."""

import dataclasses
import functools
from dataclasses import dataclass, field
from importlib import resources
from typing import Annotated, Any, Literal, TypedDict

from ..statistics.counts import BinRule
from ..support.checks import Array, naming
from ..support.reading import PathLike, read_json
from ..support.records import Count, Format, Meta, NonNegative, Stored, decode
from ..theory.cosmology import PARAMETERS
from ..theory.models.calibrated import Moderate, Multiplicity
from .multipole import MultipoleModel
from .older import from_version_2, to_version_2
from .scatter import Coupling, Matrix, Scatter, is_covariance

FILE = Format("voidcosmo calibration", 2, fix="Run voidcosmo calibrate again.")
DEFAULT, PARTICLE_MESH = "haloes", "particle-mesh"
SHIPPED = (DEFAULT, "haloes-1", PARTICLE_MESH)
# The options of `clean` that change the counts.
MATCHED_SETTINGS = ("recipe", "overlap", "select")
# The quantities whose range every calibration gives.
RANGES = ("radius", "threshold", "redshift", "b", "density", "nu", *PARAMETERS)
_NOT_STORED = ("name", "residuals")
GrowthLaw = Literal["power-law", "true"]
Small = Annotated[float, Meta(gt=-100, lt=100)]
MeanAndSd = tuple[Small, Annotated[float, Meta(ge=0, lt=100)]]


class LeftOut(TypedDict):
    """One simulation's fit by a calibration that was made without it."""

    simulation: str
    voids: Count
    expected: NonNegative
    bins: Count
    deviance: float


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
    coupling : how the statistics' errors go together; None if they are independent.
    growth_law : the f that it was fitted with: the "true" one, or the "power-law" Ω_m(z)^0.55.
    matter : the calibration for matter, if that differs from this one.
    name : a shipped calibration's name, or the file that it came from.
    residuals : the mocks' counts beside the model's, for the plot; not stored in the file.

    Examples
    --------
    >>> vc.Calibration.load("particle-mesh").s
    (1.0, 0.25)
    """

    multiplicity: Multiplicity
    covariance: Matrix
    s: MeanAndSd
    rsd: MeanAndSd
    valid: dict[str, tuple[Moderate, Moderate]]
    settings: dict[str, str | tuple[str, ...]]
    provenance: dict[str, Any]
    leave_one_out: list[LeftOut] = field(default_factory=list)
    offset: Small = field(default=1.0, kw_only=True)
    scatter: Scatter | None = field(default=None, kw_only=True)
    least_separations: Annotated[float, Meta(ge=1, le=10)] = field(default=3.0, kw_only=True)
    quadrupole: MultipoleModel | None = field(default=None, kw_only=True)
    coupling: Coupling | None = field(default=None, kw_only=True)
    growth_law: GrowthLaw = field(default="power-law", kw_only=True)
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
        return _read(path, str(path))

    def save(self, path: PathLike) -> None:
        """Write it as JSON."""
        FILE.write(path, to_version_2(_entries(self)), indent=1)

    def for_tracers(self, matter: bool) -> "Calibration":
        """The part that serves matter, or the one that serves galaxies."""
        return self.matter if matter and self.matter else self

    @property
    def multipoles(self) -> dict[str, MultipoleModel]:
        """The models that it has, by name, with the monopole's first."""
        return {"quadrupole": self.quadrupole} if self.quadrupole else {}

    @property
    def bin_rule(self) -> BinRule:
        spare = BinRule.spare if self.scatter is None else 5
        return BinRule(self.least_separations, self.valid["radius"][0], spare)

    def contradiction(self) -> str | None:
        """What is wrong with one that was read from a file, if anything."""
        if len(self.covariance) != len(self.multiplicity.products):
            return "its terms, coefficients and covariance differ in size"
        if not is_covariance(self.covariance):
            return "covariance must be symmetric, with no negative variance"
        for name in RANGES:
            if name not in self.valid or self.valid[name][0] > self.valid[name][1]:
                return f"valid.{name} must be a range that rises"
        if set(self.settings) != set(MATCHED_SETTINGS):
            return f"settings must hold {', '.join(MATCHED_SETTINGS)}"
        return None


def _entries(calibration: Calibration) -> Stored:
    fields = dataclasses.asdict(calibration)
    fields["matter"] = calibration.matter and _entries(calibration.matter)
    return {name: value for name, value in fields.items() if name not in _NOT_STORED}


def _read(path: PathLike, name: str) -> Calibration:
    stored = read_json(path, FILE.name, FILE.version)
    del stored["format"], stored["version"]
    with naming(path):
        found = decode(from_version_2(stored), Calibration, FILE.fix)
    matter = found.matter and dataclasses.replace(found.matter, name=name)
    return dataclasses.replace(found, matter=matter, name=name)


@functools.cache
def _shipped(name: str) -> Calibration:
    with resources.as_file(resources.files("voidcosmo") / "data" / f"{name}.json") as path:
        return _read(path, name)
