"""A run: the chains of a posterior, their checkpoints, and the result."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from ...formats.write import write_voids
from ...support.files import protect
from ...support.parallel import run_tasks
from ...support.reading import PathLike
from ..sampling.checkpoint import Chain, check_unlocked, locked
from ..sampling.posterior import Posterior
from ..sampling.sampler import Sampler, run_chain
from .outputs import Outputs
from .results import Result
from .resuming import check_inputs_unchanged, check_resumable, identify
from .run_files import CORRELATION, VOIDS, RunFiles


def _is_input(path: Path, inputs: Sequence[PathLike]) -> bool:
    try:
        protect([path], inputs)
    except ValueError:
        return True
    return False


def check_before_cleaning(
    files: RunFiles, inputs: Sequence[PathLike], script: PathLike | None, restart: bool = False
) -> None:
    """Those of a run's refusals that need no samples. `inputs` are all that the `Run` will have."""
    files.check([*inputs, script] if script else inputs)
    check_unlocked(files.root)
    for path in () if restart else filter(Path.exists, files.checkpoints):
        check_inputs_unchanged(path, inputs)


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

    def _files(self, root: Path) -> RunFiles:
        return RunFiles(root, self.sampler.chains, self.posterior.likelihood.labels)

    @property
    def _protected(self) -> Sequence[PathLike]:
        return [*self.inputs, self.script] if self.script else self.inputs

    def _prepare(self, files: RunFiles | None, restart: bool) -> dict[str, str]:
        """Make every refusal that comes before sampling, and return the checkpoints' identity."""
        from ..sampling.starting import draw_particles, particles_for  # It imports emcee.

        posterior, sampler = self.posterior, self.sampler
        if not posterior.names:
            raise ValueError(
                "every parameter is fixed. Give one a prior, such as { min = 0.5, max = 1.2 }."
            )
        if files:
            files.check(self._protected)
        posterior.emulator(self.executor)
        identity = identify(posterior, sampler, self.inputs) if files else {}
        particles = particles_for(sampler.walkers_for(len(posterior.names)))
        for number in range(sampler.chains):
            if files and not restart and (path := files.checkpoints[number]).exists():
                check_resumable(path, posterior, sampler, self.inputs, identity)
            else:
                draw_particles(posterior, particles, sampler.generator(number))
        return identity

    def check(self, root: Path | None, restart: bool = False) -> None:
        """Refuse whatever a run would before it samples. Nothing is written but CAMB's cache."""
        self._prepare(self._files(root) if root else None, restart)
        if root:
            check_unlocked(root)

    def _chains(self, paths: Sequence[Path | None], identity: Mapping[str, str]) -> list[Chain]:
        executor = self.executor if len(paths) > 1 else None
        show = self.progress if executor is None else False
        tasks = {
            f"chain {n + 1}": (self.posterior, self.sampler, n, path, identity, show)
            for n, path in enumerate(paths)
        }
        return list(run_tasks(run_chain, tasks, "chains", executor).values())

    def in_memory(self) -> Result:
        chains = self._chains([None] * self.sampler.chains, self._prepare(None, restart=False))
        return Outputs(self.posterior, chains).result(self.sampler, self.truth)

    def _keep_samples(self, files: RunFiles) -> None:
        for label, sample in zip(files.labels, self.posterior.samples, strict=True):
            path = files.of_sample(label, VOIDS)
            if sample.voids is not None and not _is_input(path, self._protected):
                write_voids(path, sample.voids)
            path = files.of_sample(label, CORRELATION)
            if sample.correlation is not None and not _is_input(path, self._protected):
                sample.correlation.save(path)

    def to_files(self, root: Path, restart: bool) -> Result:
        files = self._files(root)
        with locked(root):
            identity = self._prepare(files, restart)
            if restart:
                files.discard_checkpoints()
            files.clear_partial()
            outputs = Outputs(self.posterior, self._chains(files.checkpoints, identity))
            result = outputs.result(self.sampler, self.truth)
            self._keep_samples(files)
            return outputs.write(files, result)
