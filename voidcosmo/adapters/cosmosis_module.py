"""The void likelihood as a CosmoSIS module (Zuntz et al. 2015).

Its options are `analysis`, the path of an analysis file, and `suffix`, which is added to the names
of its parameters and of its likelihood.
"""

import logging
import sys
from dataclasses import dataclass, field

import numpy as np

from ..likelihood.priors import Gaussian, middle
from .cosmosis_block import Block, optional, read_universe
from .host import HostedLikelihood

OPTIONS, PARAMETERS, SOURCES = "module_options", "void_parameters", "void_sources"
# A child of CosmoSIS's logger, so that it follows the run's verbosity.
LOG = logging.getLogger("cosmosis.voidcosmo")


@dataclass
class State:
    voids: HostedLikelihood
    said: set[str] = field(default_factory=set)

    def warn(self, message: str) -> None:
        """Once in a run, not at every step."""
        if message not in self.said:
            self.said.add(message)
            LOG.warning("voidcosmo warning: %s", message)


def setup(options: Block) -> State:
    """Read the analysis file, log its warnings, and give the pipeline any parameters that it lacks."""
    if (OPTIONS, "analysis") not in options:
        raise ValueError("the voids' module needs `analysis`, the path of an analysis file")
    suffix = optional(options, "suffix", None, OPTIONS)
    state = State(HostedLikelihood(options[OPTIONS, "analysis"], suffix))
    for note in state.voids.notes():
        LOG.info("voidcosmo: %s", note)
    for message in state.voids.warnings():
        state.warn(message)
    _declare_parameters(options, state)
    return state


def _declare_parameters(options: Block, state: State) -> None:
    """Those of the values file stay as they are; the others get the analysis file's priors."""
    runtime = sys.modules.get("cosmosis.runtime")
    if runtime is None or not runtime.LikelihoodPipeline.pipeline_being_set_up:
        return
    pipeline = runtime.LikelihoodPipeline.pipeline_being_set_up[0]
    listed = {p.name.lower(): p for p in pipeline.parameters if p.section.lower() == PARAMETERS}
    for name, prior in state.voids.priors.items():
        shape = ("gaussian", [prior.mean, prior.sd]) if isinstance(prior, Gaussian) else ()
        if name.lower() not in listed:
            ends = (float(prior.min), middle(prior), float(prior.max))
            runtime.register_new_parameter(options, PARAMETERS, name.lower(), *ends, *shape)
        elif shape and isinstance(listed[name.lower()].prior, runtime.prior.UniformPrior):
            state.warn(
                f"{name} has a flat prior in the pipeline, which replaces the Gaussian of "
                f"{state.voids.path}. To keep that, remove {name} from the values file."
            )


def _sampled(block: Block, state: State) -> dict[str, float]:
    voids = state.voids
    for name, value in voids.fixed.items():
        if (PARAMETERS, name) in block and block[PARAMETERS, name] != value:
            state.warn(
                f"{name} in [{PARAMETERS}] has no effect, since {voids.path} fixes it at "
                f"{value:g}. Give it a prior there, or remove it from the values file."
            )
    if missing := [name for name in voids.priors if (PARAMETERS, name) not in block]:
        raise ValueError(
            f"{voids.path} needs {', '.join(missing)}. Add each to [{PARAMETERS}] in the values file."
        )
    return {name: block[PARAMETERS, name] for name in voids.priors}


def _claim(block: Block, name: str, source: str) -> None:
    """CosmoSIS lets a module overwrite another's likelihood, which would then be lost."""
    if (SOURCES, name) in block and block[SOURCES, name] != source:
        raise ValueError(
            f"{block[SOURCES, name]} and {source} both write {name}_like. Put their samples in one "
            "analysis file, or give each module its own `suffix`."
        )
    block[SOURCES, name] = source


def execute(block: Block, state: State) -> int:
    """Write ln L to likelihoods/voids_like, and bsigma8 and fsigma8 to void_parameters."""
    voids, name = state.voids, state.voids.named("voids")
    _claim(block, name, str(voids.path))
    sampled = _sampled(block, state)
    universe = read_universe(block, voids.redshifts, state.warn)
    if universe is None:
        block["likelihoods", f"{name}_like"] = -np.inf
        return 1
    block["likelihoods", f"{name}_like"] = voids.log_likelihood(universe, sampled)
    for derived, value in voids.derived(universe, sampled).items():
        block[PARAMETERS, derived] = value
    return 0
