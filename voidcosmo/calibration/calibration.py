"""A calibration: the fitted forms, the galaxies' parameters, and where they hold."""

import dataclasses
import functools
from dataclasses import dataclass, field
from importlib import resources
from typing import Annotated, Any, Literal, TypedDict

from ..statistics.counts import BinRule
from ..support.checks import Array
from ..support.reading import PathLike
from ..support.records import Count, Format, Meta, NonNegative, Stored
from ..theory.cosmology import PARAMETERS
from ..theory.models.calibrated import Moderate, Multiplicity
from .multipole import MultipoleModel
from .older import from_version_2
from .scatter import SHIFTS, Coupling, Matrix, Scatter, is_covariance

FILE = Format(
    "voidcosmo calibration", 3, "Run voidcosmo calibrate again.", migrations={2: from_version_2}
)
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
    open_bin : the largest voids share one last bin, from the first edge that fewer than this many lie
        beyond, so that none of them has much say; 0 keeps every bin.
    damping : with a redshift error of σ_r, F is divided by √(1 + damping (σ_r/R)²), for a core's R.
    monopole, quadrupole : the models of the void-galaxy correlation, if it has them.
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
    open_bin: Count = field(default=0, kw_only=True)
    damping: NonNegative = field(default=0.0, kw_only=True)
    monopole: MultipoleModel | None = field(default=None, kw_only=True)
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
        FILE.write(path, _entries(self), indent=1)

    def for_tracers(self, matter: bool) -> "Calibration":
        """The part that serves matter, or the one that serves galaxies."""
        return self.matter if matter and self.matter else self

    @property
    def multipoles(self) -> dict[str, MultipoleModel]:
        """The models that it has, by name, with the monopole's first."""
        models = {"monopole": self.monopole, "quadrupole": self.quadrupole}
        return {name: model for name, model in models.items() if model}

    def scatter_of(self, multipole: str) -> Array:
        """Its whole covariance between kinds of galaxy."""
        scatter = self.multipoles[multipole].scatter
        if self.coupling and multipole in self.coupling.population:
            loadings = self.coupling.population[multipole]
            return scatter + loadings @ loadings.T
        return scatter

    @property
    def bin_rule(self) -> BinRule:
        spare = BinRule.spare if self.scatter is None else 5
        return BinRule(
            self.least_separations, self.valid["radius"][0], spare, open_bin=self.open_bin
        )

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
        return self._coupling_fault(self.coupling) if self.coupling else None

    def _coupling_fault(self, coupling: Coupling) -> str | None:
        models, loadings = self.multipoles, coupling.population
        if not self.scatter or not set(models) >= {*loadings, *coupling.chance}:
            return "coupling needs a scatter, and a model of each multipole that it names"
        width = max([len(SHIFTS), *(own.shape[-1] for own in loadings.values())])
        if any(own.shape != (len(models[k].noise), width) for k, own in loadings.items()):
            return "coupling.population must have a row for each shell, and one width"
        for name, own in coupling.chance.items():
            if own.shape != (len(models[name].compression), 2) or abs(own).max() > 1:
                return "coupling.chance must hold two correlations for each sum"
        return None


def _entries(calibration: Calibration) -> Stored:
    fields = dataclasses.asdict(calibration)
    fields["matter"] = calibration.matter and _entries(calibration.matter)
    return {name: value for name, value in fields.items() if name not in _NOT_STORED}


def _read(path: PathLike, name: str) -> Calibration:
    found = FILE.read(path, Calibration)
    matter = found.matter and dataclasses.replace(found.matter, name=name)
    return dataclasses.replace(found, matter=matter, name=name)


@functools.cache
def _shipped(name: str) -> Calibration:
    with resources.as_file(resources.files("voidcosmo") / "data" / f"{name}.json") as path:
        return _read(path, name)
