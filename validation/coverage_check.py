"""Do the 68% and 95% intervals cover the truth as often as they claim, on synthetic counts?"""

import numpy as np
from fits import MAIN, markdown, posterior_of, weighted_draws
from numpy.typing import NDArray

import voidcosmo as vc
from voidcosmo.inference.sampling.posterior import Posterior

# Tracer density, bias, redshift, the box's side, and the first bin's edge in mean separations.
SETUPS = {
    "Matter": (2**21 / 512**3, 1.0, 0.0, 512, 3),
    "Galaxies": (4e-4, vc.Gaussian(2, 0.04), 0.5, 1000, 2),
    "Galaxies, about 15 voids": (4e-4, vc.Gaussian(2, 0.04), 0.5, 300, 2),
}
BINS = 16


def truth_ranks(setup: str, sets: int, seed: int = 0) -> NDArray:
    """For each data set, the posterior probability below the true Ω_m and σ_8.

    The truth is drawn from the calibration's range, and the bias, s and the model's own errors
    from their priors.
    """
    density, b, redshift, side, first = SETUPS[setup]
    rng, edges = (
        np.random.default_rng(seed),
        first * density ** (-1 / 3) * np.exp(0.1 * np.arange(BINS + 1)),
    )

    def fit_to(counts: NDArray) -> Posterior:
        where = {"volume": side**3, "redshift": redshift, "tracer_density": density}
        return posterior_of(vc.Sample(vc.Counts(edges, counts, threshold=-0.7, **where), b))

    maker = fit_to(np.ones(BINS))
    truths = maker.prior_transform(rng.random((sets, len(maker.names))))
    truths[:, :2] = rng.uniform((0.22, 0.68), (0.42, 0.95), (sets, 2))
    ranks = []
    for truth in truths:
        expected = maker.likelihood.expected(*maker.at(truth[None]))
        # The exclusion follows the counts, so it is set from those that are expected.
        likelihood = fit_to(np.rint(expected.counts[0] + np.eye(BINS)[0] / 2)).likelihood
        counts = likelihood.counting.simulate(likelihood.expected(*maker.at(truth[None])), rng)[0]
        points, weights = weighted_draws(fit_to(counts), rng.integers(2**31))
        ranks.append(weights @ (points[:, :2] < truth[:2]))
    return np.array(ranks)


def covered(ranks: NDArray, level: float) -> NDArray:
    return (np.abs(ranks - 0.5) < level / 2).mean(axis=0)


def tables(sets: int = 150) -> dict[str, str]:
    rows = []
    for setup in SETUPS:
        ranks = truth_ranks(setup, sets)
        shares = [covered(ranks, level)[n] for n in range(len(MAIN)) for level in (0.683, 0.95)]
        rows.append([setup, str(sets), *(f"{share:.0%}" for share in shares)])
    heads = ["Tracers", "Data sets", "Ω_m, 68%", "Ω_m, 95%", "σ_8, 68%", "σ_8, 95%"]
    return {"coverage": markdown(heads, rows)}
