"""The counts of voids: a size function, integrated over each bin and over a survey's shells."""

from typing import NamedTuple

import numpy as np

from ..calibration.calibration import Calibration
from ..calibration.scatter import SHIFTS, VoidExclusion, square_root
from ..statistics.counts import TAIL_WIDTH, Binned
from ..support.checks import Array
from ..support.files import fingerprint
from ..theory.models.scale import Scale, make_scale
from .choice import ModelChoice
from .forward import Shells
from .integral import CompiledMultiplicity, integrate
from .statistic import ErrorGroup, Response, kind_of_galaxy

# Keeps ln L finite where a model is so far off that it underflows.
LEAST_EXPECTED = 1e-100


class Quadrature(NamedTuple):
    """`radii` (bin, node), and the volume times dlnR that each stands for (shell, bin, node)."""

    radii: Array
    weights: Array

    @classmethod
    def of(cls, binned: Binned, calibration: Calibration | None) -> "Quadrature":
        widths = np.diff(np.log(binned.edges))[:, None]
        widest = widths[: -1 if binned.open_ended else None].max()
        # Two nodes are off by under 0.1% where the counts matter, far below any scatter.
        fewest = 2 if calibration and calibration.scatter and not binned.open_ended else 3
        number = int(np.clip(widest / 0.04, fewest, 48))
        nodes, weights = np.polynomial.legendre.leggauss(number)
        steps, spans = widths * (nodes + 1) / 2, widths * weights / 2
        if binned.open_ended:
            nodes, weights = np.polynomial.laguerre.laggauss(number)
            steps[-1], spans[-1] = TAIL_WIDTH * nodes, TAIL_WIDTH * weights * np.exp(nodes)
        radii = binned.edges[:-1, None] * np.exp(steps)
        volumes = binned.record.region.usable_volume(radii)
        return cls(radii, volumes * spans * binned.counted[..., None])

    @property
    def by_shell(self) -> Array:
        return self.weights.sum(axis=(1, 2))


def _possible(shells: Shells) -> tuple[Array, Array]:
    """Whether the matter is no emptier than empty at each point; and F, with 1 where it is."""
    physical = shells.void_bias > -shells.threshold * (1 + 1e-6)
    return np.asarray(physical.all(axis=1)), np.where(physical, shells.void_bias, 1.0)


def linear_theory(shells: Shells, radii: Array, expands: bool = True, **more: object) -> Scale:
    """For each (point, shell, radius), with the measured `radii` in a row."""
    tables, volume = shells.tables, shells.volume
    which = np.arange(len(volume))[:, None] * len(tables.redshifts) + shells.columns
    return make_scale(
        tables.tables, which[..., None], np.cbrt(volume)[..., None] * radii.ravel(),
        shells.threshold, _possible(shells)[1][..., None], expands=expands,
        density=(shells.densities / volume)[..., None], **more,
    )  # fmt: skip


def analytic_counts(
    choice: ModelChoice, shells: Shells, quadrature: Quadrature, **more: object
) -> Array:
    """A textbook model's counts (point, bin); NaN at an unphysical point."""
    assert choice.form.function is not None
    scale = linear_theory(shells, quadrature.radii, choice.form.expands, **more)
    density = choice.form.function(scale) * shells.volume[..., None]
    weights = quadrature.weights
    counts = np.einsum("psbk,sbk->pb", density.reshape(-1, *weights.shape), weights)
    return np.where(_possible(shells)[0][:, None], counts, np.nan)


def calibrated_counts(
    form: CompiledMultiplicity, shells: Shells, quadrature: Quadrature
) -> tuple[Array, Array]:
    """The counts (point, bin), NaN at an unphysical point; and the derivatives of their logarithms.

    Those are (point, derivative, bin): by the multiplicity's coefficients, and then by the SHIFTS.
    """
    physical, void_bias = _possible(shells)
    points, bins = len(void_bias), len(quadrature.radii)
    counts, slopes = np.zeros((points, bins)), np.zeros((points, form.fitted + len(SHIFTS), bins))
    integrate(
        form, shells.tables.tables, shells.columns, np.ascontiguousarray(void_bias),
        np.ascontiguousarray(shells.volume), shells.threshold, shells.densities,
        quadrature.radii.ravel(), quadrature.weights.reshape(len(shells.columns), -1), counts, slopes,
    )  # fmt: skip
    slopes /= np.maximum(counts, LEAST_EXPECTED)[:, None]
    slopes[:, -1] = 1
    counts[~physical] = np.nan
    return counts, slopes


def variables_of(
    calibration: Calibration, shells: Shells, quadrature: Quadrature
) -> dict[str, Array]:
    """Those of the multiplicity at the first point, for each (shell, bin, node)."""
    scale = linear_theory(shells, quadrature.radii)
    found = calibration.multiplicity.variables(scale)
    return {
        name: np.broadcast_to(values, scale.sigma.shape)[0].reshape(quadrature.weights.shape)
        for name, values in found.items()
    }


def _errors(calibration: Calibration) -> list[ErrorGroup]:
    name = fingerprint(vars(calibration.multiplicity), calibration.covariance)
    of_form = np.pad(square_root(calibration.covariance), [(0, len(SHIFTS)), (0, 0)])
    errors = [ErrorGroup(name, of_form)]
    if calibration.scatter:
        terms = len(calibration.covariance)
        shifts = np.pad(square_root(calibration.scatter.tracers), [(terms, 0), (0, 0)])
        errors.append(ErrorGroup(kind_of_galaxy(calibration), shifts, of_population=True))
    return errors


class CountsStatistic:
    """A `Statistic`. Where voids exclude each other, `exclusion` is the constraint on their volume."""

    logarithmic = True

    def __init__(self, binned: Binned, choice: ModelChoice) -> None:
        self.edges, self.data, self.choice = binned.edges, binned.counts, choice
        self.x = binned.radii
        self.compression = np.eye(len(self.x))
        calibration = choice.calibration
        self.quadrature = Quadrature.of(binned, calibration)
        self.errors = _errors(calibration) if calibration else []
        self._form = CompiledMultiplicity.of(calibration.multiplicity) if calibration else None
        self.exclusion = None
        if calibration and calibration.scatter:
            self.exclusion = VoidExclusion.of(binned).constraint(calibration.scatter.exclusion)

    def expected(self, shells: Shells) -> Response:
        if self._form:
            counts, derivatives = calibrated_counts(self._form, shells, self.quadrature)
        else:
            counts, derivatives = analytic_counts(self.choice, shells, self.quadrature), None
        return Response(np.maximum(counts, LEAST_EXPECTED), derivatives)

    def covariance(self, expected: Array) -> Array:
        """Poisson's, narrowed by the exclusion."""
        if self.exclusion is None:
            return np.diag(expected)
        pulls = self.exclusion * expected
        return np.diag(expected) - np.outer(pulls, pulls) / (1 + pulls @ self.exclusion)

    def summaries(self) -> Array:
        """(2, bin): the number of voids, and the part of their volume that is independent of it.

        Each sum has unit variance. A `Coupling` gives their correlations with the multipoles.
        """
        sums = np.array([np.ones(len(self.x)), (self.x / self.x[0]) ** 3])
        # A bin beside the voids could have held one, and must not seem to be known exactly.
        beside = np.convolve(self.data, np.ones(3))[1:-1] > 0
        covariance = sums @ self.covariance(np.maximum(self.data, beside)) @ sums.T
        # With only one bin, the second sum says nothing.
        covariance += 1e-9 * np.diag(covariance.diagonal())
        return np.linalg.solve(np.linalg.cholesky(covariance), sums)
