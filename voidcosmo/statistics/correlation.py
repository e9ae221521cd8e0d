"""Measuring the void-galaxy correlation."""

import contextlib
import dataclasses

import numpy as np

from ..catalogues.record import Record
from ..catalogues.tracers import Tracers
from ..catalogues.voids import Voids
from ..cleaning.pipeline import Cleaning, Space, make_space
from ..cleaning.settings import Settings
from ..cleaning.survey_space import SurveySpace
from ..geometry.region import Region
from ..geometry.sky import AXES, check_axis
from ..support.checks import Array, check_integer, check_threshold
from ..support.threads import Threads, default_threads
from ..survey.survey import Survey
from . import jackknife
from .correlation_record import Correlation
from .shells import check_seen, observed_shells, place, shell_edges

# The calibrated stack holds every maximal sphere above this many mean separations.
LEAST_SEPARATIONS = 2.0
REACH, BINS = 3.0, 24
# Voids times shells that are held in memory together.
MOST_AT_ONCE = 500_000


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


def _shell_of(space: Space, centres: Array) -> Array:
    if isinstance(space, SurveySpace):
        return space.shell_of(centres)
    return np.zeros(len(centres), int)


@dataclasses.dataclass(frozen=True, eq=False)
class Stack:
    """Correlations among one set of tracers. `axis` is None in a survey."""

    space: Space
    threshold: float
    axis: int | None
    edges: Array
    regions: int | None = None

    def of_spheres(self, centres: Array, radii: Array, region: Region) -> Correlation:
        """The calibrated stack, given the cleaner's spheres before overlaps are removed."""
        large = radii >= LEAST_SEPARATIONS * region.separations[_shell_of(self.space, centres)]
        return self.of_voids(centres[large], radii[large], region, maximal=True)

    def of_voids(
        self, centres: Array, radii: Array, region: Region, maximal: bool = False
    ) -> Correlation:
        radius = float(radii.mean()) if len(radii) else np.inf
        regions = jackknife.count_regions(self.regions, len(radii), region.volume, radius)
        tracers, seen = self._region_sums(centres, radii, jackknife.split(centres, regions))
        all_tracers, all_seen = tracers.sum(axis=0), seen.sum(axis=0)
        check_seen(all_seen[:, 0, 0] / len(radii), self.edges)
        monopoles, quadrupoles = multipoles(all_tracers, all_seen)
        left_out = multipoles(all_tracers - tracers, all_seen - seen)
        line, in_box = self.axis or 0, self.axis is not None
        errors = np.sqrt(regions - 1) * left_out[1].std(axis=0)
        counts = np.bincount(_shell_of(self.space, centres), minlength=len(region.densities))
        return Correlation(
            edges=self.edges,
            monopole=monopoles[:, line],
            quadrupole=quadrupoles[:, line],
            covariance=jackknife.covariance(np.hstack([pole[..., line] for pole in left_out])),
            regions=regions,
            shell_voids=tuple(counts.tolist()),
            mean_radius=radius,
            threshold=self.threshold,
            maximal=maximal,
            axis=AXES[line] if in_box else None,
            region=region,
            axis_quadrupoles=quadrupoles.T if in_box else None,
            axis_errors=errors.T if in_box else None,
        )

    def _region_sums(self, centres: Array, radii: Array, members: list[Array]) -> tuple[Array, ...]:
        """`Shells` summed over the voids of each region."""
        order = np.concatenate(members)
        labels = np.repeat(np.arange(len(members)), [len(rows) for rows in members])
        shape = (len(members), len(self.edges) - 1, 1 if self.axis is None else 3)
        totals = np.zeros((*shape, 2)), np.zeros((*shape, 3))
        step = MOST_AT_ONCE // len(self.edges)
        for start in range(0, len(order), step):
            rows = order[start : start + step]
            present, firsts = np.unique(labels[start : start + step], return_index=True)
            sights = self._sights(centres[rows])
            shells = observed_shells(self.space, centres[rows], radii[rows], self.edges, sights)
            for total, each in zip(totals, shells, strict=True):
                total[present] += np.add.reduceat(each, firsts)
        return totals

    def _sights(self, centres: Array) -> Array:
        """A box's three axes, or the direction from the observer to each void."""
        if self.axis is not None:
            return np.eye(3)
        return (centres / np.linalg.norm(centres, axis=1, keepdims=True))[:, None]


def line_of_sight(tracers: Tracers | Survey, axis: int | str | None) -> int | None:
    if isinstance(tracers, Survey):
        if axis is not None:
            raise ValueError("in a survey, each void has its own line of sight. Leave out axis.")
        return None
    if axis is not None:
        return check_axis(axis)
    stated = getattr(tracers, "line_of_sight", None)
    return 2 if stated is None else stated


def _threads(threads: int | None, progress: bool | None) -> Threads:
    count = default_threads() if threads is None else check_integer("threads", threads, 1)
    return Threads(count, progress)


def _climb(tracers: Tracers | Survey, threshold: float, threads: Threads) -> Cleaning:
    cleaning = Cleaning(tracers, None, Settings(threshold, overlap="none"), threads)
    cleaning.rescale()
    cleaning.remove_overlaps()
    return cleaning


def _belong(spheres: tuple[Array, Array], threshold: float, space: Space) -> bool:
    """Whether spheres were found among these tracers, and not, say, before a shift in redshift."""
    centres, radii = (column[:32] for column in spheres)
    return np.allclose(space.field.threshold_radii(centres, threshold, space.half_box), radii, 1e-9)


def _calibrated_spheres(
    tracers: Tracers | Survey, cleaned: Voids, record: Record, space: Space
) -> tuple[Array, Array]:
    """The cleaned voids' own summits, if their climb was the default one; or else a new climb's."""
    settings = record.settings
    if (
        cleaned.summits is not None
        and cleaned.input_index is not None
        and (cleaned.input_index < 0).all()
        and not settings["select"]
        and settings["r_min"] <= LEAST_SEPARATIONS * space.separation * (1 + 1e-9)
        and settings["r_max"] >= space.half_box * (1 - 1e-9)
        and _belong(cleaned.summits, record.threshold, space)
    ):
        return cleaned.summits
    return _climb(tracers, record.threshold, space.field.threads).spheres()


def _of_catalogue(
    tracers: Tracers | Survey, voids: Voids, threshold: float, axis: int | None, edges: Array,
    regions: int | None, threads: Threads,
) -> Correlation:  # fmt: skip
    record = voids.record
    threshold = threshold if record is None else record.threshold
    space = make_space(tracers, threshold, threads)
    centres, radii = place(space, voids)
    region = space.describe(centres, radii)[0]
    given = Stack(space, threshold, axis, edges, regions).of_voids(centres, radii, region)
    if record is None or record.settings["recipe"] != "maximal":
        return given
    spheres = _calibrated_spheres(tracers, voids, record, space)
    # With too few spheres to stack, the voids' own correlation is still worth having.
    with contextlib.suppress(ValueError):
        fitted = Stack(space, threshold, axis, shell_edges(REACH, BINS)).of_spheres(
            *spheres, region
        )
        return dataclasses.replace(given, spheres=fitted)
    return given


def correlate_cleaning(
    tracers: Tracers | Survey, cleaning: Cleaning, cleaned: Voids, axis: int | str | None = None
) -> Correlation:
    """What `correlate(tracers)` gives, from the cleaning that has just found `cleaned`.

    Its mesh and its climb serve again, unless the options or the starting voids changed which
    spheres the climb found.
    """
    record, space = cleaned.record, cleaning.space
    assert record is not None
    if cleaned.summits is None and cleaning.settings.recipe == "maximal":
        cleaned = dataclasses.replace(cleaned, summits=cleaning.spheres())
    stack = Stack(space, record.threshold, line_of_sight(tracers, axis), shell_edges(REACH, BINS))
    return stack.of_spheres(*_calibrated_spheres(tracers, cleaned, record, space), record.region)


def clean_and_correlate(
    tracers: Tracers | Survey, threshold: float = -0.7, threads: int | None = None
) -> tuple[Voids, Correlation]:
    """What `clean` and `correlate` give by default, from one mesh and one climb."""
    cleaning = Cleaning(tracers, None, Settings(threshold), _threads(threads, False))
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
        Any finder's, with radii in Mpc/h. By default, every maximal sphere above two mean
        separations is stacked, overlapping or not: that is the stack which a fit uses. Given
        voids from the maximal recipe of `clean`, the result holds that stack too, as `spheres`.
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
        to three if that gives 64.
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
    threshold, workers = check_threshold(threshold), _threads(threads, progress)
    if voids is None:
        cleaning = _climb(tracers, threshold, workers)
        stack, spheres = Stack(cleaning.space, threshold, line, edges, regions), cleaning.spheres()
        return stack.of_spheres(*spheres, cleaning.space.describe(*spheres)[0])
    if not isinstance(voids, Voids):
        raise ValueError(f"voids must be Voids(centres, radii) or None, not {type(voids).__name__}")

    return _of_catalogue(tracers, voids, threshold, line, edges, regions, workers)
