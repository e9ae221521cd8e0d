"""Whether a checkpoint belongs to an analysis; and if not, what has changed and what to do."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ...calibration.calibration import DEFAULT
from ...likelihood.likelihood import Likelihood
from ...likelihood.priors import Prior, middle
from ...support.checks import naming
from ...support.files import file_digest, files_in, fingerprint
from ...support.reading import PathLike
from ...theory.tables import CosmologyTables
from ..sampling.checkpoint import CHANGED, START_OVER, Chain
from ..sampling.posterior import Posterior
from ..sampling.sampler import Sampler
from .resuming_v1 import check_first_version

# The default calibration of the release that brought checkpoints of version 2.
EARLIER = "haloes-1"
# How closely a checkpoint's ln P must be reproduced.
TOLERANCE = 1e-3


def _files(inputs: Iterable[PathLike]) -> set[Path]:
    return {file for path in inputs for file in files_in(path) if file.is_file()}


def _inputs_digests(inputs: Iterable[PathLike]) -> tuple[str, str]:
    """Of the input files alone, and of them with the default calibration.

    A run that uses the default stores the second. Releases with an earlier default stored the first.
    """
    files = sorted(set(map(file_digest, _files(inputs))))
    return fingerprint(files), fingerprint(files, DEFAULT)


def _uses_default(posterior: Posterior) -> bool:
    return any(s.calibration and s.calibration.name == DEFAULT for s in posterior.samples)


def identify(posterior: Posterior, sampler: Sampler, inputs: Iterable[PathLike]) -> dict[str, str]:
    """What a new checkpoint stores. Its ln P covers the rest: calibrations and users' terms."""
    alone, with_default = _inputs_digests(inputs)
    return {
        "settings": fingerprint(posterior.describe(), vars(sampler)),
        "inputs": with_default if _uses_default(posterior) else alone,
        "counts": fingerprint([sample.counts for sample in posterior.samples]),
    }


def _miss(chain: Chain, posterior: Posterior) -> float:
    """The largest difference between the walkers' stored ln P and this posterior's."""
    if chain.points.shape[2] != len(posterior.names):
        return np.inf
    return float(np.abs(posterior.log_posterior(chain.points[-1]) - chain.log_posterior[-1]).max())


def check_inputs_unchanged(path: Path, inputs: Sequence[PathLike]) -> None:
    """What `check_resumable` can tell before the samples are cleaned."""
    chain = Chain.load(path)
    if chain.version > 1 and chain.identity["inputs"] not in _inputs_digests(inputs):
        raise ValueError(f"{path}: {CHANGED}. {START_OVER}")


def _refusal(
    chain: Chain, posterior: Posterior, inputs: Sequence[PathLike], identity: dict[str, str]
) -> str | None:
    changed = {name for name, digest in identity.items() if chain.identity[name] != digest}
    same_files = "inputs" in changed and chain.identity["inputs"] in _inputs_digests(inputs)
    if same_files and _uses_default(posterior):
        return (
            f'this run did not begin with the default calibration, "{DEFAULT}". If it began with an '
            f'earlier release\'s, continue it by giving its samples calibration = "{EARLIER}". To fit '
            "with the new default, use --restart (restart=True), or choose another output."
        )
    if changed == {"counts"}:
        return (
            "the voids now come out differently from when this run began: their cleaning, their "
            f"bins or voidcosmo itself has changed. {START_OVER}"
        )
    if not changed and _miss(chain, posterior) <= TOLERANCE:
        return None
    if not changed and any(sample.mocked for sample in posterior.samples):
        return (
            f"either {CHANGED}, or it began under an earlier release, whose likelihood for a "
            f"covariance from mocks gave errors that were too small. {START_OVER}"
        )
    return f"{CHANGED}. {START_OVER}"


def check_resumable(
    path: Path,
    posterior: Posterior,
    sampler: Sampler,
    inputs: Sequence[PathLike],
    identity: dict[str, str],
) -> None:
    """Refuse a checkpoint of another posterior: its points would not follow this one."""
    chain = Chain.load(path)
    may_match = chain.version == 1 or chain.identity == identity
    if may_match and chain.points.shape[2] == len(posterior.names):
        posterior.fall_back(chain.points[-1], chain.log_posterior[-1])
    with naming(path):
        if chain.version == 1:
            check_first_version(chain, posterior, sampler, _files(inputs), _miss(chain, posterior))
        elif refusal := _refusal(chain, posterior, inputs, identity):
            raise ValueError(refusal)


def likelihood_fingerprint(likelihood: Likelihood) -> str:
    """A digest of the samples' data and settings, for a sampler that keeps its own checkpoints.

    It holds ln L in a made-up universe, which covers the model and its calibration with no call of
    CAMB. Numbers are rounded, so that it is the same on another machine.
    """
    z, k = likelihood.redshifts, np.geomspace(1e-4, 50, 400)
    power = 2e6 * k / (1 + (k / 0.03) ** 1.45) ** 2 / (1 + z[:, None]) ** 1.6
    expansion = np.sqrt(0.3 * (1 + z) ** 3 + 0.7)
    universe = CosmologyTables.from_power(z, k, power, expansion, 3000 * z / (1 + 0.3 * z), 0.3)
    parameters = likelihood.parameters
    probe = likelihood.at_point(universe, {name: middle(v) for name, v in parameters.items()})
    numbers = [probe, *z]
    for value in parameters.values():
        numbers += vars(value).values() if isinstance(value, Prior) else [value]
    for sample in likelihood.samples:
        numbers += [*sample.edges, sample.binned.record.region.volume]
    counts = [sample.counts for sample in likelihood.samples]
    return fingerprint(list(parameters), [f"{number:.6g}" for number in numbers], counts)
