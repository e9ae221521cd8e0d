"""The warnings: when a posterior should not be trusted, and what to do about it."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..calibration.calibration import MATCHED_SETTINGS, Calibration
from ..likelihood.priors import Uniform
from ..likelihood.sample import Sample
from ..statistics.counts import LEAST_SEPARATIONS
from ..statistics.sharing import share_volume
from ..support.checks import Array
from ..theory.cosmology import PARAMETERS
from ..theory.universe import Universe
from .checkpoint import Chain
from .posterior import Posterior
from .sampling import LENGTHS, autocorrelation, is_converged

Finding = tuple[str, str]
MAIN = ("omegam", "sigma8")
POOR_FIT = 0.005
# A posterior this wide, against its prior, has learnt little.
PRIOR_WIDTH = 0.8
# The posterior density at a prior's edge, against its peak, above which the edge cuts it.
EDGE_HEIGHT = 0.4
RECALIBRATE = "Calibrate on your own mocks with voidcosmo calibrate"


def _outside(values: Array, ends: Sequence[float], slack: float = 0.0) -> Array:
    return (values < ends[0] - slack - 1e-9) | (values > ends[1] + slack + 1e-9)


def _data_range(sample: Sample, calibration: Calibration, weights: Array) -> Iterator[str]:
    record, valid = sample.binned.record, calibration.valid
    for name in MATCHED_SETTINGS:
        if record.settings[name] != calibration.settings[name]:
            yield f"{name} is {record.settings[name]!r}, not {calibration.settings[name]!r}"
    quantities = {
        "threshold": (np.full(len(weights), record.threshold), 0.01),
        "redshift": (np.array(record.region.redshifts), 0.1),
        "density": (np.array(record.region.densities), 0.0),
    }
    for name, (values, slack) in quantities.items():
        ends = np.array(valid[name]) * ((1 / 1.25, 1.25) if name == "density" else 1)
        if weights[beyond := _outside(values, ends, slack)].sum() > 0.1 * weights.sum():
            yield (
                f"the {name} is {np.median(values[beyond]):.3g}, outside "
                f"{valid[name][0]:.3g} to {valid[name][1]:.3g}"
            )
    least = max(valid["radius"][0], LEAST_SEPARATIONS * record.region.separations.min())
    if sample.edges[0] < 0.95 * least:
        yield f"the bins start at {sample.edges[0]:.3g} Mpc/h, below {least:.3g}"


def calibration_findings(posterior: Posterior, points: Array) -> Iterator[Finding]:
    likelihood, values = posterior.likelihood, posterior.values(points)
    centre = posterior.values(np.median(points, axis=0)[None])
    universe = Universe.interpolated(posterior.emulator(), centre)
    for n, (sample, prediction) in enumerate(
        zip(likelihood.samples, likelihood.predictions, strict=True)
    ):
        subject = f"Sample {likelihood.labels[n]}" if len(likelihood.samples) > 1 else "The sample"
        if (calibration := sample.calibration) is None:
            yield (
                "uncalibrated",
                (
                    f"{subject} is fitted with the {sample.model} model, which is not calibrated. On "
                    "simulations, textbook models miss sigma8 by many times their error, even when the "
                    'fit looks good. Use model = "calibrated" for any constraint that you will quote.'
                ),
            )
            continue
        shares = (prediction.weights.sum(axis=2) * sample.counts).sum(axis=1)
        reasons = list(_data_range(sample, calibration, shares))
        for name in PARAMETERS:
            # The main parameters' tails often pass the range, and that does no harm.
            if (share := _outside(values[name], calibration.valid[name]).mean()) > (
                0.84 if name in MAIN else 0.25
            ):
                low, high = calibration.valid[name]
                where = (
                    f"{share:.0%} of the posterior of {name}"
                    if name in posterior.names
                    else f"{name} = {values[name][0]:g}"
                )
                reasons.append(f"{where} is outside {low:.3g} to {high:.3g}")
        tracers = likelihood.tracers(n, centre)
        if _outside(tracers["b"], calibration.valid["b"], 0.2).any():
            reasons.append(
                "b is {:.3g}, outside {:.3g} to {:.3g}".format(
                    tracers["b"][0], *calibration.valid["b"]
                )
            )
        heights = calibration.multiplicity.variables(
            prediction.scale(universe, tracers, True, 2)[0]
        )["n"]
        by_bin = np.median(heights.reshape(prediction.weights.shape), axis=(0, 2))
        if (
            sample.counts[_outside(by_bin, calibration.valid["nu"], 0.1)].sum()
            > 0.1 * sample.counts.sum() + 3
        ):
            reasons.append(
                "many voids have a height nu outside {:.2g} to {:.2g}".format(
                    *calibration.valid["nu"]
                )
            )
        if reasons:
            yield (
                "outside-calibration",
                (
                    f"{subject} is outside its calibration: {'; '.join(reasons)}. The result may be "
                    f"biased. {RECALIBRATE}, or keep within these limits."
                ),
            )


def predictive_p(posterior: Posterior, points: Array, rng: np.random.Generator) -> float:
    """How often counts drawn from the posterior fit worse than the real ones do."""
    likelihood = posterior.likelihood
    expected = posterior.expected(points[rng.choice(len(points), 1000)])

    def misfit(data: Sequence[Array]) -> Array:
        perfect = sum(
            s.noise.log_likelihood(d, d) for s, d in zip(likelihood.samples, data, strict=True)
        )
        return perfect - likelihood.marginalised(expected, data)[0]

    real = misfit([sample.counts for sample in likelihood.samples])
    return float(np.mean(misfit(likelihood.simulate(expected, rng)) >= real))


def _set_by_bias(posterior: Posterior, points: Array) -> list[str]:
    """The tracers' parameters, if their priors are what limits sigma8."""
    nuisance = [name for name in posterior.names if name not in PARAMETERS]
    if "sigma8" not in posterior.names or not nuisance:
        return []
    target = np.log(points[:, posterior.names.index("sigma8")])
    columns = np.c_[
        np.ones(len(points)), points[:, [posterior.names.index(name) for name in nuisance]]
    ]
    explained = 1 - np.var(
        target - columns @ np.linalg.lstsq(columns, target, rcond=None)[0]
    ) / np.var(target)
    free = all(
        isinstance(posterior.priors.get(roles["b"]), Uniform)
        for roles in posterior.likelihood.roles
    )
    # With measured priors, a tight sigma8 is a result even if they set most of its error.
    return nuisance if explained > (0.3 if free else 0.8) and (free or target.std() > 0.25) else []


def prior_findings(posterior: Posterior, points: Array) -> Iterator[Finding]:
    by_bias = _set_by_bias(posterior, points)
    for (name, prior), x in zip(posterior.priors.items(), points.T, strict=True):
        flat = x.std() > PRIOR_WIDTH * prior.sd
        if name == "sigma8" and by_bias:
            yield (
                "prior-dominated",
                (
                    f"sigma8 is set by the priors on {', '.join(by_bias)}, not by the voids: counts fix "
                    "only a product of sigma8 and bias. Do not quote it. Measure b from other data, "
                    "and calibrate s on mocks."
                ),
            )
        elif flat and (name in MAIN or (name in PARAMETERS and isinstance(prior, Uniform))):
            yield (
                "prior-dominated",
                (
                    f"{name} is set by its prior: the posterior is {x.std() / prior.sd:.0%} as wide. "
                    "Do not quote it as a measurement. Add data that constrain it, or fix it."
                ),
            )
        low, high = max(prior.min, x.mean() - 4 * x.std()), min(prior.max, x.mean() + 4 * x.std())
        heights = np.histogram(x, 16, (low, high))[0]
        for end, reached, height, other in [
            (prior.min, low, *heights[[0, -1]]),
            (prior.max, high, *heights[[-1, 0]]),
        ]:
            level = flat and height < 2 * other
            if (
                end == reached
                and height > EDGE_HEIGHT * heights.max()
                and not level
                and (name, end) != ("mnu", 0)
            ):
                yield (
                    "prior-edge",
                    (
                        f"The posterior of {name} runs into its prior's edge at {end:g}, so its mean "
                        "and error depend on that edge. Widen the prior."
                    ),
                )


def find_warnings(
    posterior: Posterior, chains: list[Chain], points: Array, p_value: float
) -> list[dict[str, str]]:
    found = [*calibration_findings(posterior, points), *prior_findings(posterior, points)]
    if p_value < POOR_FIT:
        found.append(
            (
                "poor-fit",
                (
                    f"The model fits the counts poorly (posterior predictive p = {p_value:.3f}). Look at the "
                    "residuals, and check the bias, redshift, units and priors."
                ),
            )
        )
    if unsettled := [chain.points for chain in chains if not is_converged(chain.points)]:
        found.append(("not-converged", (
            f"The chain has not converged: it has {len(unsettled[0])} steps, and needs {LENGTHS} "
            f"autocorrelation times of at least {autocorrelation(unsettled[0]):.0f}. Remove steps, "
            "or raise it; if it was not set, narrow the priors."
        )))  # fmt: skip
    named = zip(posterior.likelihood.labels, posterior.samples, strict=True)
    for (first, a), (second, b) in itertools.combinations(named, 2):
        same = (
            a.counts.sum() > 30
            and np.array_equal(a.counts, b.counts)
            and np.array_equal(a.edges, b.edges)
        )
        if same or share_volume(a.voids, b.voids):
            found.append(("shared-volume", (
                f"Samples {first} and {second} share a volume, but are counted as independent, so "
                "the errors are too small. Keep one of them, or split the volume between them."
            )))  # fmt: skip
    return [{"kind": kind, "message": message} for kind, message in found]
