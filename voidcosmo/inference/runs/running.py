"""A run: the chains of a posterior, their checkpoints, and the result."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from ...formats.write import write_voids
from ...support.files import protect
from ...support.parallel import run_tasks
from ...support.reading import PathLike
from ..sampling.checkpoint import Chain, locked
from ..sampling.posterior import Posterior
from ..sampling.sampler import Sampler, run_chain
from .outputs import Outputs
from .results import Result
from .resuming import check_resumable, identify
from .run_files import CORRELATION, VOIDS, RunFiles


def _is_input(path: Path, inputs: Sequence[PathLike]) -> bool:
    try:
        protect([path], inputs)
    except ValueError:
        return True
    return False


@dataclass(frozen=True)
class Run:
    """`inputs` are the data files behind the samples, and `script` is the analysis file, if any."""

    posterior: Posterior
    sampler: Sampler
    truth: Mapping[str, float]
    inputs: Sequence[PathLike]
    script: PathLike | None
    executor: Executor | None
    progress: bool | None

    def _chains(self, paths: Sequence[Path | None], identity: Mapping[str, str]) -> list[Chain]:
        executor = self.executor if len(paths) > 1 else None
        show = self.progress if executor is None else False
        tasks = {
            f"chain {n + 1}": (self.posterior, self.sampler, n, path, identity, show)
            for n, path in enumerate(paths)
        }
        return list(run_tasks(run_chain, tasks, "chains", executor).values())

    def in_memory(self) -> Result:
        self.posterior.emulator(self.executor)
        chains = self._chains([None] * self.sampler.chains, {})
        return Outputs(self.posterior, chains).result(self.sampler, self.truth)

    def _keep_samples(self, files: RunFiles, protected: Sequence[PathLike]) -> None:
        for label, sample in zip(files.labels, self.posterior.samples, strict=True):
            path = files.of_sample(label, VOIDS)
            if sample.voids is not None and not _is_input(path, protected):
                write_voids(path, sample.voids)
            path = files.of_sample(label, CORRELATION)
            if sample.correlation is not None and not _is_input(path, protected):
                sample.correlation.save(path)

    def to_files(self, root: Path, restart: bool) -> Result:
        posterior, sampler = self.posterior, self.sampler
        files = RunFiles(root, sampler.chains, posterior.likelihood.labels)
        protected = [*self.inputs, self.script] if self.script else self.inputs
        with locked(root):
            files.check(protected)
            posterior.emulator(self.executor)
            identity = identify(posterior, sampler, self.inputs)
            if restart:
                files.discard_checkpoints()
            for path in filter(Path.exists, files.checkpoints):
                check_resumable(path, posterior, sampler, self.inputs, identity)
            files.clear_partial()
            outputs = Outputs(posterior, self._chains(files.checkpoints, identity))
            result = outputs.result(sampler, self.truth)
            self._keep_samples(files, protected)
            return outputs.write(files, result)
