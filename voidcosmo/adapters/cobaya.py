"""The void likelihood for Cobaya (Torrado & Lewis 2021)."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from ..inference.results import label
from ..likelihood.likelihood import Likelihood
from ..likelihood.priors import Gaussian, Prior, middle
from ..support.checks import require
from ..support.files import existing
from ..theory.universe import Universe
from .host import K_MAX, likelihood_of, nuisance_priors

COLD = ("delta_nonu", "delta_nonu")


@functools.lru_cache(maxsize=4)
def _cached(path: Path, content: bytes) -> Likelihood:
    return likelihood_of(path)


def _likelihood(analysis: str | None) -> Likelihood:
    """Cobaya asks for the parameters before it makes the class. The cache saves a second cleaning."""
    if not analysis:
        raise ValueError("VoidCounts needs `analysis`, the path of an analysis file")
    path = existing(analysis).resolve()
    return _cached(path, path.read_bytes())


def _describe(name: str, prior: Prior) -> dict[str, Any]:
    form = {"min": prior.min, "max": prior.max}
    if isinstance(prior, Gaussian):
        a, b = ((end - prior.mean) / prior.sd for end in (prior.min, prior.max))
        form = {"dist": "truncnorm", "a": a, "b": b, "loc": prior.mean, "scale": prior.sd}  # type: ignore[dict-item]
    start = {"dist": "norm", "loc": middle(prior), "scale": prior.sd / 3}
    return {"prior": form, "ref": start, "proposal": prior.sd / 2, "latex": label(name)}


class VoidCounts(require("cobaya.likelihood", "cobaya").Likelihood):  # type: ignore[misc]
    """Void counts, on Cobaya's linear power and distances.

    `analysis` is the path of an analysis file, whose samples are used. The tracers' parameters
    come with their priors.
    """

    analysis: str | None = None
    stop_at_error = True

    @classmethod
    def get_modified_defaults(
        cls, defaults: dict[str, Any], input_options: Any = None
    ) -> dict[str, Any]:
        priors = nuisance_priors(_likelihood((input_options or {}).get("analysis")))
        return {
            **defaults,
            "params": {name: _describe(name, prior) for name, prior in priors.items()},
        }

    def initialize(self) -> None:
        self.counts = _likelihood(self.analysis)

    def get_requirements(self) -> dict[str, Any]:
        z = self.counts.redshifts
        return {
            "Pk_grid": {
                "z": np.union1d(z, [0.0]),
                "k_max": 0.8 * K_MAX,
                "nonlinear": False,
                "vars_pairs": [COLD],
            },
            "Hubble": {"z": np.union1d(z, [0.0])},
            "angular_diameter_distance": {"z": z},
            **{name: {"z": [0.0]} for name in ("Omega_b", "Omega_cdm", "Omega_nu_massive")},
        }

    def logp(self, **parameters: Any) -> float:
        host, z = self.provider, self.counts.redshifts
        k, redshifts, power = host.get_Pk_grid(var_pair=COLD, nonlinear=False)
        rows, h = np.abs(redshifts - z[:, None]).argmin(axis=1), host.get_Hubble(0.0)[0] / 100
        omegam = host.get_Omega_b(0.0) + host.get_Omega_cdm(0.0) + host.get_Omega_nu_massive(0.0)
        universe = Universe.from_power(
            z, k / h, power[rows] * h**3, host.get_Hubble(z) / (100 * h),
            host.get_angular_diameter_distance(z) * (1 + z) * h, omegam[0],
        )  # fmt: skip
        return self.counts.at_point(universe, parameters)
