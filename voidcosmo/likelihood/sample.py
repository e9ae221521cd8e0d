"""One set of voids, with the bias of its tracers and the model to fit."""

import copy
import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.calibration import PARTICLE_MESH, Calibration
from ..catalogues.voids import Voids
from ..statistics.correlation_record import Correlation
from ..statistics.counts import Binned, BinRule, bin_voids
from ..support.checks import Array, notice
from ..support.reading import PathLike
from ..theory.models import CALIBRATED
from .counts import CountsStatistic, Quadrature
from .forward import ForwardModel
from .mocks import (
    are_catalogues,
    bin_with_mocks,
    check_enough,
    cores_of,
    counts_of_mocks,
    multipoles_of_mocks,
)
from .multipoles import MultipoleData, check_match
from .options import MULTIPOLE_STATISTICS, choose_statistics
from .options import STATISTICS as STATISTICS
from .options import Parameter as Parameter
from .options import SampleOptions as SampleOptions
from .options import check_options as check_options
from .priors import bounds, middle
from .quadrupole import check_signal
from .statistic import Statistic


def choose_bin_rule(
    calibration: Calibration | None,
    bins: ArrayLike | None,
    mocks: Sequence[Voids] | ArrayLike | None = None,
) -> BinRule:
    if calibration is None:
        return BinRule()
    numbered = bins is not None and np.ndim(bins) == 0
    tabulated = not (mocks is None or are_catalogues(mocks))
    if calibration.scatter and (numbered or tabulated):
        # Users keep covariances for these bins, so their edges never move.
        return Calibration.load(PARTICLE_MESH).bin_rule
    return calibration.bin_rule


class Sample:
    """Voids to fit. Each parameter is a number, which fixes it, or a `Uniform` or `Gaussian`.

    Parameters
    ----------
    voids : cleaned `Voids`, or `Counts`.
    b : the tracers' linear bias; 1 for matter.
    name : with several samples, the bias is `b_<name>`.
    model : a name from `list_models`.
    calibration : a `Calibration`, its file, "haloes" (the default), "haloes-1" or "particle-mesh".
    bins : their edges in Mpc/h, or their number. By default they are 0.1 wide in ln R, from two mean
        separations for galaxies and three for matter. A number of bins always starts at three.
    s, rsd : in F = offset + s (b - 1) + rsd f, the tracers' contrast over the matter's. By default
        they follow the calibration, and samples share them. Other models default to F = b.
    b_slope : db/dz across a survey; `b` is then the bias at its mean redshift.
    bias_relation : (slope, offset) for F = slope b + offset, in place of `s`.
    mocks : cleaned mock `Voids`, or their counts as an array (mock, bin). The covariance is then
        theirs, in the likelihood of Percival et al. (2022), which allows for their finite number.
    matter : whether the tracers are matter, not galaxies; by default, only if b is fixed at 1.
    tracer : samples with the same word share their galaxies' parameters, as `b_<tracer>`.
    correlation : what `correlate` gave for the same tracers, or its file. The multipoles
        that the calibration has are fitted with the counts; the quadrupole measures b.
    statistics : any of "counts", "monopole" and "quadrupole". By default, all that the sample and its
        calibration have.
    population : samples with the same word share the errors for their kind of galaxy, and keep their
        own b. `tracer` implies it.
    redshift_error : the scatter of the redshifts, in km/s.
    mock_correlations : the correlation of each mock, or its file, in the order of `mocks`. All the
        statistics then have one covariance, from the mocks.

    Attributes
    ----------
    edges, counts : the bins in Mpc/h, and the number of voids in each.
    statistics : the names of those that are fitted.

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
        statistics: Sequence[str] | str | None = None,
        population: str | None = None,
        redshift_error: float = 0.0,
        mock_correlations: Sequence[Correlation | PathLike] | None = None,
    ) -> None:
        options = check_options(
            b, name=name, model=model, calibration=calibration, bins=bins, s=s, rsd=rsd,
            b_slope=b_slope, bias_relation=bias_relation, matter=matter, tracer=tracer,
            statistics=statistics, population=population, redshift_error=redshift_error,
        )  # fmt: skip
        choice = options.choice
        self.name, self.tracer, self.population = name, tracer, population
        self.parameters, self.redshift_error = options.parameters, options.redshift_error
        self.model, self.form, self.matter = choice.name, choice.form, choice.matter
        self.calibration, self.relation = choice.calibration, choice.relation
        unnamed = self.model == CALIBRATED and calibration is None
        own_relation = s is not None or bias_relation is not None
        self.default_calibration = unnamed and not own_relation
        if unnamed and own_relation:
            notice(
                f'a sample that gives s or bias_relation, and no calibration, uses "{PARTICLE_MESH}". '
                'For real galaxies, remove them, or give calibration = "haloes".'
            )

        with_counts = "counts" in (options.statistics or STATISTICS)
        self.voids = voids if isinstance(voids, Voids) else None
        self.binned = self._bin(voids, bins, mocks, with_counts)
        self._check(with_counts)
        record = self.binned.record
        weights = Quadrature.of(self.binned, self.calibration).by_shell
        self.forward = ForwardModel(
            choice, record.region, record.threshold, weights if weights.any() else None,
            self.redshift_error,
        )  # fmt: skip

        if isinstance(correlation, str | os.PathLike):
            correlation = Correlation.load(correlation)
        self.correlation = None if correlation is False else correlation
        names = choose_statistics(
            choice, options.statistics, self.correlation is not None, record.region.redshift_space
        )
        self._take(self._measured_multipoles(names), with_counts)
        self.mocked = self._of_mocks(mocks, mock_correlations)

    def __repr__(self) -> str:
        return (
            f"Sample({self.counts.sum():,.0f} voids of {'matter' if self.matter else 'galaxies'} from "
            f"{self.edges[0]:.3g} Mpc/h{', with their correlation' * self.has_correlation}; "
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

    @property
    def statistics(self) -> tuple[str, ...]:
        """The names of those that are fitted."""
        return tuple(self.parts)

    @property
    def has_correlation(self) -> bool:
        """Whether any multipole is fitted."""
        return self.multipoles is not None

    @property
    def noise_name(self) -> str:
        """The law of the counts, in words."""
        if self.mocked:
            return "mocks"
        if "counts" not in self.parts:
            return "gaussian"
        return "poisson" + " with exclusion" * bool(self.calibration and self.calibration.scatter)

    def with_data(
        self, binned: Binned, multipoles: MultipoleData | None, with_counts: bool = True
    ) -> "Sample":
        """The same model for other data from the same region, as a forecast needs. It has no mocks."""
        other = copy.copy(self)
        other.voids, other.correlation, other.binned, other.mocked = None, None, binned, {}
        other._take(multipoles, with_counts)
        return other

    def _take(self, multipoles: MultipoleData | None, with_counts: bool) -> None:
        self.multipoles = multipoles
        self.parts: dict[str, Statistic] = {}
        if with_counts:
            self.parts["counts"] = CountsStatistic(self.binned, self.forward.choice)
        if multipoles and self.calibration:
            for name in multipoles.values:
                self.parts[name] = MULTIPOLE_STATISTICS[name](multipoles, self.calibration)

    def _check(self, with_counts: bool) -> None:
        record = self.binned.record
        if with_counts and not self.counts.any():
            raise ValueError("no voids are left to count in these bins. Check bins and threshold.")
        if "rsd" in self.parameters and not record.region.redshift_space:
            raise ValueError("rsd has no effect on voids in real space. Remove it.")
        if self.parameters["b_slope"] != 0 and len(record.region.densities) == 1:
            raise ValueError("b_slope has no effect at a single redshift. Remove it.")
        if bounds(self.parameters["b"])[1] <= -record.threshold:
            raise ValueError(
                f"b must be above {-record.threshold:g}, or the matter is emptier than empty"
            )
        if self.redshift_error and not record.region.redshift_space:
            raise ValueError("redshift_error has no effect on voids in real space. Remove it.")
        if self.redshift_error and "redshift_error" not in getattr(self.calibration, "valid", ()):
            model = f'calibration "{self.calibration.name}"' if self.calibration else "model"
            notice(f"redshift_error has no effect, since the {model} does not allow for it.")

    def _bin(
        self,
        voids: Voids | Binned,
        bins: ArrayLike | None,
        mocks: Sequence[Voids] | ArrayLike | None,
        with_counts: bool,
    ) -> Binned:
        if isinstance(voids, Voids):
            rule = choose_bin_rule(self.calibration, bins, mocks)
            if with_counts and are_catalogues(mocks) and (bins is None or np.ndim(bins) == 0):
                return bin_with_mocks(voids, bins, rule, mocks)
            return bin_voids(voids, bins, rule, may_be_empty=not with_counts)
        if not isinstance(voids, Binned) or bins is not None:
            raise ValueError("a sample takes cleaned Voids, or Counts, which have their own bins")
        if self.calibration and np.isinf(voids.record.region.densities).any():
            raise ValueError(
                "the calibrated model needs tracer_density, in (h/Mpc)³, for its shot noise"
            )
        return voids

    def _measured_multipoles(self, names: Sequence[str]) -> MultipoleData | None:
        if self.correlation is None or self.calibration is None or set(names) == {"counts"}:
            return None
        cores, region = cores_of(self.correlation), self.binned.record.region
        check_match(cores, self.binned.record)
        if region.redshift_space and self.calibration.quadrupole:
            redshift, b = float(self.forward.redshifts.mean()), middle(self.parameters["b"])
            check_signal(cores, self.calibration, redshift, b, self.redshift_error)
        models = self.calibration.multipoles
        return MultipoleData.of(cores, {name: models[name] for name in names if name in models})

    def _of_mocks(
        self,
        mocks: Sequence[Voids] | ArrayLike | None,
        correlations: Sequence[Correlation | PathLike] | None,
    ) -> dict[str, Array]:
        """A row for each mock, for each statistic whose covariance is taken from them."""
        tables = {}
        if mocks is not None and "counts" in self.parts:
            tables["counts"] = counts_of_mocks(mocks, self.binned)
        if correlations is not None:
            if self.correlation is None:
                raise ValueError(
                    "mock_correlations need the sample's own correlation. Give it too."
                )
            if "counts" in self.parts and mocks is None:
                raise ValueError("mock_correlations need mocks, with the same mocks' voids.")
            if self.multipoles and self.calibration:
                models = {
                    name: self.calibration.multipoles[name] for name in self.multipoles.values
                }
                tables |= multipoles_of_mocks(correlations, models, self.binned.record)
        if tables:
            check_enough([rows @ self.parts[name].compression.T for name, rows in tables.items()])
        return tables
