"""A posterior in a few thousand points, for when there are hundreds to fit.

This is adaptive multiple importance sampling (Cornuet et al. 2012), with a likelihood that is
tempered until the proposals have found it. Each proposal is Student's t, in coordinates that
straighten the posterior's ridge. Every point that was ever drawn counts.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...support.checks import Array
from .convergence import burn_in
from .coordinates import learn_coordinates
from .posterior import Posterior
from .sampler import Sampler, run_chain

# The points of each round, and the effective number that a proposal is learnt from, at least.
ROUND, LEARNT_FROM = 384, 100
MOST_ROUNDS = 60
# Of the proposals. Their tails must be heavier than the posterior's.
DEGREES_OF_FREEDOM = 6
POWERS = np.geomspace(1, 1e-9, 150)
SHARES = (0.025, 0.15865, 0.5, 0.84135, 0.975)


@dataclass(frozen=True)
class Estimate:
    """One parameter's posterior. The intervals are central."""

    mean: float
    sd: float
    median: float
    interval68: tuple[float, float]
    interval95: tuple[float, float]

    @classmethod
    def of(cls, x: Array, weights: Array) -> "Estimate":
        """From points whose weights add up to one."""
        mean, order = float(weights @ x), np.argsort(x)
        below = weights[order].cumsum() - weights[order] / 2
        low2, low, median, high, high2 = np.interp(SHARES, below, x[order]).tolist()
        sd = float(np.sqrt(weights @ (x - mean) ** 2))
        return cls(mean, sd, median, (low, high), (low2, high2))


@dataclass(frozen=True, eq=False)
class QuickFit:
    """Weighted points of a posterior.

    Attributes
    ----------
    estimates : of each sampled parameter, and each derived one that varies.
    points, weights : (n, parameter) and (n,). The weights add up to one.
    best : the point of highest posterior among them.
    evaluations : how many points the likelihood was given.
    """

    estimates: dict[str, Estimate]
    points: Array
    weights: Array
    best: Array
    evaluations: int


def _normalised(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def _effective(weights: Array) -> float:
    return float(1 / (weights @ weights))


class _Proposal:
    """Student's t, shaped like some points."""

    def __init__(self, points: Array, posterior: Posterior) -> None:
        self.coordinates = learn_coordinates(points, posterior.priors)
        self.shape = stats.multivariate_t(np.zeros(points.shape[1]), df=DEGREES_OF_FREEDOM)

    def draw(self, rng: np.random.Generator) -> Array:
        return self.coordinates.restore(self.shape.rvs(ROUND, rng).reshape(ROUND, -1))

    def log_density(self, points: Array) -> Array:
        coordinates = self.coordinates
        stretch = np.log(coordinates.scale * coordinates.widths).sum()
        straight = self.shape.logpdf(coordinates.straighten(points))
        return straight - stretch - coordinates.log_jacobian(points)


class _Pool:
    """The points so far that have any likelihood, and the density of the mixture that drew them."""

    def __init__(self, posterior: Posterior, rng: np.random.Generator) -> None:
        self.posterior, self.evaluations = posterior, 0
        self.proposals: list[_Proposal] = []
        self.points = np.empty((0, len(posterior.names)))
        self.log_likelihood = self.log_prior = self.log_mixture = np.empty(0)
        self._add(posterior.prior_transform(rng.random((ROUND, len(posterior.names)))))

    def _add(self, points: Array) -> None:
        points = points[np.isfinite(self.posterior.log_prior(points))]
        self.evaluations += len(points)
        likelihood = self.posterior.log_likelihood(points)
        possible = np.isfinite(likelihood)
        if not possible.any():
            return
        points = points[possible]
        mixture = prior = self.posterior.log_prior(points)
        for proposal in self.proposals:
            mixture = np.logaddexp(mixture, proposal.log_density(points))
        self.points = np.concatenate([self.points, points])
        self.log_likelihood = np.append(self.log_likelihood, likelihood[possible])
        self.log_prior = np.append(self.log_prior, prior)
        self.log_mixture = np.append(self.log_mixture, mixture)

    def weights(self, power: float = 1.0) -> Array:
        """For the prior times this power of the likelihood."""
        return _normalised(power * self.log_likelihood + self.log_prior - self.log_mixture)

    def grow(self, rng: np.random.Generator) -> None:
        """Draw a round from the nearest thing to the posterior that enough points describe."""
        for power in POWERS:
            weights = self.weights(power)
            if _effective(weights) >= LEARNT_FROM:
                break
        rows = rng.choice(len(weights), 1000, p=weights)
        proposal = _Proposal(self.points[rows], self.posterior)
        self.proposals.append(proposal)
        self.log_mixture = np.logaddexp(self.log_mixture, proposal.log_density(self.points))
        self._add(proposal.draw(rng))


def _summarise(
    posterior: Posterior, points: Array, weights: Array, log_posterior: Array, evaluations: int
) -> QuickFit:
    best = points[log_posterior.argmax()]
    counts = weights > 1e-4 * weights.max()
    points, weights = points[counts], weights[counts] / weights[counts].sum()
    columns = dict(zip(posterior.names, points.T, strict=True))
    for name, x in posterior.derived(points).items():
        if np.ptp(x) > 1e-12 * np.abs(x).max():
            columns[name] = x
    estimates = {name: Estimate.of(x, weights) for name, x in columns.items()}
    return QuickFit(estimates, points, weights, best, evaluations)


def _by_emcee(posterior: Posterior, seed: int, spent: int) -> QuickFit:
    chain = run_chain(posterior, Sampler(seed), 0, None, {}, False)
    burn = burn_in(chain.points)
    points = chain.points[burn:].reshape(-1, len(posterior.names))
    weights = np.full(len(points), 1 / len(points))
    values = chain.log_posterior[burn:].ravel()
    return _summarise(posterior, points, weights, values, spent + chain.log_posterior.size)


def quick_fit(posterior: Posterior, seed: int = 0, effective: int = 1000) -> QuickFit:
    """Sample until the points are worth `effective` independent ones. Nothing is written.

    A mean is then known to sd/√effective. A posterior that defeats this method is given to emcee.
    """
    rng = np.random.default_rng(seed)
    pool = _Pool(posterior, rng)
    for _ in range(MOST_ROUNDS if len(pool.points) > LEARNT_FROM / 2 else 0):
        pool.grow(rng)
        if _effective(weights := pool.weights()) >= effective:
            values = pool.log_likelihood + pool.log_prior
            return _summarise(posterior, pool.points, weights, values, pool.evaluations)
    return _by_emcee(posterior, seed, pool.evaluations)
