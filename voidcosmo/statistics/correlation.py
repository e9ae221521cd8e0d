"""Measuring the void-galaxy correlation."""

import contextlib
import dataclasses

import numpy as np

from ..catalogues.tracers import Tracers
from ..catalogues.voids import Voids
from ..cleaning.pipeline import Cleaning, Space, make_space
from ..cleaning.settings import Settings
from ..geometry.region import Region
from ..geometry.sky import AXES, check_axis
from ..support.checks import Array, check_threshold
from ..support.threads import Threads
from ..survey.survey import Survey
from . import jackknife
from .cores import find_cores, shell_of
from .correlation_record import Correlation
from .shells import Spheres, check_seen, observed_shells, place, shell_edges

REACH, BINS = 3.0, 24


def multipoles(tracers: Array, seen: Array) -> tuple[Array, Array]:
    """The monopole and quadrupole, from `Shells` summed over voids.

    What is counted is the seen part of 1 + xi_0 + xi_2 P2(mu). Its means with 1 and with P2(mu) are
    two linear equations for the two multipoles, which an edge couples.
    """
    plain, tilted = np.moveaxis(tracers, -1, 0)
    whole, mixed, squared = np.moveaxis(seen, -1, 0)
    determinant = whole * squared - mixed**2
    return (
        (squared * plain - mixed * tilted) / determinant - 1,
        (whole * tilted - mixed * plain) / determinant,
    )


@dataclasses.dataclass(frozen=True, eq=False)
class Stack:
    """Correlations among one set of tracers. `axis` is None in a survey."""

    space: Space
    threshold: float
    axis: int | None
    edges: Array
    regions: int | None = None

    def of_cores(self, region: Region) -> Correlation:
        """The stack that a fit uses."""
        return self.of_voids(*find_cores(self.space, self.threshold, region), region, cores=True)

    def of_voids(
        self, centres: Array, radii: Array, region: Region, cores: bool = False
    ) -> Correlation:
        radius = float(radii.mean()) if len(radii) else np.inf
        # Neighbouring cores share their surroundings, out to the size of the void that they fill.
        width = 2 * radius if cores else radius
        regions = jackknife.count_regions(self.regions, len(radii), region.volume, width)
        members = [np.sort(rows) for rows in jackknife.split(centres, regions)]
        order, starts = np.concatenate(members), np.cumsum([0, *map(len, members)])
        grouped = Spheres(centres[order], radii[order], starts)
        tracers, seen = observed_shells(
            self.space, grouped, self.edges, 0 if self.axis is None else 3
        )
        all_tracers, all_seen = tracers.sum(axis=0), seen.sum(axis=0)
        check_seen(all_seen[:, 0, 0] / len(radii), self.edges)
        monopoles, quadrupoles = multipoles(all_tracers, all_seen)
        left_out = multipoles(all_tracers - tracers, all_seen - seen)
        line, in_box = self.axis or 0, self.axis is not None
        errors = np.sqrt(regions - 1) * left_out[1].std(axis=0)
        counts = np.bincount(shell_of(self.space, centres), minlength=len(region.densities))
        return Correlation(
            edges=self.edges,
            monopole=monopoles[:, line],
            quadrupole=quadrupoles[:, line],
            covariance=jackknife.covariance(np.hstack([pole[..., line] for pole in left_out])),
            regions=regions,
            shell_voids=tuple(counts.tolist()),
            mean_radius=radius,
            threshold=self.threshold,
            cores=cores,
            axis=AXES[line] if in_box else None,
            region=region,
            axis_quadrupoles=quadrupoles.T if in_box else None,
            axis_errors=errors.T if in_box else None,
        )


def line_of_sight(tracers: Tracers | Survey, axis: int | str | None) -> int | None:
    if isinstance(tracers, Survey):
        if axis is not None:
            raise ValueError("in a survey, each void has its own line of sight. Leave out axis.")
        return None
    if axis is not None:
        return check_axis(axis)
    stated = getattr(tracers, "line_of_sight", None)
    return 2 if stated is None else stated


def correlate_cleaning(
    tracers: Tracers | Survey, cleaning: Cleaning, cleaned: Voids, axis: int | str | None = None
) -> Correlation:
    """What `correlate(tracers)` gives, on the mesh of the cleaning that has just found `cleaned`."""
    record, edges = cleaned.record, shell_edges(REACH, BINS)
    assert record is not None
    stack = Stack(cleaning.space, record.threshold, line_of_sight(tracers, axis), edges)
    return stack.of_cores(record.region)


def clean_and_correlate(
    tracers: Tracers | Survey, threshold: float = -0.7, threads: int | None = None
) -> tuple[Voids, Correlation]:
    """What `clean` and `correlate` give by default, from one mesh."""
    cleaning = Cleaning(tracers, None, Settings(threshold), Threads.of(threads, False))
    cleaned = cleaning.run()
    return cleaned, correlate_cleaning(tracers, cleaning, cleaned)


def correlate(
    tracers: Tracers | Survey,
    voids: Voids | None = None,
    threshold: float = -0.7,
    *,
    axis: int | str | None = None,
    reach: float = REACH,
    bins: int = BINS,
    regions: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Correlation:
    """The monopole and quadrupole of the void-galaxy correlation, against r/R.

    Each void has equal weight. In a survey, or between walls, only the part of each shell where
    tracers can be is used, and the coupling of the multipoles by its shape is undone.

    Parameters
    ----------
    tracers : Tracers or Survey
    voids : Voids, optional
        Any finder's, with radii in Mpc/h. By default the voids' cores are stacked: the small
        spheres of a lattice that are below the threshold. That is the stack which a fit uses, so
        a result for given voids holds it too, as `core_stack`.
    threshold : float
        The density contrast inside a sphere. Voids from `clean` bring their own.
    axis : {"x", "y", "z", 0, 1, 2}, optional
        A box's line of sight: by default that of its `redshift_space`, or z. In a survey, each
        void has its own.
    reach : float
        The outer edge, in units of each void's radius.
    bins : int
        The number of shells, of equal thickness.
    regions : int, optional
        The number of jackknife regions. By default they are about five void radii wide, or down
        to three if that gives 64; for cores, twice as many radii.
    threads : int, optional
        All cores by default.
    progress : bool, optional
        Show progress bars; by default only on a terminal.

    Returns
    -------
    Correlation

    Examples
    --------
    >>> correlation = vc.correlate(vc.demo_tracers("haloes"))
    >>> correlation.save("correlation.json")
    >>> figure = vc.plots.correlation(correlation)
    """
    edges, line = shell_edges(reach, bins), line_of_sight(tracers, axis)
    if voids is not None and not isinstance(voids, Voids):
        raise ValueError(f"voids must be Voids(centres, radii) or None, not {type(voids).__name__}")
    threshold = check_threshold(threshold)
    if voids is not None and voids.record is not None:
        threshold = voids.record.threshold
    space = make_space(tracers, threshold, Threads.of(threads, progress), moving=True)
    region = space.describe(np.empty((0, 3)), np.empty(0))[0]
    stack = Stack(space, threshold, line, edges, regions)
    if voids is None:
        return stack.of_cores(region)
    given = stack.of_voids(*place(space, voids), region)
    # With too few cores to stack, the voids' own correlation is still worth having.
    with contextlib.suppress(ValueError):
        cores = Stack(space, threshold, line, shell_edges(REACH, BINS)).of_cores(region)
        return dataclasses.replace(given, core_stack=cores)
    return given
