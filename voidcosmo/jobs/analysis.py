"""An analysis: samples, priors and a sampler, run to a result."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..inference.diagnostics.findings import FitWarning
from ..inference.runs.results import Result
from ..inference.runs.run_files import output_root
from ..inference.runs.running import Run
from ..inference.sampling.posterior import Posterior, Term
from ..inference.sampling.sampler import Sampler
from ..likelihood.prediction import Prediction
from ..likelihood.priors import Prior
from ..likelihood.sample import Sample
from ..support.checks import Array, check_keys, check_number, naming, notice
from ..support.reading import PathLike
from ..theory.cosmology import rename_w0
from .analysis_file import AnalysisFile, Setup
from .predicting import predict

# A float for one point and an array for many. A union would make every caller narrow it.
FloatOrArray = Any


def _refuse_change(*_: object, **__: object) -> NoReturn:
    raise TypeError(
        "an analysis's priors are fixed when it is made, since its tables depend on them. "
        "Make a new one: vc.Analysis(cosmology, analysis.samples), or a new Sample for a prior on b."
    )


class _FixedPriors(dict[str, Prior]):
    """A dict that refuses changes. Its copies are ordinary ones."""

    __setitem__ = __delitem__ = __ior__ = _refuse_change  # type: ignore[assignment]
    update = setdefault = pop = popitem = clear = _refuse_change  # type: ignore[assignment]

    def __reduce__(self) -> tuple[type, tuple[dict[str, Prior]]]:
        return dict, (dict(self),)


class Analysis:
    """Void samples and priors: a posterior to run with emcee, or to hand to another sampler.

    Parameters
    ----------
    cosmology : mapping
        For each parameter of `Cosmology`, a number, a `Uniform` or a `Gaussian`.
    samples : Sample or sequence of Sample
        Several are taken to be independent.
    terms : sequence of callable
        More terms of ln L. Each takes a dict with an array for every parameter, the derived ones
        included, and returns an array. `CorrelatedGaussian` is one.
    output : path, optional
        The root of the files to write, such as "chains/box". A folder, written "results/",
        gives the root "results/analysis". By default nothing is written.
    seed : int
        The same seed gives the same chain.
    steps : int, optional
        The length of each chain; by default, until it has converged.
    walkers, chains : int
        The size of an ensemble, and how many independent ones to run.
    truth : mapping, optional
        True values, for the plots only.

    Attributes
    ----------
    posterior
        What the adapters and commands work with. Its interface may change between releases.

    Examples
    --------
    >>> sample = vc.Sample(vc.clean(vc.demo_tracers()), b=vc.Gaussian(1.97, 0.05))
    >>> cosmology = {"omegam": vc.Uniform(0.12, 0.6), "sigma8": vc.Uniform(0.45, 1.3)}
    >>> result = vc.Analysis(cosmology, sample, output="chains/box").run()
    """

    def __init__(
        self,
        cosmology: Mapping[str, object],
        samples: Sample | Sequence[Sample],
        *,
        terms: Sequence[Term] = (),
        output: PathLike | None = None,
        seed: int = 0,
        steps: int | None = None,
        walkers: int = 32,
        chains: int = 1,
        truth: Mapping[str, float] | None = None,
    ) -> None:
        self.posterior = Posterior(cosmology, samples, terms)
        self._power = cosmology.get("power")
        self._script: Path | None = None
        self.output = output
        self._sampler = Sampler(seed, steps, walkers, chains)
        known = [*self.posterior.parameters, *self.posterior.derived_names]
        truth = rename_w0(truth or {})
        check_keys(truth, known, "parameter in truth")
        self._truth = {name: check_number(name, value) for name, value in truth.items()}
        if {"omegam", "sigma8"} <= set(self._truth):
            self._truth.setdefault(
                "S8", self._truth["sigma8"] * (self._truth["omegam"] / 0.3) ** 0.5
            )
        self._inputs = [
            path for sample in self.samples if sample.voids for path in sample.voids.source.paths
        ]

    @classmethod
    def from_file(cls, path: PathLike, executor: Executor | None = None) -> "Analysis":
        """Read an analysis file, and clean its samples.

        Parameters
        ----------
        path : path
            A TOML file.
        executor : concurrent.futures.Executor, optional
            Cleans several samples at once.

        Examples
        --------
        >>> vc.Analysis.from_file("examples/analysis.toml").names
        ['omegam', 'sigma8', 'b', 's', 'rsd']
        """
        file = AnalysisFile.read(path)
        try:
            file.check_outputs()
        except (ValueError, OSError) as error:  # It may never be run, or run to another output.
            notice(f"a run of {file.path} would stop. {error}")
        return cls.from_parsed(file, executor)

    @classmethod
    def from_parsed(
        cls, file: AnalysisFile, executor: Executor | None = None, keep: bool = True
    ) -> "Analysis":
        """The second half of `from_file`, for the commands. `keep` stores the cleaned samples."""
        return cls.from_samples(file, file.load_samples(executor, keep), file.inputs)

    @classmethod
    def from_samples(
        cls, file: Setup, samples: Sequence[Sample], inputs: Iterable[Path] = ()
    ) -> "Analysis":
        """A file's analysis of these samples, for the commands. No run may replace the `inputs`."""
        sampler = file.sampler
        with naming(file.path):
            analysis = cls(
                file.cosmology, samples, terms=file.terms, output=file.output, truth=file.truth,
                seed=sampler.seed, steps=sampler.steps, walkers=sampler.walkers, chains=sampler.chains,
            )  # fmt: skip
        analysis._inputs += map(str, [*inputs, *file.files])
        analysis._script = file.path
        return analysis

    def __repr__(self) -> str:
        voids = sum(sample.counts.sum() for sample in self.samples)
        return f"<Analysis of {voids:,.0f} voids, sampling {', '.join(self.names) or 'nothing'}>"

    @property
    def names(self) -> list[str]:
        """The sampled parameters, in the order of `theta`."""
        return list(self.posterior.names)

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each sampled parameter. To change one, make a new `Analysis`."""
        return _FixedPriors(self.posterior.priors)

    @priors.setter
    def priors(self, _: object) -> NoReturn:
        _refuse_change()

    @property
    def output(self) -> Path | None:
        """The root of the files that `run` writes. It may be set."""
        return self._output

    @output.setter
    def output(self, output: PathLike | None) -> None:
        name = self._script.stem if self._script else "analysis"
        self._output = None if output is None else output_root(output, name)

    @property
    def samples(self) -> list[Sample]:
        """The samples that are fitted."""
        return list(self.posterior.samples)

    def _apply(self, function: Callable[[Array], Array], theta: ArrayLike) -> FloatOrArray:
        """A function of many points, at one point or at many."""
        points, size = np.asarray(theta, float), len(self.posterior.names)
        if points.ndim not in (1, 2) or points.shape[-1] != size:
            raise ValueError(
                f"theta must have shape ({size},) or (n, {size}), for {self.names}, "
                f"not {points.shape}"
            )
        if points.ndim == 2:
            return function(points)
        result = function(points[None])[0]
        return result if result.ndim else float(result)

    def log_likelihood(self, theta: ArrayLike) -> FloatOrArray:
        """ln L, with any extra terms.

        It is -inf, never NaN, where a point is unphysical, or outside the prior of a parameter
        that shapes the spectrum.

        Parameters
        ----------
        theta : array_like
            One point (ndim,), or many (n, ndim), in the order of `names`.

        Examples
        --------
        >>> analysis.log_likelihood([0.3, 0.8, 1.97, 0.76, 0.22])
        """
        return self._apply(self.posterior.log_likelihood, theta)

    def log_posterior(self, theta: ArrayLike) -> FloatOrArray:
        """ln L plus the logarithm of the normalised priors.

        Parameters
        ----------
        theta : array_like
            One point (ndim,), or many (n, ndim), in the order of `names`.

        Examples
        --------
        >>> emcee.EnsembleSampler(32, len(analysis.names), analysis.log_posterior, vectorize=True)
        """
        return self._apply(self.posterior.log_posterior, theta)

    def prior_transform(self, unit: ArrayLike) -> Array:
        """From the unit cube to the parameters, for nested samplers.

        Parameters
        ----------
        unit : array_like
            One point (ndim,), or many (n, ndim), with coordinates from 0 to 1.

        Examples
        --------
        >>> medians = analysis.prior_transform([0.5] * len(analysis.names))
        """
        return self._apply(self.posterior.prior_transform, unit)

    def predict(self, parameters: Mapping[str, float]) -> dict[str, dict[str, Prediction]]:
        """The data beside the model, as the fit compares them.

        Parameters
        ----------
        parameters : mapping
            A value for each sampled parameter, as in a result's `best_fit`. One with a Gaussian
            prior may be left at its mean. A fixed one may be changed. Derived ones are ignored.

        Returns
        -------
        dict
            By the sample's name, or its number from "1", and then by statistic: a record with the
            arrays `x`, `edges`, `data`, `model` and `covariance`.

        Examples
        --------
        >>> counts = analysis.predict({"omegam": 0.31, "sigma8": 0.81})["1"]["counts"]
        >>> residuals = (counts.data - counts.model) / np.sqrt(counts.covariance.diagonal())
        """
        return predict(self.posterior, self._power, parameters)

    def _run(self, executor: Executor | None, progress: bool | None) -> Run:
        inputs, script = self._inputs, self._script
        return Run(self.posterior, self._sampler, self._truth, inputs, script, executor, progress)

    def check(self, *, executor: Executor | None = None, restart: bool = False) -> None:
        """Raise whatever `run` would raise before it samples. No output is written.

        Parameters
        ----------
        executor, restart
            As for `run`.

        Examples
        --------
        >>> analysis.check()
        """
        self._run(executor, None).check(self.output, restart)

    def run(
        self,
        *,
        executor: Executor | None = None,
        restart: bool = False,
        progress: bool | None = None,
    ) -> Result:
        """Sample the posterior. With an `output`, write the chains, and resume from any checkpoint.

        Parameters
        ----------
        executor : concurrent.futures.Executor, optional
            For CAMB's table and independent chains.
        restart : bool
            Discard the checkpoints of an earlier run.
        progress : bool, optional
            Show a progress bar; by default only on a terminal.

        Warns
        -----
        FitWarning
            For each reason not to trust the result.

        Examples
        --------
        >>> analysis.run().constraints["sigma8"]["mean"]
        """
        run = self._run(executor, progress)
        result = run.to_files(self.output, restart) if self.output else run.in_memory()
        for warning in result.warnings:
            warnings.warn(f"[{warning['kind']}] {warning['message']}", FitWarning, stacklevel=2)
        return result
