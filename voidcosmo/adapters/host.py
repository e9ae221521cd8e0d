"""What the adapters share."""

from ..jobs.analysis import Analysis
from ..likelihood.likelihood import Likelihood
from ..likelihood.priors import Prior
from ..support.files import PathLike

# In h/Mpc: enough for σ(R) down to 1 Mpc/h.
K_MAX = 10.0


def likelihood_of(path: PathLike) -> Likelihood:
    """The void likelihood of an analysis file. Its cosmology and extra priors are the host's job."""
    return Analysis.from_file(path).likelihood


def nuisance_priors(likelihood: Likelihood) -> dict[str, Prior]:
    return {
        name: value for name, value in likelihood.parameters.items() if isinstance(value, Prior)
    }
