"""An analysis: samples, priors and a sampler, run to a result."""

import glob
import hashlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.write import write_voids
from ..inference.checkpoint import Chain, locked
from ..inference.posterior import Posterior, Term
from ..inference.results import Outputs, Result, chain_files, describe_parameters
from ..inference.sampling import Sampler, run_chain
from ..likelihood.sample import Sample
from ..support.checks import check_keys, check_number, naming
from ..support.files import PathLike, fingerprint, protect
from ..support.parallel import run_tasks
from .config import read_analysis


def _digest(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Analysis(Posterior):
    """Void samples and priors: a posterior to run with emcee, or to hand to another sampler.

    Parameters
    ----------
    cosmology : for each parameter of `Cosmology`, a number, a `Uniform` or a `Gaussian`.
    samples : a `Sample`, or several independent ones.
    terms : more terms of ln L. Each takes a dict with an array for every parameter, S8 included,
        and returns an array. `CorrelatedGaussian` is one.
    output : the root of the files to write, such as "chains/box". By default none is written.
    seed : the same seed gives the same chain.
    steps : the length of each chain; by default, until it has converged.
    walkers, chains : the size of an ensemble, and how many independent ones to run.
    truth : true values, for the plots only.

    Attributes
    ----------
    names, priors : the sampled parameters, in order, and the prior of each.
    """

    def __init__(
        self,
        cosmology: Mapping[str, Any],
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
        super().__init__(cosmology, samples, terms)
        self.output = None if output is None else Path(output)
        self._sampler = Sampler(seed, steps, walkers, chains)
        check_keys(truth or {}, [*self.parameters, "S8"], "parameter in truth")
        for term in terms:
            check_keys(getattr(term, "names", ()), [*self.parameters, "S8"], "parameter in a prior")
        self._truth = {name: check_number(name, value) for name, value in (truth or {}).items()}
        if {"omegam", "sigma8"} <= set(self._truth):
            self._truth.setdefault(
                "S8", self._truth["sigma8"] * (self._truth["omegam"] / 0.3) ** 0.5
            )
        self._inputs = [
            path for sample in self.samples if sample.voids for path in sample.voids.source.paths
        ]

    @classmethod
    def from_file(cls, path: PathLike, executor: Executor | None = None) -> "Analysis":
        """Read an analysis file, and clean its samples, on `executor` if one is given."""
        arguments, inputs = read_analysis(path, executor)
        with naming(path):
            analysis = cls(**arguments)
        analysis._inputs += inputs
        return analysis

    def _fingerprint(self) -> str:
        """Of the settings and inputs; and of ln L at a few points, which covers users' functions."""
        probes = self.prior_transform(
            np.random.default_rng(0).uniform(0.3, 0.7, (4, len(self.names)))
        )
        return fingerprint(
            describe_parameters(self),
            vars(self._sampler),
            [(s.model, s.counts) for s in self.samples],
            sorted({_digest(path) for path in set(self._inputs) if Path(path).is_file()}),
            [f"{value:.6g}" for value in self.log_likelihood(probes)],
        )

    def _catalogues(self, root: Path) -> dict[Path, Any]:
        """The cleaned voids to write beside the chains: all but those that were read from there."""
        several, inputs = len(self.samples) > 1, {Path(path).resolve() for path in self._inputs}
        paths = [
            Path(f"{root}.{label}.voids.txt" if several else f"{root}.voids.txt")
            for label in self.likelihood.labels
        ]
        return {
            p: s.voids
            for p, s in zip(paths, self.samples, strict=True)
            if s.voids and p.resolve() not in inputs
        }

    def _checkpoints(self, root: Path, key: str, restart: bool) -> list[Path]:
        """Clear what a killed run left half-written, and refuse the checkpoints of another analysis."""
        protect(chain_files(root), self._inputs)
        for partial in root.parent.glob(f".{glob.escape(root.name)}[._]*.part.*"):
            if (
                partial.name[len(root.name) + 1] == "."
                or partial.name[len(root.name) + 2].isdigit()
            ):
                partial.unlink(missing_ok=True)
        for path in root.parent.glob(f"{glob.escape(root.name)}.checkpoint*.npz"):
            if restart:
                path.unlink()
            else:
                Chain.load(path, key)
        return [
            Path(f"{root}.checkpoint{number + 1}.npz") for number in range(self._sampler.chains)
        ]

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
        executor : any `concurrent.futures` executor, for CAMB's table and independent chains.
        restart : discard the checkpoints of an earlier run.
        progress : show a progress bar; by default only on a terminal.
        """
        if not self.names:
            raise ValueError(
                "every parameter is fixed. Give one a prior, such as { min = 0.5, max = 1.2 }."
            )
        root, sampler = self.output, self._sampler
        with locked(root) if root else nullcontext():
            self.emulator(executor)
            key = self._fingerprint() if root else ""
            paths = self._checkpoints(root, key, restart) if root else [None] * sampler.chains
            show = progress if executor is None or sampler.chains == 1 else False
            tasks = {
                f"chain {n + 1}": (self, sampler, n, path, key, show)
                for n, path in enumerate(paths)
            }
            chains = run_tasks(run_chain, tasks, "chains", executor if sampler.chains > 1 else None)
            outputs = Outputs(self, list(chains.values()))
            result = outputs.result(sampler, self._truth)
            if root:
                for path, voids in self._catalogues(root).items():
                    write_voids(path, voids)
                outputs.write(root, result)
        return result
