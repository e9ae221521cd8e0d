"""The void likelihood for Cobaya (Torrado & Lewis 2021), and a quick theory to go with it."""

import itertools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..inference.diagnostics.sample_warnings import same_volume
from ..inference.runs.results import label
from ..likelihood.priors import Gaussian, Prior, middle
from ..support.checks import require
from ..theory.boltzmann import K_MAX
from ..theory.tables import CosmologyTables
from .cobaya_table import SigmaTable, logged
from .host import HostedLikelihood
from .spectra import Spectra, rows_for

if TYPE_CHECKING:
    from cobaya.theory import Provider

__all__ = ["SigmaTable", "VoidCounts"]

COLD = ("delta_nonu", "delta_nonu")
# Cobaya's theories own the name fsigma8, which redshift-space likelihoods ask them for.
DERIVED = "voids_"
# Cobaya asks a class for its parameters, and only then makes it. What was read for the first waits
# here for the second, which saves cleaning twice.
_WAITING: dict[tuple[str, str], HostedLikelihood] = {}


def _describe(name: str, prior: Prior) -> dict[str, object]:
    form: dict[str, float | str] = {"min": prior.min, "max": prior.max}
    if isinstance(prior, Gaussian):
        a, b = ((end - prior.mean) / prior.sd for end in (prior.min, prior.max))
        form = {"dist": "truncnorm", "a": a, "b": b, "loc": prior.mean, "scale": prior.sd}
    start = {"dist": "norm", "loc": middle(prior), "scale": prior.sd / 3}
    return {"prior": form, "ref": start, "proposal": prior.sd / 2, "latex": label(name)}


def _read(analysis: str | None, suffix: object) -> HostedLikelihood:
    if not analysis:
        raise ValueError("VoidCounts needs `analysis`, the path of an analysis file")
    return HostedLikelihood(analysis, suffix)


class VoidCounts(require("cobaya.likelihood", "cobaya").Likelihood):  # type: ignore[misc]
    """The likelihood of an analysis file's samples, with CAMB, CLASS or `SigmaTable` as the theory.

    The tracers' parameters come with their priors. `voids_bsigma8` and `voids_fsigma8` are derived
    parameters, for those who list them under `params`.

    Parameters
    ----------
    analysis : the path of an analysis file. Its `[cosmology]` plays no part.
    suffix : added to the names of this instance's parameters, as `b_<suffix>`.
    fingerprint : of the samples. It is filled in, so that a run cannot resume with others.

    Examples
    --------
    >>> info["likelihood"] = {
    ...     "north": {"class": "voidcosmo.adapters.cobaya.VoidCounts", "analysis": "north.toml",
    ...               "suffix": "north"},
    ... }
    """

    analysis: str | None = None
    suffix: str | None = None
    fingerprint: str | None = None
    stop_at_error = True

    @classmethod
    def get_modified_defaults(
        cls, defaults: dict[str, Any], input_options: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        options = {**defaults, **(input_options or {})}
        analysis, suffix = options.get("analysis"), options.get("suffix")
        voids = _WAITING[str(analysis), str(suffix)] = _read(analysis, suffix)
        parameters = {name: _describe(name, prior) for name, prior in voids.priors.items()}
        return {**defaults, "params": parameters, "fingerprint": voids.fingerprint}

    def initialize(self) -> None:
        waiting = _WAITING.pop((str(self.analysis), str(self.suffix)), None)
        self.voids = waiting or _read(self.analysis, self.suffix)
        self.counts = self.voids.likelihood
        self._assigned = False
        # Cobaya compares a new input with the old run's. A run resumed by its root alone has no
        # new input, and brings the old fingerprint here.
        with logged(self.log):
            if self.fingerprint != self.voids.fingerprint:
                raise ValueError(
                    f"{self.analysis} or its data have changed since this run began. Put them "
                    "back, or start afresh from your own input file, with -f."
                )
        for note in self.voids.notes():
            self.mpi_info("%s", note)
        for message in self.voids.warnings():
            self.mpi_warning("%s", message)

    def initialize_with_params(self) -> None:
        self._assigned = True

    def get_requirements(self) -> dict[str, object]:
        z = self.voids.redshifts
        rows = rows_for(z)
        requirements: dict[str, object] = {
            # In 1/Mpc, so enough for h up to 0.8.
            "Pk_grid": {"z": rows, "k_max": 0.8 * K_MAX, "nonlinear": False, "vars_pairs": [COLD]},
            "Hubble": {"z": np.union1d(z, [0.0])},
            "angular_diameter_distance": {"z": z},
        }
        # CLASS gets only the parameters that nothing else claims. Asked for while Cobaya is still
        # assigning them, a sampled omegam would come here alone, and CLASS would use its default.
        if self._assigned:
            requirements["omegam"] = None
        return requirements

    def get_can_provide_params(self) -> list[str]:
        return [DERIVED + name for name in self.voids.derived_names]

    def initialize_with_provider(self, provider: "Provider") -> None:
        super().initialize_with_provider(provider)
        self._theory = provider.requirement_providers["Pk_grid"]
        if isinstance(self._theory, SigmaTable):
            self._theory.prepare(self.voids.redshifts)
        for message in self._overlaps(provider):
            self.mpi_warning("%s", message)

    def _overlaps(self, provider: "Provider") -> Iterator[str]:
        """What this likelihood has in common with the run's others, without being asked to."""
        for name, other in provider.model.likelihood.items():
            if other is self:
                continue
            theirs = other.voids if isinstance(other, VoidCounts) else None
            common = [p for p in self.voids.priors if p in other.input_params]
            if shared := [p for p in common if not self.voids.means_to_share(p, theirs)]:
                yield (
                    f"{self.get_name()} and {name} share {', '.join(shared)}. If their tracers "
                    "differ, give each its own `suffix`; if not, give both the same one."
                )
            if theirs:
                pairs = itertools.product(self.counts.samples, theirs.likelihood.samples)
                if any(same_volume(first, second) for first, second in pairs):
                    yield (
                        f"{self.get_name()} and {name} count voids in the same volume, as if they "
                        "were independent, so the errors are too small. Keep one of them."
                    )

    def _universe(self) -> CosmologyTables | None:
        host, z = self.provider, self.voids.redshifts
        if isinstance(self._theory, SigmaTable):
            return self._theory.universe(z)
        h = host.get_Hubble(0.0)[0] / 100
        k, rows, power = host.get_Pk_grid(var_pair=COLD, nonlinear=False)
        spectra = Spectra(rows, k / h, power * h**3)
        if not spectra.is_physical:
            return None
        expansion = host.get_Hubble(z) / (100 * h)
        distance = host.get_angular_diameter_distance(z) * (1 + z) * h
        omegam = host.get_param("omegam")
        return CosmologyTables.from_power(
            z, spectra.k, spectra.at(z).power, expansion, distance, omegam, spectra.growth_rate(z)
        )

    def logp(self, _derived: dict[str, float] | None = None, **parameters: float) -> float:
        universe = self._universe()
        if _derived is not None and self.output_params:
            found = self.voids.derived(universe, parameters) if universe else {}
            for name in self.output_params:
                _derived[name] = found.get(name.removeprefix(DERIVED), np.nan)
        return self.voids.log_likelihood(universe, parameters) if universe else -np.inf
