"""A run: the chains of a posterior, their checkpoints, and the result."""

import glob
import hashlib
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from ..catalogues.voids import Voids
from ..formats.write import write_voids
from ..support.files import fingerprint, protect
from ..support.parallel import run_tasks
from .checkpoint import Chain, locked
from .posterior import Posterior
from .results import Outputs, Result, chain_files
from .sampling import Sampler, run_chain


def _digest(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _fingerprint(posterior: Posterior, sampler: Sampler, inputs: Sequence[str]) -> str:
    """Of the settings and inputs; and of ln L at a few points, which covers users' functions."""
    unit = np.random.default_rng(0).uniform(0.3, 0.7, (4, len(posterior.names)))
    return fingerprint(
        posterior.describe(),
        vars(sampler),
        [(s.model, s.counts) for s in posterior.samples],
        sorted({_digest(path) for path in set(inputs) if Path(path).is_file()}),
        [f"{value:.6g}" for value in posterior.log_likelihood(posterior.prior_transform(unit))],
    )


def _catalogues(posterior: Posterior, root: Path, inputs: Sequence[str]) -> dict[Path, Voids]:
    """The cleaned voids to write beside the chains: all but those that were read from there."""
    several, read = len(posterior.samples) > 1, {Path(path).resolve() for path in inputs}
    paths = [
        Path(f"{root}.{label}.voids.txt" if several else f"{root}.voids.txt")
        for label in posterior.likelihood.labels
    ]
    return {
        p: s.voids
        for p, s in zip(paths, posterior.samples, strict=True)
        if s.voids and p.resolve() not in read
    }


def _checkpoints(root: Path, chains: int, key: str, restart: bool) -> list[Path]:
    """Clear what a killed run left half-written, and refuse the checkpoints of another analysis."""
    for partial in root.parent.glob(f".{glob.escape(root.name)}[._]*.part.*"):
        if partial.name[len(root.name) + 1] == "." or partial.name[len(root.name) + 2].isdigit():
            partial.unlink(missing_ok=True)
    for path in root.parent.glob(f"{glob.escape(root.name)}.checkpoint*.npz"):
        if restart:
            path.unlink()
        else:
            Chain.load(path, key)
    return [Path(f"{root}.checkpoint{number + 1}.npz") for number in range(chains)]


def run(
    posterior: Posterior,
    sampler: Sampler,
    *,
    truth: dict[str, float],
    root: Path | None,
    inputs: Sequence[str],
    executor: Executor | None,
    restart: bool,
    progress: bool | None,
) -> Result:
    if not posterior.names:
        raise ValueError(
            "every parameter is fixed. Give one a prior, such as { min = 0.5, max = 1.2 }."
        )
    with locked(root) if root else nullcontext():
        posterior.emulator(executor)
        key = _fingerprint(posterior, sampler, inputs) if root else ""
        protect(chain_files(root) if root else [], inputs)
        paths = (
            _checkpoints(root, sampler.chains, key, restart) if root else [None] * sampler.chains
        )
        show = progress if executor is None or sampler.chains == 1 else False
        tasks = {
            f"chain {n + 1}": (posterior, sampler, n, path, key, show)
            for n, path in enumerate(paths)
        }
        chains = run_tasks(run_chain, tasks, "chains", executor if sampler.chains > 1 else None)
        outputs = Outputs(posterior, list(chains.values()))
        result = outputs.result(sampler, truth)
        if root:
            for path, voids in _catalogues(posterior, root, inputs).items():
                write_voids(path, voids)
            outputs.write(root, result)
    return result
