"""A measured void-galaxy correlation, and its file."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ..geometry.region import Region
from ..geometry.sky import AXES
from ..support.checks import Array
from ..support.reading import PathLike
from ..support.records import Format, Meta, Numbers

FILE = Format("voidcosmo correlation", 1, "Measure the correlation again.")
LARGEST = 1e12
Multipole = Annotated[Array, Numbers(None, least=-LARGEST, most=LARGEST)]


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

    edges: Annotated[Array, Numbers(None, least=0, most=1e3)]
    monopole: Multipole
    quadrupole: Multipole
    covariance: Annotated[Array, Numbers(None, None, least=-LARGEST, most=LARGEST)]
    regions: Annotated[int, Meta(ge=2)]
    shell_voids: tuple[Annotated[int, Meta(ge=0, le=10**12)], ...]
    mean_radius: Annotated[float, Meta(gt=0, lt=1e6)]
    threshold: Annotated[float, Meta(gt=-1, lt=0)]
    cores: bool
    axis: str | None
    region: Region
    axis_quadrupoles: Annotated[Array | None, Numbers(3, None, least=-LARGEST, most=LARGEST)] = None
    axis_errors: Annotated[Array | None, Numbers(3, None, least=0, most=LARGEST)] = None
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
        FILE.write(path, self)

    @classmethod
    def load(cls, path: PathLike) -> "Correlation":
        """Read a file that `save` or `voidcosmo clean --correlation` wrote."""
        return FILE.read(path, cls)

    def contradiction(self) -> str | None:
        """What is wrong with a correlation that was read from a file, if anything."""
        bins = len(self.edges) - 1
        if bins < 1 or not (np.diff(self.edges) > 0).all():
            return "edges must be two or more numbers that rise"
        if not len(self.monopole) == len(self.quadrupole) == bins:
            return "monopole and quadrupole must match edges"
        if self.covariance.shape != (2 * bins, 2 * bins) or not _is_covariance(self.covariance):
            return "covariance must match edges, and be symmetric with no negative variance"
        if len(self.shell_voids) != len(self.region.densities):
            return "shell_voids must match the region"
        if self.voids < self.regions:
            return "there must be a void for each region"
        in_box = self.region.box is not None
        if self.axis not in (AXES if in_box else [None]):
            return "a box, and only a box, must have an axis"
        shapes = {None if x is None else x.shape for x in (self.axis_quadrupoles, self.axis_errors)}
        if shapes != {(3, bins) if in_box else None}:
            return "a box, and only a box, must have three quadrupoles"
        if self.core_stack and (self.core_stack.core_stack or not self.core_stack.cores):
            return "core_stack must be one stack, of cores"
        return None


def _is_covariance(matrix: Array) -> bool:
    rounding = 1e-9 * np.abs(matrix).max()
    return bool(
        (matrix.diagonal() >= 0).all()
        and np.abs(matrix - matrix.T).max() <= rounding
        and np.linalg.eigvalsh(matrix)[0] >= -rounding
    )
