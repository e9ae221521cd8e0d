"""A prior from another analysis's chain."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import chi2

from ..inference.runs.any_chain import AnyChain, read_any_chain
from ..inference.runs.loading import FOREIGN_BURN_IN, find_root
from ..likelihood.priors import CorrelatedGaussian
from ..support.checks import Array, naming, notice
from ..support.reading import PathLike
from ..theory.boltzmann import NEUTRINO_MASS
from ..theory.cosmology import DENSITIES, LIMITS

# A chain is far from Gaussian beyond this skewness or excess kurtosis of a parameter, or if the
# Gaussian's 95% region misses that share by this much; each on top of three standard errors.
SKEWNESS, KURTOSIS, COVERAGE = 0.5, 0.8, 0.02
LEAST_SAMPLES = 50


def chain_files(root: PathLike) -> list[Path]:
    """The files under a chain's root, which a run that reads them must not replace."""
    root = find_root(root)
    if root.is_file():
        return [root]
    beside = sorted(root.parent.iterdir()) if root.parent.is_dir() else []
    own = [path for path in beside if path.is_file() and path.name.startswith(root.name)]
    endings = [path.name.removeprefix(root.name) for path in own]
    return [
        path
        for path, ending in zip(own, endings, strict=True)
        if ending in (".paramnames", ".ranges", ".summary.json", ".updated.yaml")
        or (ending.endswith(".txt") and not ending.removesuffix(".txt").strip("._0123456789"))
    ]


def _column(chain: AnyChain, name: str) -> Array:
    """A parameter that the chain holds, or that follows from those that it holds."""
    found = chain.cosmology()
    if name in LIMITS and name in found:
        return found[name]
    if name not in LIMITS and (own := chain.name_of(name)):
        return chain.columns[own]
    if name == "S8" and {"omegam", "sigma8"} <= set(found):
        return found["sigma8"] * np.sqrt(found["omegam"] / 0.3)
    if name in DENSITIES and set(DENSITIES[name]) <= set(found):
        if name == "H0":
            return 100 * found["h"]
        if name == "omch2":
            matter = (found["omegam"] - found["omegab"]) * found["h"] ** 2
            return matter - found.get("mnu", 0.0) / NEUTRINO_MASS
        return found[DENSITIES[name][0]] * found["h"] ** 2
    held = ", ".join(list(chain.columns)[:30])
    raise ValueError(f"the chain has no {name}, nor all that it follows from. It has {held}.")


def _departures(prior: CorrelatedGaussian, points: Array, weights: Array) -> list[str]:
    """The ways in which the points are plainly not from this Gaussian."""
    noise, offsets = 3 * np.sqrt(weights @ weights), points - prior.mean
    scaled = offsets / np.sqrt(np.diag(prior.covariance))
    found = []
    for name, column in zip(prior.names, scaled.T, strict=True):
        if abs(skewness := weights @ column**3) > SKEWNESS + noise * 6**0.5:
            found.append(f"{name} has a skewness of {skewness:.1f}")
        elif abs(kurtosis := weights @ column**4 - 3) > KURTOSIS + noise * 24**0.5:
            found.append(f"{name} has an excess kurtosis of {kurtosis:.1f}")
    distances = (offsets * np.linalg.solve(prior.covariance, offsets.T).T).sum(axis=1)
    inside = weights @ (distances < chi2.ppf(0.95, len(prior.names)))
    if not found and abs(inside - 0.95) > COVERAGE + noise * (0.95 * 0.05) ** 0.5:
        found.append(f"the Gaussian's 95% region holds {inside:.0%} of it")
    return found


def prior_from_chain(names: Sequence[str], root: PathLike) -> CorrelatedGaussian:
    """The Gaussian with the mean and covariance of `names` in a chain.

    The chain is ours, Cobaya's, GetDist's or CosmoSIS's. Another sampler's loses its first 30%.
    """
    if isinstance(names, str) or not names or not all(isinstance(name, str) for name in names):
        raise ValueError('a prior from a chain needs names, such as ["omegam", "H0"]')
    chain = read_any_chain(root, FOREIGN_BURN_IN)
    with naming(root):
        points = np.column_stack([_column(chain, "w" if n == "w0" else n) for n in names])
        if not (np.isfinite(points).all() and np.isfinite(chain.weights).all()):
            raise ValueError("the chain holds NaN or infinity. Remove those rows.")
        if chain.weights.sum() ** 2 <= LEAST_SAMPLES * (chain.weights @ chain.weights):
            raise ValueError(f"a covariance needs over {LEAST_SAMPLES} samples. Run it for longer.")
        for name, column in zip(names, points.T, strict=True):
            if np.ptp(column) <= 1e-9 * np.abs(column).max():
                raise ValueError(f"{name} is fixed in this chain. Remove it from names.")
        weights = chain.weights / chain.weights.sum()
        covariance = np.atleast_2d(np.cov(points.T, aweights=weights))
        if np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(points.T))).min() < 1e-8:
            raise ValueError(f"one of {', '.join(names)} follows from the others. Remove it.")
        prior = CorrelatedGaussian(names, weights @ points, covariance)
    if departures := _departures(prior, points, weights):
        notice(
            f"{root} is far from Gaussian: {'; '.join(departures)}. The prior keeps only its mean "
            "and covariance. For the whole of it, combine the likelihoods in Cobaya."
        )
    return prior
