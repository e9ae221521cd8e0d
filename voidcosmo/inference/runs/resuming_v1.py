"""Whether a checkpoint of version 1, which has one fingerprint of everything, can be continued."""

from pathlib import Path

import numpy as np

from ...support.checks import notice
from ...support.files import file_digest, fingerprint
from ..sampling.checkpoint import CHANGED, START_OVER, Chain
from ..sampling.posterior import Posterior
from ..sampling.sampler import Sampler

# How closely a checkpoint's ln P must be reproduced: to rounding, and to do no harm.
EXACT, HARMLESS = 1e-8, 0.02


def _first_fingerprint(posterior: Posterior, sampler: Sampler, files: set[Path]) -> str:
    """What a checkpoint of version 1 stores."""
    unit = np.random.default_rng(0).uniform(0.3, 0.7, (4, len(posterior.names)))
    return fingerprint(
        posterior.describe(),
        vars(sampler),
        [(sample.model, sample.counts) for sample in posterior.samples],
        sorted({file_digest(file, whole=True) for file in files}),
        [f"{value:.6g}" for value in posterior.log_likelihood(posterior.prior_transform(unit))],
    )


def check_first_version(
    chain: Chain, posterior: Posterior, sampler: Sampler, files: set[Path], miss: float
) -> None:
    """`miss` is the largest difference between the walkers' stored ln P and this posterior's."""
    walkers = sampler.walkers_for(len(posterior.names))
    if miss < HARMLESS and chain.points.shape[1] == walkers:
        if chain.identity["fingerprint"] == _first_fingerprint(posterior, sampler, files):
            return
        if miss > EXACT and len(chain.points) <= (sampler.steps or np.inf):
            # The fingerprint holds six digits of ln L, which another release need not reproduce.
            notice("continuing the chain of an earlier release, with the seed that it began with.")
            return
    if miss >= HARMLESS and any(sample.default_calibration for sample in posterior.samples):
        raise ValueError(
            "this run began under an earlier release, whose default calibration was another. To "
            'continue it, add calibration = "particle-mesh" to each sample that names none. To fit '
            "with the new default, use --restart (restart=True), or choose another output."
        )
    if miss >= HARMLESS and any(sample.voids is not None for sample in posterior.samples):
        raise ValueError(
            f"either {CHANGED}, or its voids come out differently in this release. {START_OVER}"
        )
    raise ValueError(f"{CHANGED}. {START_OVER}")
