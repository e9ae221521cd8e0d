"""An analysis file's likelihood, as another sampler sees it."""

import functools
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from ..inference.diagnostics.fit_report import assumptions
from ..inference.diagnostics.sample_warnings import findings_without_chain
from ..inference.runs.resuming import likelihood_fingerprint
from ..inference.sampling.posterior import check_cosmology
from ..jobs.analysis import Analysis
from ..jobs.analysis_file import AnalysisFile, Setup
from ..jobs.forecast_file import read_forecast
from ..likelihood.priors import Prior, fixed_in_priors
from ..support.checks import Array, Notice
from ..support.files import fingerprint
from ..support.reading import PathLike
from ..theory.tables import CosmologyTables


class HostedLikelihood:
    """The samples of an analysis file. The cosmology and its priors are the host's.

    Parameters
    ----------
    path : the analysis file, or a forecast's.
    suffix : added to the name of every parameter, as `b_<suffix>`.

    Attributes
    ----------
    priors : the prior of each parameter that the host must sample, by its name in the host.
    fixed : the value of each parameter that the file fixes, likewise.
    derived_names : the parameters that `derived` gives.
    """

    def __init__(self, path: PathLike, suffix: object = None) -> None:
        self.path, self.suffix = path, _check_suffix(suffix)
        with _collecting() as notices:
            file = Setup.read(path)
            if file.is_forecast:
                posterior = read_forecast(path).posterior
            else:
                posterior = Analysis.from_parsed(AnalysisFile.read(path)).posterior
        self._posterior = posterior
        with _collecting() as irrelevant:
            check_cosmology(file.cosmology)
        irrelevant += fixed_in_priors(file.terms, posterior.parameters)
        self._notices = [notice for notice in dict.fromkeys(notices) if notice not in irrelevant]
        self.likelihood = posterior.likelihood
        self.redshifts = self.likelihood.redshifts
        parameters = {self.named(name): value for name, value in self.likelihood.parameters.items()}
        self.priors = {name: v for name, v in parameters.items() if isinstance(v, Prior)}
        self.fixed = {name: v for name, v in parameters.items() if not isinstance(v, Prior)}
        self._sampled_names = [
            n for n in self.likelihood.parameters if self.named(n) in self.priors
        ]
        self.derived_names = [self.named(name) for name in self.likelihood.derived_names]

        # A prior on the cosmology is likely to be in the host too, and would then count twice.
        own = {*self.likelihood.parameters, *self.likelihood.derived_names}
        self._terms = [term for term in file.terms if own.issuperset(term.names)]
        self._left_out = [term for term in file.terms if term not in self._terms]

    def named(self, name: str) -> str:
        """What the host calls one of our parameters."""
        return f"{name}_{self.suffix}" if self.suffix else name

    @functools.cached_property
    def fingerprint(self) -> str:
        """Of all that ln L depends on in the file and its data."""
        terms = [(term.names, term.mean.tolist(), term.covariance.tolist()) for term in self._terms]
        return fingerprint(likelihood_fingerprint(self.likelihood), terms)

    def means_to_share(self, name: str, other: "HostedLikelihood | None") -> bool:
        """Whether a parameter in common was asked for, by a `suffix` or by the same `tracer`."""
        if self.suffix or other is None:
            return bool(self.suffix)
        tracers = self.tracers_of(name) | other.tracers_of(name)
        return len(tracers) == 1 and None not in tracers

    def tracers_of(self, name: str) -> set[str | None]:
        """The `tracer` of each sample that has this parameter."""
        pairs = zip(self.likelihood.samples, self.likelihood.roles, strict=True)
        return {sample.tracer for sample, roles in pairs if name in map(self.named, roles.values())}

    def notes(self) -> Iterator[str]:
        """What is assumed, for the host's log."""
        for _, line in assumptions(self._posterior):
            yield line
        yield f"The cosmology is the sampler's: [cosmology] in {self.path} plays no part."
        for term in self._terms:
            yield f"The [[prior]] on {', '.join(term.names)} is included in ln L."
        yield f"For the warnings that need a chain, run: voidcosmo check {self.path} ROOT"

    def warnings(self) -> Iterator[str]:
        """The warnings that need no chain."""
        yield from self._notices
        for kind, message in findings_without_chain(self.likelihood):
            yield f"[{kind}] {message}"
        for term in self._left_out:
            yield (
                f"{self.path}: the [[prior]] on {', '.join(term.names)} is left out, since the "
                "cosmology belongs to the sampler. If you want it, give it there."
            )

    def _values(self, sampled: Mapping[str, float]) -> dict[str, Array]:
        own = {name: sampled[self.named(name)] for name in self._sampled_names}
        return self.likelihood.values_at(own)

    def log_likelihood(self, universe: CosmologyTables, sampled: Mapping[str, float]) -> float:
        """ln L for one cosmology, given a value for each of `priors`."""
        values = self._values(sampled)
        total = self.likelihood(universe, values)
        if self._terms:
            values |= self.likelihood.derived(universe, values)
            total = total + sum(term(values) for term in self._terms)
        return float(total[0]) if np.isfinite(total[0]) else -np.inf

    def derived(self, universe: CosmologyTables, sampled: Mapping[str, float]) -> dict[str, float]:
        derived = self.likelihood.derived(universe, self._values(sampled))
        return {self.named(name): float(value[0]) for name, value in derived.items()}


@contextmanager
def _collecting() -> Iterator[list[str]]:
    """Hold back notices, which belong in the host's log. The list is filled on leaving."""
    notices: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=Notice) as caught:
        yield notices
    for found in caught:
        if issubclass(found.category, Notice):
            notices.append(str(found.message))
        else:
            warnings.warn_explicit(found.message, found.category, found.filename, found.lineno)


def _check_suffix(suffix: object) -> str:
    text = "" if suffix is None else str(suffix)
    if isinstance(suffix, bool) or not re.fullmatch(r"\w*", text, re.ASCII):
        raise ValueError(f"suffix may hold only letters, digits and _, not {suffix!r}")
    return text
