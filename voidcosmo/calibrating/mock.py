"""A mock, and its voids made ready for a fit in its true cosmology."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np

from ..calibration.calibration import MATCHED_SETTINGS, Calibration
from ..catalogues.voids import Voids
from ..likelihood.choice import ModelChoice, is_matter
from ..likelihood.counts import Quadrature
from ..likelihood.forward import BiasParameters, ForwardModel, Shells
from ..likelihood.mocks import cores_of
from ..likelihood.multipoles import check_match
from ..likelihood.options import check_redshift_error
from ..statistics.correlation_record import Correlation
from ..statistics.counts import Binned, BinRule, bin_voids
from ..statistics.sharing import share_volume
from ..support.checks import Array, check_number, naming
from ..support.parallel import run_tasks
from ..support.reading import PathLike
from ..theory.cosmology import PARAMETERS, Cosmology
from ..theory.emulator import Emulator
from ..theory.tables import CosmologyTables


@dataclass(frozen=True)
class Mock:
    """Voids from a simulation whose truth is known.

    Parameters
    ----------
    voids : cleaned `Voids`, or `Counts`; radii in Mpc/h.
    cosmology, b : the true cosmology, and the tracers' linear bias.
    simulation : mocks from one simulation are correlated, so give them the same name. Without one,
        they are grouped by whether their voids coincide.
    matter : whether the tracers are matter; by default, only if b is 1.
    correlation : what `correlate` gave for the same tracers, or its file.
    redshift_error : the scatter of the redshifts, in km/s.

    Examples
    --------
    >>> voids = vc.clean(vc.demo_tracers())
    >>> mock = vc.Mock(voids, vc.Cosmology(omegam=0.30, sigma8=0.81), b=1.97)
    """

    voids: Voids | Binned
    cosmology: Cosmology
    b: float = 1.0
    simulation: str | None = None
    matter: bool | None = field(default=None, kw_only=True)
    correlation: Correlation | PathLike | None = field(default=None, kw_only=True)
    redshift_error: float = field(default=0.0, kw_only=True)

    @property
    def is_matter(self) -> bool:
        return is_matter(self.matter, self.b)


@dataclass
class MockModel:
    """One mock's measurements, in its true cosmology."""

    binned: Binned
    cosmology: Cosmology
    tables: CosmologyTables
    b: float
    simulation: str
    correlation: Correlation | None
    redshift_error: float = 0.0

    def __post_init__(self) -> None:
        self.quadrature = Quadrature.of(self.binned, None)

    def forward(self, calibration: Calibration) -> ForwardModel:
        record, choice = self.binned.record, ModelChoice.calibrated(calibration)
        weights = self.quadrature.by_shell
        return ForwardModel(choice, record.region, record.threshold, weights, self.redshift_error)

    def shells(self, calibration: Calibration) -> Shells:
        """At the truth, with the calibration's growth law and its means for F."""
        bias = BiasParameters.single(
            self.b, calibration.s[0], calibration.rsd[0], calibration.offset
        )
        return self.forward(calibration)(self.tables, bias)


def _tables(cosmology: Cosmology, redshifts: list[float]) -> CosmologyTables:
    values = {name: np.array([getattr(cosmology, name)]) for name in PARAMETERS}
    return CosmologyTables.interpolated(Emulator(cosmology, {}, redshifts), values)


def _simulations(mocks: Sequence[Mock]) -> list[str]:
    names: list[str] = []
    for n, mock in enumerate(mocks):
        own = mock.voids if isinstance(mock.voids, Voids) else None
        earlier = (
            name
            for name, other in zip(names, mocks, strict=False)
            if other.cosmology == mock.cosmology
            and isinstance(other.voids, Voids)
            and share_volume(own, other.voids)
        )
        names.append(str(mock.simulation or next(earlier, f"mock {n + 1}")))
    return names


def _measurements(mock: Mock, rule: BinRule) -> tuple[Binned, Correlation | None]:
    own = bin_voids(mock.voids, None, rule) if isinstance(mock.voids, Voids) else mock.voids
    if np.isinf(own.record.region.densities).any():
        raise ValueError("counts need tracer_density, for the shot noise")
    check_number("b", mock.b, above=-own.record.threshold)
    check_redshift_error(mock.redshift_error)
    if mock.correlation is None:
        return own, None
    cores = cores_of(mock.correlation)
    check_match(cores, own.record)
    return own, cores


def mock_models(
    mocks: Sequence[Mock], rule: BinRule, executor: Executor | None = None
) -> list[MockModel]:
    measured: list[tuple[Binned, Correlation | None]] = []
    redshifts: dict[Cosmology, set[float]] = {}
    for n, mock in enumerate(mocks):
        with naming(f"mock {n + 1}"):
            measured.append(_measurements(mock, rule))
            first, own = measured[0][0].record, measured[-1][0].record
            for name in MATCHED_SETTINGS:
                if own.settings[name] != first.settings[name]:
                    raise ValueError(
                        f"its {name} differs from mock 1's. Clean all the mocks alike."
                    )
        redshifts.setdefault(mock.cosmology, set()).update(own.region.redshifts or ())
    tasks = {f"cosmology {n + 1}": (key, sorted(z)) for n, (key, z) in enumerate(redshifts.items())}
    made = run_tasks(_tables, tasks, "CAMB", executor).values()
    tables = dict(zip(redshifts, made, strict=True))
    return [
        MockModel(
            binned,
            mock.cosmology,
            tables[mock.cosmology],
            mock.b,
            name,
            correlation,
            mock.redshift_error,
        )
        for (binned, correlation), mock, name in zip(
            measured, mocks, _simulations(mocks), strict=True
        )
    ]


def by_simulation(mocks: Sequence[MockModel]) -> dict[str, Array]:
    """The rows of each simulation's mocks."""
    names = np.array([mock.simulation for mock in mocks])
    return {name: np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())}
