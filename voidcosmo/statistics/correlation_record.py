"""A measured void-galaxy correlation, and its file."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..geometry.region import REGION_SCHEMA, Region
from ..geometry.sky import AXES
from ..support import schema
from ..support.checks import Array, naming
from ..support.files import to_json, write_text
from ..support.reading import PathLike, read_json

FORMAT, VERSION = "voidcosmo correlation", 1
FIX = "Measure the correlation again."
ARRAYS = ("edges", "monopole", "quadrupole", "covariance", "axis_quadrupoles", "axis_errors")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Correlation:
    """The void-galaxy correlation, as `correlate` measures it.

    Attributes
    ----------
    edges : (bins + 1,) array
        Of the shells, in units of each void's radius.
    monopole, quadrupole : (bins,) arrays
    covariance : (2 bins, 2 bins) array
        Of the monopole followed by the quadrupole, by jackknife. Before inverting any part of it,
        multiply by `hartlap` or `percival`.
    regions : int
        The number of jackknife regions.
    shell_voids : tuple of int
        The number of voids stacked in each of `region`'s shells in redshift.
    mean_radius : float
        In Mpc/h.
    threshold : float
        The density contrast below which a sphere is a core, or of voids from `clean`.
    cores : bool
        Whether the stack is of the voids' cores, as a fit needs, and not of given voids.
    axis : str or None
        A box's line of sight; None in a survey.
    region : Region
        The volume, redshifts and tracer densities.
    axis_quadrupoles, axis_errors : (3, bins) arrays or None
        In a box, the quadrupole about x, y and z, and its standard error.
    core_stack : Correlation or None
        The cores' stack, beside that of given voids.
    catalogue : str or None
        A digest of the catalogue that `voidcosmo clean` wrote beside it.

    Examples
    --------
    >>> vc.correlate(vc.demo_tracers("haloes")).save("correlation.json")
    >>> correlation = vc.Correlation.load("correlation.json")
    >>> significance = correlation.quadrupole / correlation.quadrupole_error
    """

    edges: Array
    monopole: Array
    quadrupole: Array
    covariance: Array
    regions: int
    shell_voids: tuple[int, ...]
    mean_radius: float
    threshold: float
    cores: bool
    axis: str | None
    region: Region
    axis_quadrupoles: Array | None = None
    axis_errors: Array | None = None
    core_stack: "Correlation | None" = None
    catalogue: str | None = None

    @property
    def voids(self) -> int:
        """The number of voids stacked."""
        return sum(self.shell_voids)

    @property
    def x(self) -> Array:
        """The middle of each shell, in void radii."""
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def monopole_error(self) -> Array:
        """The standard error in each shell."""
        return np.sqrt(self.covariance.diagonal()[: len(self.monopole)])

    @property
    def quadrupole_error(self) -> Array:
        """The standard error in each shell."""
        return np.sqrt(self.covariance.diagonal()[len(self.monopole) :])

    def __repr__(self) -> str:
        kind = "void cores" if self.cores else "voids"
        sight = "in a survey" if self.axis is None else f"along {self.axis}"
        return (
            f"<Correlation: {self.voids:,} {kind} of mean radius {self.mean_radius:.3g} Mpc/h, "
            f"{sight}; {len(self.monopole)} shells to {self.edges[-1]:g} radii; "
            f"{self.regions} jackknife regions>"
        )

    def _check_points(self, points: int) -> None:
        if self.regions <= points + 4:
            raise ValueError(
                f"{self.regions} jackknife regions cannot give the covariance of {points} points: "
                f"that takes at least {points + 5}. Use a larger volume, or more regions."
            )

    def hartlap(self, points: int) -> float:
        """The factor on the covariance of this many data points that makes its inverse unbiased.

        Use it for a χ² (Hartlap, Simon & Schneider 2007).
        """
        self._check_points(points)
        return (self.regions - 1) / (self.regions - points - 2)

    def percival(self, points: int, parameters: int = 1) -> float:
        """The factor on the covariance of this many data points, in a fit of so many parameters.

        With it, the posterior's width matches the scatter of the best fit, which the covariance's
        own noise increases. This is the criterion of Percival et al. (2022), in
        its exact form for a linear model.
        """
        self._check_points(points)
        spare = self.regions - points + min(parameters, points)
        return (self.regions - 1) * (self.regions - 2) / ((spare - 1) * (spare - 2))

    def calibrated(self) -> "Correlation":
        """The stack of the voids' cores, which is the only one that a fit can use."""
        if self.cores:
            return self
        if self.core_stack is None:
            raise ValueError(
                "this correlation is of given voids, and a fit needs that of the voids' cores, "
                "of which there were too few. Use a shallower threshold, or a larger volume."
            )
        return self.core_stack

    def save(self, path: PathLike) -> None:
        """Write a JSON file, which holds all that a fit needs."""
        stored = {"format": FORMAT, "version": VERSION, **dataclasses.asdict(self)}
        write_text(path, to_json(stored) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Correlation":
        """Read a file that `save` or `voidcosmo clean --correlation` wrote."""
        stored = read_json(path, FORMAT, VERSION)
        del stored["format"], stored["version"]
        with naming(path):
            return _from_dict(stored)


def _schema(bins: int | None, may_nest: bool) -> schema.Schema:
    joined = None if bins is None else 2 * bins
    nested = schema.table_of(schema.anything) if may_nest else schema.one_of(None)
    values = {"least": -1e12, "most": 1e12}
    return {
        "edges": schema.numbers(None, least=0, most=1e3),
        "monopole": schema.numbers(bins, **values),
        "quadrupole": schema.numbers(bins, **values),
        "covariance": schema.numbers(joined, joined, **values),
        "regions": schema.integer(2),
        "shell_voids": [schema.integer(0, 10**12)],
        "mean_radius": schema.number(above=0, below=1e6),
        "threshold": schema.number(above=-1, below=0),
        "cores": schema.flag,
        "axis": schema.one_of(None, *AXES),
        "region": REGION_SCHEMA,
        "axis_quadrupoles": schema.nullable(schema.numbers(3, bins, **values)),
        "axis_errors": schema.nullable(schema.numbers(3, bins, least=0, most=1e12)),
        "core_stack": schema.nullable(nested),
        "catalogue": schema.nullable(schema.text),
    }


def _is_covariance(matrix: Array) -> bool:
    rounding = 1e-9 * np.abs(matrix).max()
    return bool(
        (matrix.diagonal() >= 0).all()
        and np.abs(matrix - matrix.T).max() <= rounding
        and np.linalg.eigvalsh(matrix)[0] >= -rounding
    )


def _check_agreement(loaded: Correlation) -> None:
    """What the schema cannot say, since it concerns several entries."""
    in_box = loaded.axis is not None
    about_axes = (loaded.axis_quadrupoles is not None, loaded.axis_errors is not None)
    needs = {
        "edges must rise": (np.diff(loaded.edges) > 0).all(),
        "covariance must be symmetric, with no negative variance": _is_covariance(
            loaded.covariance
        ),
        "shell_voids must match the region": len(loaded.shell_voids)
        == len(loaded.region.densities),
        "there must be a void for each region": loaded.voids >= loaded.regions,
        "a box, and only a box, must have an axis": in_box == (loaded.region.box is not None),
        "a box, and only a box, must have three quadrupoles": about_axes == (in_box, in_box),
        "core_stack must be of cores": loaded.core_stack is None or loaded.core_stack.cores,
    }
    for need, met in needs.items():
        if not met:
            raise ValueError(f"the file is damaged: {need}. {FIX}")


def _from_dict(stored: dict[str, Any], may_nest: bool = True) -> Correlation:
    schema.check_schema(stored, _schema(None, may_nest), FIX)
    schema.check_schema(stored, _schema(max(len(stored["edges"]) - 1, 1), may_nest), FIX)
    if len(stored["edges"]) < 2:
        raise ValueError(f"the file is damaged: edges must hold at least two numbers. {FIX}")
    fields = dict(stored)
    fields |= {name: np.array(stored[name], float) for name in ARRAYS if stored[name] is not None}
    fields["shell_voids"] = tuple(stored["shell_voids"])
    fields["region"] = region = Region.from_dict(stored["region"])
    if contradiction := region.contradiction():
        raise ValueError(f"the file is damaged: {contradiction}. {FIX}")
    if stored["core_stack"] is not None:
        fields["core_stack"] = _from_dict(stored["core_stack"], may_nest=False)
    loaded = Correlation(**fields)
    _check_agreement(loaded)
    return loaded
