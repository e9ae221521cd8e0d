"""Voids counted in bins of radius."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..catalogues.record import Record
from ..catalogues.voids import Voids
from ..cleaning.settings import Settings
from ..geometry.region import Region
from ..support.checks import Array, check_flag, check_integer, check_number, check_redshift, naming

BIN_WIDTH, MOST_BINS = 0.1, 200
# The number of the largest voids falls by about e in this much of ln R.
TAIL_WIDTH = 0.08
# A last bin counts as open if it reaches this many times its lower edge.
OPEN_RATIO = 1.45


@dataclass(frozen=True)
class BinRule:
    """Automatic bins start at `separations` mean separations, or at `radius` in Mpc/h if that is
    larger. They end `spare` bins past the largest void, since empty bins count too,
    but never past `largest`. Unless their number is given, they are `opened` at `open_bin` voids."""

    separations: float = 3.0
    radius: float = 0.0
    spare: int = 3
    largest: float = np.inf
    open_bin: int = 0


def check_edges(edges: ArrayLike) -> Array:
    try:
        edges = np.array(edges, float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if (
        edges.ndim != 1
        or not 2 <= len(edges) <= MOST_BINS + 1
        or not (np.diff(edges) > 0).all()
        or not 0.1 <= edges[0] < edges[-1] <= 1000
    ):
        raise ValueError(
            f"bin edges must be 2 to {MOST_BINS + 1} rising radii, from 0.1 to 1000 Mpc/h"
        )
    return edges


@dataclass(frozen=True, eq=False, repr=False)
class Binned:
    """`counted` (shell, bin) says which shells each bin takes its voids from.

    If it is `open_ended`, the last bin stands for all larger voids too.
    """

    edges: Array
    counts: Array
    counted: Array
    record: Record
    open_ended: bool = False

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.counts.sum():,.0f} voids in {len(self.counts)} bins "
            f"from {self.edges[0]:.3g} to {self.edges[-1]:.3g} Mpc/h)"
        )

    @property
    def radii(self) -> Array:
        """That of a typical void in each bin."""
        radii = np.sqrt(self.edges[1:] * self.edges[:-1])
        if self.open_ended:
            radii[-1] = self.edges[-2] * np.exp(TAIL_WIDTH)
        return radii

    def opened(self, fewest: int) -> "Binned":
        """With one last bin, from the first edge that fewer than `fewest` voids lie beyond.

        The size of the largest voids then has no say. The rule looks only at counts that are kept, so
        it leaves their likelihood as it would be had the edge been fixed beforehand.
        """
        beyond = self.counts[::-1].cumsum()[::-1]
        last = max(int((beyond >= fewest).sum()), 1)
        if last >= len(beyond) or self.edges[-1] < OPEN_RATIO * self.edges[last]:
            return self
        edges = np.append(self.edges[: last + 1], self.edges[-1])
        counts = np.append(self.counts[:last], beyond[last])
        return Binned(edges, counts, self.counted[:, : last + 1], self.record, open_ended=True)

    def first(self, bins: int) -> "Binned":
        return Binned(
            self.edges[: bins + 1], self.counts[:bins], self.counted[:, :bins], self.record
        )


class Counts(Binned):
    """Counts that are binned already, as in a published table.

    Parameters
    ----------
    edges, counts : n + 1 radii in Mpc/h, and the n whole numbers of voids between them.
    volume : in (Mpc/h)³.
    redshift, threshold, recipe, overlap, redshift_space : how the voids were found; see `clean`.
        Without them, the threshold is taken to be -0.7, and the space to be real.
    tracer_density : in (h/Mpc)³. The calibrated model needs it, for the shot noise.

    Attributes
    ----------
    assumed : which of threshold and redshift_space were left to their defaults.

    Examples
    --------
    >>> vc.Counts([20, 25, 31], [140, 52], volume=1e9, redshift=0.5, threshold=-0.7)
    Counts(192 voids in 2 bins from 20 to 31 Mpc/h)
    """

    def __init__(
        self,
        edges: ArrayLike,
        counts: ArrayLike,
        *,
        volume: float,
        redshift: float,
        threshold: float | None = None,
        tracer_density: float | None = None,
        recipe: str = "maximal",
        overlap: str | None = None,
        redshift_space: bool | None = None,
    ) -> None:
        given = {"threshold": threshold, "redshift_space": redshift_space}
        self.assumed = tuple(name for name, value in given.items() if value is None)
        threshold = -0.7 if threshold is None else threshold
        redshift_space = False if redshift_space is None else redshift_space
        edges, counts = check_edges(edges), np.array(counts, float)
        if counts.shape != (len(edges) - 1,):
            raise ValueError(f"{len(edges)} edges need {len(edges) - 1} counts, not {counts.size}")
        if not (np.isfinite(counts).all() and ((counts >= 0) & (counts % 1 == 0)).all()):
            raise ValueError(
                "counts must be whole numbers of voids, not densities, and none negative"
            )
        density = (
            np.inf if tracer_density is None else check_number("tracer_density", tracer_density, 0)
        )
        region = Region(
            check_number("volume", volume, 0), (check_redshift(redshift),), (density,),
            check_flag("redshift_space", redshift_space),
        )  # fmt: skip
        settings = vars(Settings(threshold, recipe, overlap=overlap))
        record = Record(settings, region, 0, {}, 2.0 if recipe == "maximal" else 3.0)
        super().__init__(edges, counts, np.ones((1, len(counts)), bool), record)


def _refuse_empty(voids: Voids, least: float) -> None:
    largest = "there are none"
    if len(voids):
        largest = f"the largest of {len(voids)} is {voids.radii.max():.3g}"
    advice = "Use a shallower threshold, more tracers or a larger volume."
    if voids.record and voids.record.findings:
        advice = voids.record.findings[0].message
    raise ValueError(
        f"no voids are left to count: bins start at {least:.3g} Mpc/h, and {largest}. {advice}"
    )


def _automatic_edges(
    voids: Voids, least: float, r_max: float, bins: int | None, spare: int
) -> Array:
    span = np.log(voids.radii.max(initial=least) / least) + spare * BIN_WIDTH
    if bins is None:
        edges = least * np.exp(BIN_WIDTH * np.arange(int(span / BIN_WIDTH) + 1))
    else:
        edges = np.geomspace(least, min(least * np.exp(span), r_max), bins + 1)
    return check_edges(np.unique(np.minimum(edges, r_max)))


def _check_complete(record: Record, edges: Array) -> None:
    r_min, r_max = record.settings["r_min"], record.settings["r_max"]
    if edges[0] < r_min * (1 - 1e-9) or edges[-1] > r_max * (1 + 1e-9):
        raise ValueError(
            f"the bins must lie between the cleaning's r_min and r_max, {r_min:.4g} and "
            f"{r_max:.4g} Mpc/h: voids outside were dropped."
        )


def _histogram(voids: Voids, edges: Array, counted: Array, region: Region) -> Array:
    shells = np.zeros(len(voids), int)
    if voids.redshift is not None and len(counted) > 1:
        shells = np.digitize(voids.redshift, region.redshift_edges[1:-1])
    table = [np.histogram(voids.radii[shells == n], edges)[0] for n in range(len(counted))]
    return (np.array(table) * counted).sum(axis=0).astype(float)


def counts_in(voids: Voids, binned: Binned) -> Array:
    """The counts of a mock's voids, in another sample's bins and shells."""
    with naming(voids.source):
        if voids.record is not None:
            _check_complete(voids.record, binned.edges)
    edges = np.append(binned.edges[:-1], np.inf) if binned.open_ended else binned.edges
    return _histogram(voids, edges, binned.counted, binned.record.region)


def bin_voids(
    voids: Voids, bins: ArrayLike | None, rule: BinRule, may_be_empty: bool = False
) -> Binned:
    """`bins` is their edges, their number, or None."""
    record = voids.record
    with naming(voids.source):
        if record is None:
            raise ValueError(
                "these voids have no record of their cleaning, which the model needs. "
                "Pass them through clean, with their tracers."
            )
        if record.region.redshifts is None:
            raise ValueError("the tracers' redshift is not known. Give redshift= (--redshift).")
        r_min, r_max = record.settings["r_min"], record.settings["r_max"]
        floors = max(rule.separations, record.least_separations) * record.region.separations
        if bins is None or np.ndim(bins) == 0:
            number = None if bins is None else check_integer("bins", bins, 1)
            least = max(floors.min(), r_min, rule.radius)
            if not (may_be_empty or (voids.radii >= least).any()):
                _refuse_empty(voids, least)
            edges = _automatic_edges(voids, least, min(r_max, rule.largest), number, rule.spare)
        else:
            _check_complete(record, edges := check_edges(bins))
    # Sparser shells join in at larger radii.
    counted = (edges[:-1] >= floors[:, None] * (1 - 1e-9)) | (floors[:, None] == floors.min())
    counted &= record.region.usable_volume(edges[:-1]) > 0
    used = int(max(np.flatnonzero(counted.any(axis=0)), default=0)) + 1
    counts = _histogram(voids, edges, counted, record.region)
    binned = Binned(edges, counts, counted, record).first(used)
    if bins is not None or not rule.open_bin:
        return binned
    # The open bin takes its voids from the shells that its lower edge does.
    binned = binned.opened(rule.open_bin)
    return replace(binned, counts=counts_in(voids, binned))
