"""Do the 68% and 95% intervals cover the truth as often as they claim, on synthetic counts?"""

import numpy as np
from fit_calibration import DATA
from fits import MAIN, analysis, markdown, weighted_draws
from suite import DEMO

import voidcosmo as vc

# Tracer density, bias and redshift.
SETUPS = {
    "Matter": (2**21 / 512**3, 1.0, 0.0),
    "Galaxies": (4e5 / 512**3, vc.Gaussian(1.97, 0.05), 0.5),
}


def truth_ranks(setup: str, sets: int, seed: int = 0) -> np.ndarray:
    """For each data set, the posterior probability below the true Ω_m and σ_8.

    The truth is drawn from the calibration's range, and the bias, s and the calibration's own
    error from their priors.
    """
    density, b, redshift = SETUPS[setup]
    rng, edges = np.random.default_rng(seed), 3 * density ** (-1 / 3) * np.exp(0.1 * np.arange(15))
    calibration = vc.Calibration.load(DATA / "toy_galaxies.json")

    def fit_to(counts: np.ndarray) -> vc.Analysis:
        data = vc.Counts(edges, counts, volume=512**3, redshift=redshift, tracer_density=density)
        return analysis(DEMO, vc.Sample(data, b, calibration=calibration))

    maker = fit_to(np.ones(14))
    truths = maker.prior_transform(rng.random((sets, len(maker.names))))
    truths[:, :2] = rng.uniform((0.22, 0.68), (0.42, 0.95), (sets, 2))
    ranks = []
    for truth, counts in zip(
        truths, maker.likelihood.simulate(maker.expected(truths), rng)[0], strict=True
    ):
        points, weights = weighted_draws(fit_to(counts), rng.integers(2**31))
        ranks.append(weights @ (points[:, :2] < truth[:2]))
    return np.array(ranks)


def covered(ranks: np.ndarray, level: float) -> np.ndarray:
    return (np.abs(ranks - 0.5) < level / 2).mean(axis=0)


def tables(sets: int = 300) -> dict[str, str]:
    rows = []
    for setup in SETUPS:
        ranks = truth_ranks(setup, sets)
        rows.append(
            [
                setup,
                str(sets),
                *(
                    f"{covered(ranks, level)[n]:.1%}"
                    for n in range(len(MAIN))
                    for level in (0.683, 0.95)
                ),
            ]
        )
    return {
        "coverage": markdown(
            ["Tracers", "Data sets", "Ω_m, 68%", "Ω_m, 95%", "σ_8, 68%", "σ_8, 95%"], rows
        )
    }
