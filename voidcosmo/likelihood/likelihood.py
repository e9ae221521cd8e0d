"""The one likelihood of void counts. Every sampler and adapter ends up here."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..support.checks import Array
from ..support.files import fingerprint
from ..theory.universe import Universe
from .prediction import Prediction
from .priors import Gaussian, Prior
from .sample import Sample

NEWTON_STEPS = 3


class Expected(NamedTuple):
    """Counts (point, bin), and how ln(counts) moves with each unit Gaussian of the calibration."""

    counts: Array
    modes: Array | None


def _fewer_modes(parts: list[Array]) -> list[Array]:
    """Modes that give the bins the same covariance, but are no more in number than the bins."""
    modes = np.nan_to_num(np.concatenate(parts, axis=1), posinf=0, neginf=0)
    bins = modes.shape[1]
    if bins < modes.shape[2]:
        covariance = modes @ modes.mT
        floor = 1e-12 * (1 + np.einsum("nii->n", covariance))[:, None, None] * np.eye(bins)
        modes = np.linalg.cholesky(covariance + floor)
    return np.split(modes, np.cumsum([part.shape[1] for part in parts[:-1]], dtype=int), axis=1)


class Likelihood:
    """`parameters` holds the tracers' parameters, by their names in a chain, fixed or with priors."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        if not len(samples) or not all(isinstance(sample, Sample) for sample in samples):
            raise ValueError("an analysis needs at least one Sample, or [[sample]] table")
        self.samples = list(samples)
        self.labels = [sample.name or str(n + 1) for n, sample in enumerate(samples)]
        if len(set(self.labels)) < len(samples):
            raise ValueError("two samples have the same name. Give each its own.")
        self.redshifts = np.unique(
            np.concatenate([s.binned.record.region.redshifts or () for s in samples])
        )
        self.predictions = [Prediction(s.binned, self.redshifts, s.relation) for s in samples]
        # Samples with one calibration share its errors.
        self.groups = [
            fingerprint(vars(s.calibration.multiplicity), s.calibration.covariance)
            if s.calibration
            else ""
            for s in samples
        ]
        self.parameters: dict[str, float | Prior] = {}
        self.roles = [
            self._name(sample, label) for sample, label in zip(samples, self.labels, strict=True)
        ]

    def _name(self, sample: Sample, label: str) -> dict[str, str]:
        """Register a sample's parameters, and return the name of each."""
        suffix, own, roles = f"_{label}" if len(self.samples) > 1 else "", sample.parameters, {}
        needed = {
            "s": own["b"] != 1 or own["b_slope"] != 0,
            "rsd": sample.binned.record.region.redshift_space,
        }
        for role in ("b", "b_slope", "s", "rsd"):
            name, value = role + suffix, own.get(role)
            if value is None:
                value = float(role == "s")
                if sample.calibration and needed[role] and not (role == "s" and sample.relation):
                    mean, sd = getattr(sample.calibration, role)
                    value = Gaussian(mean, sd) if sd else mean
                    # One parameter for all: as separate ones, their error would average away.
                    name = role if self.parameters.get(role, value) == value else name
            self.parameters[name], roles[role] = value, name
        return roles

    def tracers(self, number: int, values: Mapping[str, Array]) -> dict[str, Array]:
        return {role: values[name] for role, name in self.roles[number].items()}

    def expected(self, universe: Universe, values: Mapping[str, Array]) -> list[Expected]:
        result = []
        for n, (sample, prediction) in enumerate(zip(self.samples, self.predictions, strict=True)):
            if sample.calibration is None:
                result.append(
                    Expected(
                        prediction.textbook(sample.form, universe, self.tracers(n, values)), None
                    )
                )
            else:
                counts, slopes = prediction.calibrated(
                    sample.calibration.multiplicity, universe, self.tracers(n, values)
                )
                result.append(Expected(counts, slopes @ sample.calibration.root))
        return result

    def _members(self, group: str) -> list[int]:
        return [n for n, own in enumerate(self.groups) if own == group]

    def marginalised(
        self, expected: list[Expected], data: Sequence[Array]
    ) -> tuple[Array, list[Array]]:
        """ln L, and the expected counts at the calibration's most probable coefficients.

        ln(counts) is nearly linear in those, so Laplace's method integrates them out.
        """
        total, best = np.zeros(len(expected[0].counts)), [item.counts for item in expected]
        for group in filter(None, dict.fromkeys(self.groups)):
            members = self._members(group)
            fewer = _fewer_modes([np.asarray(expected[n].modes) for n in members])
            parts = [(n, self.samples[n].noise, m) for n, m in zip(members, fewer, strict=True)]
            curvature = np.eye(parts[0][2].shape[-1])
            for n, noise, modes in parts:
                curvature = curvature + noise.curvature(
                    data[n], np.nan_to_num(np.minimum(best[n], 1e10)), modes
                )
            inverse, shift = np.linalg.inv(curvature), np.zeros(curvature.shape[:2] + (1,))
            for _ in range(NEWTON_STEPS):
                slope = sum(
                    modes.mT @ noise.slope(data[n], best[n])[..., None] for n, noise, modes in parts
                )
                shift = shift + inverse @ (slope - shift)
                for n, _, modes in parts:
                    best[n] = expected[n].counts * np.exp(np.clip((modes @ shift)[..., 0], -50, 50))
            total -= 0.5 * ((shift**2).sum(axis=(1, 2)) + np.linalg.slogdet(curvature)[1])
        for sample, counts, mean in zip(self.samples, data, best, strict=True):
            total += sample.noise.log_likelihood(counts, mean)
        return np.where(np.isfinite(total), total, -np.inf), best

    def __call__(self, universe: Universe, values: Mapping[str, Array]) -> Array:
        """ln L at each point; `values` holds an array for each of `parameters`."""
        with np.errstate(all="ignore"):
            return self.marginalised(
                self.expected(universe, values), [s.counts for s in self.samples]
            )[0]

    def at_point(self, universe: Universe, sampled: Mapping[str, float]) -> float:
        """ln L for one cosmology, given only the parameters that have priors."""
        values = {k: sampled[k] if isinstance(v, Prior) else v for k, v in self.parameters.items()}
        return float(self(universe, {name: np.array([value]) for name, value in values.items()})[0])

    def simulate(self, expected: list[Expected], rng: np.random.Generator) -> list[Array]:
        """Counts drawn at each point, with the calibration's error."""
        shifts: dict[str, Array] = {}
        drawn = []
        for sample, group, (counts, modes) in zip(self.samples, self.groups, expected, strict=True):
            if modes is not None:
                shift = shifts.setdefault(
                    group, rng.standard_normal((len(counts), modes.shape[-1], 1))
                )
                counts = counts * np.exp((modes @ shift)[..., 0])
            drawn.append(sample.noise.draw(counts, rng))
        return drawn
