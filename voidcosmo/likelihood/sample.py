"""One set of voids, with the bias of its tracers and the model to fit."""

import os
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.calibration import PARTICLE_MESH, Calibration
from ..calibration.scatter import VoidExclusion
from ..catalogues.voids import Voids
from ..statistics.correlation_record import Correlation
from ..statistics.counts import Binned, BinRule, bin_voids
from ..support.checks import Array, check_flag, notice
from ..support.reading import PathLike
from ..theory.models import CALIBRATED, find_model
from ..theory.size_function import check_relation
from .mock_counts import are_catalogues, counts_of_mocks
from .noise import GaussianNoise, Noise, PoissonNoise
from .priors import Prior, as_parameter, bounds, middle
from .stack import Stack, prepare_stack

Parameter = float | Prior | dict[str, float]
# Counts are far from Gaussian in bins with fewer voids than this.
LEAST_GAUSSIAN_COUNT = 5


def _word(key: str, value: str | None) -> str | None:
    if value is not None and not (isinstance(value, str) and re.fullmatch(r"\w+", value, re.ASCII)):
        raise ValueError(f"a sample's {key} may hold only letters, digits and _, not {value!r}")
    return value


def is_matter(matter: bool | None, b: float | Prior) -> bool:
    if matter is None:
        return b == 1
    if check_flag("matter", matter) and b != 1:
        raise ValueError("matter has b = 1. Fix b at 1, or remove matter.")
    return bool(matter)


def _choose_calibration(given: Calibration | PathLike | None, own_relation: bool) -> Calibration:
    if given is None and own_relation:
        notice(
            f'a sample that gives s or bias_relation, and no calibration, uses "{PARTICLE_MESH}". '
            'For real galaxies, remove them, or give calibration = "haloes".'
        )
        given = PARTICLE_MESH
    if isinstance(given, Calibration):
        return given
    if not isinstance(given, str | os.PathLike | None):
        raise ValueError("calibration must be a Calibration, its file, or a shipped one's name")
    return Calibration.load(given)


class Sample:
    """Voids to fit. Each parameter is a number, which fixes it, or a `Uniform` or `Gaussian`.

    Parameters
    ----------
    voids : cleaned `Voids`, or `Counts`.
    b : the tracers' linear bias; 1 for matter.
    name : with several samples, the bias is `b_<name>`.
    model : a name from `list_models`.
    calibration : a `Calibration`, its file, "haloes" (the default) or "particle-mesh".
    bins : their edges in Mpc/h, or their number. By default they are 0.1 wide in ln R, from two mean
        separations for galaxies and three for matter. A number of bins always starts at three.
    s, rsd : in F = offset + s (b - 1) + rsd f, the tracers' contrast over the matter's. By default
        they follow the calibration, and samples share them. Other models default to F = b.
    b_slope : db/dz across a survey; `b` is then the bias at its mean redshift.
    bias_relation : (slope, offset) for F = slope b + offset, in place of `s`.
    mocks : cleaned mock `Voids`, or their counts as an array (mock, bin). With them the likelihood
        is Gaussian, with their covariance.
    matter : whether the tracers are matter, not galaxies; by default, only if b is fixed at 1.
    tracer : samples with the same word share their galaxies' parameters, as `b_<tracer>`.
    correlation : what `correlate` gave for the same tracers, or its file. Its quadrupole is fitted
        with the counts, which measures b.

    Attributes
    ----------
    edges, counts : the bins in Mpc/h, and the number of voids in each.

    Examples
    --------
    >>> galaxies = vc.demo_tracers("haloes")
    >>> sample = vc.Sample(vc.clean(galaxies), vc.Uniform(1, 4), correlation=vc.correlate(galaxies))
    """

    def __init__(
        self,
        voids: Voids | Binned,
        b: Parameter,
        *,
        name: str | None = None,
        model: str = CALIBRATED,
        calibration: Calibration | PathLike | None = None,
        bins: ArrayLike | None = None,
        s: Parameter | None = None,
        rsd: Parameter | None = None,
        b_slope: Parameter = 0.0,
        bias_relation: tuple[float, float] | None = None,
        mocks: Sequence[Voids] | ArrayLike | None = None,
        matter: bool | None = None,
        tracer: str | None = None,
        correlation: Correlation | PathLike | None = None,
    ) -> None:
        self.name, self.tracer = _word("name", name), _word("tracer", tracer)
        self.form, self.model = find_model(model), model.lower()
        self.relation = None if bias_relation is None else check_relation(bias_relation)
        if self.relation is not None and s is not None:
            raise ValueError("give s or bias_relation, not both")
        self.parameters: dict[str, float | Prior] = {"b": as_parameter("b", b, above=0)}
        for key, value in [("b_slope", b_slope), ("s", s), ("rsd", rsd)]:
            if value is not None:
                self.parameters[key] = as_parameter(key, value)
        self.matter = is_matter(matter, self.parameters["b"])

        own_relation = s is not None or bias_relation is not None
        self.calibration: Calibration | None = None
        self.default_calibration = self.model == CALIBRATED and not (calibration or own_relation)
        if self.model == CALIBRATED:
            self.calibration = _choose_calibration(calibration, own_relation).for_tracers(
                self.matter
            )
        elif calibration is not None:
            raise ValueError(
                f"a calibration has no effect on the {model} model. Remove one of them."
            )

        self.voids = voids if isinstance(voids, Voids) else None
        self.binned = self._bin(voids, bins, mocks)
        self.noise = self._poisson() if mocks is None else self._gaussian(mocks, bins)
        self._check()
        if isinstance(correlation, str | os.PathLike):
            correlation = Correlation.load(correlation)
        self.correlation = None if correlation is False else correlation
        self.stack: Stack | None = None
        if self.correlation is not None:
            typical = middle(self.parameters["b"])
            self.stack = prepare_stack(
                self.correlation, self.binned.record, self.calibration, typical
            )

    def __repr__(self) -> str:
        return (
            f"Sample({self.counts.sum():,.0f} voids of {'matter' if self.matter else 'galaxies'} from "
            f"{self.edges[0]:.3g} Mpc/h{', with their correlation' * bool(self.stack)}; "
            f"b = {self.parameters['b']}; {self.model} model)"
        )

    @property
    def edges(self) -> Array:
        """Of the bins, in Mpc/h."""
        return self.binned.edges

    @property
    def counts(self) -> Array:
        """The number of voids in each bin."""
        return self.binned.counts

    def _check(self) -> None:
        record = self.binned.record
        if not self.counts.any():
            raise ValueError("no voids are left to count in these bins. Check bins and threshold.")
        if "rsd" in self.parameters and not record.region.redshift_space:
            raise ValueError("rsd has no effect on voids in real space. Remove it.")
        if self.parameters["b_slope"] != 0 and len(record.region.densities) == 1:
            raise ValueError("b_slope has no effect at a single redshift. Remove it.")
        if bounds(self.parameters["b"])[1] <= -record.threshold:
            raise ValueError(
                f"b must be above {-record.threshold:g}, or the matter is emptier than empty"
            )

    def _bin_rule(
        self, bins: ArrayLike | None, mocks: Sequence[Voids] | ArrayLike | None
    ) -> BinRule:
        if self.calibration is None:
            return BinRule()
        numbered = bins is not None and np.ndim(bins) == 0
        tabled = mocks is not None and not are_catalogues(mocks)
        if self.calibration.scatter and (numbered or tabled):
            # Users keep covariances for these bins, so their edges never move.
            return Calibration.load(PARTICLE_MESH).bin_rule
        rule = self.calibration.bin_rule
        records = [mock.record for mock in mocks if mock.record] if are_catalogues(mocks) else []
        least = max([rule.separations, *(record.least_separations for record in records)])
        return BinRule(least, rule.radius, rule.spare)

    def _bin(
        self,
        voids: Voids | Binned,
        bins: ArrayLike | None,
        mocks: Sequence[Voids] | ArrayLike | None,
    ) -> Binned:
        if isinstance(voids, Voids):
            return bin_voids(voids, bins, self._bin_rule(bins, mocks))
        if not isinstance(voids, Binned) or bins is not None:
            raise ValueError("a sample takes cleaned Voids, or Counts, which have their own bins")
        if self.calibration and np.isinf(voids.record.region.densities).any():
            raise ValueError(
                "the calibrated model needs tracer_density, in (h/Mpc)³, for its shot noise"
            )
        return voids

    def _poisson(self) -> Noise:
        scatter = self.calibration and self.calibration.scatter
        constraint = (
            VoidExclusion.of(self.binned).constraint(scatter.exclusion) if scatter else None
        )
        return PoissonNoise(len(self.counts), constraint)

    def _gaussian(self, mocks: Sequence[Voids] | ArrayLike, bins: ArrayLike | None) -> Noise:
        table = counts_of_mocks(mocks, self.binned, self._bin_rule(bins, mocks))
        if are_catalogues(mocks) and bins is None and self.voids is not None:
            full = np.flatnonzero(table.mean(axis=0) >= LEAST_GAUSSIAN_COUNT)
            self.binned = self.binned.first(int(max(full, default=0)) + 1)
        return GaussianNoise(table[:, : len(self.counts)])
