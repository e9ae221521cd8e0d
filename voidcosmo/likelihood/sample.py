"""One set of voids, with the bias of its tracers and the model to fit."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..calibration.calibration import MATCHED_SETTINGS, Calibration
from ..catalogues.records import Voids
from ..statistics.counts import Binned, bin_voids
from ..support.checks import Array, naming
from ..support.files import PathLike
from ..theory.models import CALIBRATED, find_model
from ..theory.size_function import check_relation
from .noise import GaussianNoise, Noise, PoissonNoise
from .priors import Prior, as_parameter, bounds

# Counts are far from Gaussian in bins with fewer voids than this.
LEAST_GAUSSIAN_COUNT = 5


class Sample:
    """Voids to fit. Each parameter is a number, which fixes it, or a `Uniform` or `Gaussian`.

    Parameters
    ----------
    voids : cleaned `Voids`, or `Counts`.
    b : the tracers' linear bias; 1 for matter.
    name : with several samples, the bias is `b_<name>`.
    model : a name from `list_models`.
    calibration : a `Calibration` or its file; the shipped one by default.
    bins : their edges in Mpc/h, or their number. By default they are 0.1 wide in ln R, from three
        mean tracer separations.
    s, rsd : in F = 1 + s (b - 1) + rsd f, the tracers' contrast over the matter's. By default they
        follow the calibration, and samples share them. Other models default to F = b.
    b_slope : db/dz across a survey; `b` is then the bias at its mean redshift.
    bias_relation : (slope, offset) for F = slope b + offset, in place of `s`.
    mocks : cleaned mock `Voids`, or their counts as an array (mock, bin). With them the likelihood
        is Gaussian, with their covariance; without, it is Poisson.
    """

    def __init__(
        self,
        voids: Voids | Binned,
        b: Any,
        *,
        name: str | None = None,
        model: str = CALIBRATED,
        calibration: Calibration | PathLike | None = None,
        bins: Any = None,
        s: Any = None,
        rsd: Any = None,
        b_slope: Any = 0.0,
        bias_relation: tuple[float, float] | None = None,
        mocks: Sequence[Voids] | Array | None = None,
    ) -> None:
        if name is not None and not (
            isinstance(name, str) and re.fullmatch(r"\w+", name, re.ASCII)
        ):
            raise ValueError(f"a sample's name may hold only letters, digits and _, not {name!r}")
        self.form, self.name, self.model = find_model(model), name, model.lower()
        self.calibration: Calibration | None = None
        if self.model == CALIBRATED:
            self.calibration = (
                calibration
                if isinstance(calibration, Calibration)
                else Calibration.load(calibration)
            )
        elif calibration is not None:
            raise ValueError(
                f"a calibration has no effect on the {model} model. Remove one of them."
            )
        self.voids = voids if isinstance(voids, Voids) else None
        self.binned = self._bin(voids, bins)
        self.noise: Noise = PoissonNoise() if mocks is None else self._from_mocks(mocks, bins)
        if not self.counts.any():
            raise ValueError("no voids are left to count in these bins. Check bins and threshold.")

        record = self.binned.record
        self.relation = None if bias_relation is None else check_relation(bias_relation)
        if self.relation is not None and s is not None:
            raise ValueError("give s or bias_relation, not both")
        if rsd is not None and not record.region.redshift_space:
            raise ValueError("rsd has no effect on voids in real space. Remove it.")
        self.parameters: dict[str, float | Prior] = {"b": as_parameter("b", b, above=0)}
        for key, value in [("b_slope", b_slope), ("s", s), ("rsd", rsd)]:
            if value is not None:
                self.parameters[key] = as_parameter(key, value)
        if self.parameters["b_slope"] != 0 and len(record.region.densities) == 1:
            raise ValueError("b_slope has no effect at a single redshift. Remove it.")
        if bounds(self.parameters["b"])[1] <= -record.threshold:
            raise ValueError(
                f"b must be above {-record.threshold:g}, or the matter is emptier than empty"
            )

    @property
    def edges(self) -> Array:
        """Of the bins, in Mpc/h."""
        return self.binned.edges

    @property
    def counts(self) -> Array:
        """The number of voids in each bin."""
        return self.binned.counts

    def _bin(self, voids: Voids | Binned, bins: Any) -> Binned:
        if isinstance(voids, Voids):
            return bin_voids(
                voids, bins, self.calibration.valid["radius"][0] if self.calibration else 0
            )
        if not isinstance(voids, Binned) or bins is not None:
            raise ValueError("a sample takes cleaned Voids, or Counts, which have their own bins")
        if self.calibration and np.isinf(voids.record.region.densities).any():
            raise ValueError(
                "the calibrated model needs tracer_density, in (h/Mpc)³, for its shot noise"
            )
        return voids

    def _from_mocks(self, mocks: Any, bins: Any) -> GaussianNoise:
        own = self.binned
        if not (len(mocks) and isinstance(mocks[0], Voids)):
            if np.ndim(mocks) != 2 or np.shape(mocks)[1] != len(own.counts):
                raise ValueError(
                    f"the mocks' counts need a row for each mock and {len(own.counts)} columns"
                )
            return GaussianNoise(np.asarray(mocks, float))
        for mock in mocks:
            with naming(mock.source):
                alike = mock.record and np.isclose(
                    mock.record.region.volume, own.record.region.volume, rtol=0.05
                )
                if not alike or any(
                    mock.record.settings[k] != own.record.settings[k]
                    for k in ("threshold", *MATCHED_SETTINGS)
                ):
                    raise ValueError(
                        "a mock must have the sample's volume, and be cleaned in the same way"
                    )
        rows = [bin_voids(mock, own.edges, 0).counts for mock in mocks]
        table = np.array([np.pad(row, (0, len(own.counts) - len(row))) for row in rows])
        if bins is None and self.voids is not None:
            used = max(np.flatnonzero(table.mean(axis=0) >= LEAST_GAUSSIAN_COUNT), default=0) + 1
            self.binned = Binned(
                own.edges[: used + 1], own.counts[:used], own.counted[:, :used], own.record
            )
        return GaussianNoise(table[:, : len(self.counts)])
