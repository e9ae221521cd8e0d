"""Do the posteriors hold the truth, on boxes that the calibration never saw?"""

from pathlib import Path

import numpy as np
import stored
from fits import MAIN, Fit, markdown, posterior_of, pull_cells, pull_heads, recover
from haloes import boxes, plans
from haloes import stored as halo_stored
from suite import HELD_OUT, OTHER_SHAPES

import voidcosmo as vc
from voidcosmo.plots.style import colour, panels
from voidcosmo.statistics.counts import Binned

BIAS_ERROR, FREE_BIAS = 0.02, vc.Uniform(1, 4)
JOINT = (*MAIN, "b")
MATTER, DILUTED = {"kind": "matter", "tracers": 2**21}, {"kind": "matter", "tracers": 2**19}
# Each case of matter: which counts, and the options of its sample.
MATTER_CASES = {
    "Matter, z = 0": (MATTER | {"z": 0}, {}),
    "Matter, z = 0.5": (MATTER | {"z": 0.5}, {}),
    "Matter, z = 1": (MATTER | {"z": 1}, {}),
    "Matter / 2, threshold −0.6": ({"kind": "matter", "threshold": -0.6}, {}),
    "Matter / 4, z = 0–1": (DILUTED, {}),
    'Matter, z = 0, with "particle-mesh"': (MATTER | {"z": 0}, {"calibration": "particle-mesh"}),
    "Matter, z = 0, with Vdn": (MATTER | {"z": 0}, {"model": "vdn"}),
}
GALAXY_CASES = {
    "LRG-like": ("LRG",),
    "ELG-like": ("ELG",),
    "Dense": ("dense",),
    "halotools": plans.HALOTOOLS,
}
# A b at the edge of its prior, or beyond, cannot be recovered.
LEAST_FREE_BIAS = 1.1


def fit_matter(name: str, runs: list = HELD_OUT) -> list[Fit]:
    wanted, options = MATTER_CASES[name]
    return [
        recover(
            each.run.name,
            {key: getattr(each.run, key) for key in MAIN},
            posterior_of(vc.Sample(each.binned(), 1, **options), each.run.fixed),
        )
        for each in stored.measured(runs, **wanted)
    ]


def measured_bias(b: float, rng: np.random.Generator) -> vc.Gaussian:
    """A prior as a measurement would give it: off the truth by its own error."""
    return vc.Gaussian(b * (1 + BIAS_ERROR * rng.standard_normal()), BIAS_ERROR * b)


def fit_galaxies(kinds: tuple[str, ...], joint: bool) -> list[Fit]:
    fits, rng = [], np.random.default_rng(0)
    for each in halo_stored.measured(boxes.HELD_OUT):
        if each.kind not in kinds or not each.counts:
            continue
        truth = {"omegam": each.box.omegam, "sigma8": each.box.sigma8}
        if not joint:
            sample = vc.Sample(each.binned(), measured_bias(each.b, rng))
        elif each.stack and each.b > LEAST_FREE_BIAS:
            truth["b"], sample = (
                each.b,
                vc.Sample(each.binned(), FREE_BIAS, correlation=each.correlation()),
            )
        else:
            continue
        fits.append(recover(each.box.name, truth, posterior_of(sample)))
    return fits


def fit_noiseless() -> list[Fit]:
    """Counts that equal the model, for every third sample: their pulls are the posterior's own skew."""
    fits = []
    for each in [sample for sample in halo_stored.measured(boxes.HELD_OUT) if sample.counts][::3]:
        counts, bias = each.binned(), vc.Gaussian(each.b, BIAS_ERROR * each.b)
        truth = {"omegam": each.box.omegam, "sigma8": each.box.sigma8}
        posterior = posterior_of(vc.Sample(counts, bias))
        point = [truth.get(name) or prior.mean for name, prior in posterior.priors.items()]
        expected = posterior.likelihood.expected(*posterior.at(np.array([point]))).counts[0]
        exact = Binned(counts.edges, expected, counts.counted, counts.record)
        fits.append(recover(each.box.name, truth, posterior_of(vc.Sample(exact, bias))))
    return fits


def draw(rows: dict[str, dict[str, list[Fit]]], path: Path) -> None:
    """Each box's mean pull, kind by kind."""
    labels = [f"{case}{note}" for note, cases in rows.items() for case in cases]
    groups = [(n, fits) for n, cases in enumerate(rows.values()) for fits in cases.values()]
    figure, (axes,) = panels(9, 0.36 * len(labels) + 0.9, 1, 3, sharey=True)
    for panel, name, symbol in zip(
        axes, JOINT, (r"$\Omega_\mathrm{m}$", r"$\sigma_8$", "$b$"), strict=True
    ):
        panel.axvspan(-0.4, 0.4, color="0.92", lw=0)
        panel.axvline(0, color="k", lw=0.8)
        for row, (group, fits) in enumerate(groups):
            if name not in fits[0].found:
                continue
            truth, mean, error = np.array([fit.found[name] for fit in fits]).T
            pulls, names = (mean - truth) / error, np.array([fit.box for fit in fits])
            means = [pulls[names == box].mean() for box in np.unique(names)]
            panel.plot(
                pulls, np.full(len(pulls), row - 0.2), "|", ms=5, color=colour(group), alpha=0.5
            )
            spread = np.std(means, ddof=1) / len(means) ** 0.5
            panel.errorbar(
                np.mean(means), row + 0.15, xerr=spread, fmt="o", ms=4, color=colour(group)
            )
        panel.set(xlabel=f"pull of {symbol}")
    axes[0].set_yticks(range(len(labels)), labels)
    axes[0].invert_yaxis()
    vc.plots.save(figure, path)


def tables(images: Path, surveys: dict[bool, list[Fit]]) -> dict[str, str]:
    """`surveys` holds the mock surveys' fits, without the correlation and with it."""
    matter = {name: fit_matter(name) for name in MATTER_CASES}
    known, joint = (
        {name: fit_galaxies(kinds, free) for name, kinds in GALAXY_CASES.items()}
        | {"Mock surveys": surveys[free]}
        for free in (False, True)
    )
    drawn = {name: matter[name] for name in list(matter)[:3]}
    draw({"": drawn, ", $b$ known": known, ", $b$ free": joint}, images / "recovery.png")
    shapes = [
        [", ".join(f"{k} = {v}" for k, v in run.fixed.items()), case]
        + ["{1:.3f} ± {2:.3f}".format(*fit.found[name]) for name in MAIN]
        for run in OTHER_SHAPES for case in ("Matter, z = 0", "Matter, z = 0.5")
        for fit in fit_matter(case, [run])
    ]  # fmt: skip

    def table(cases: dict[str, list[Fit]], names: tuple[str, ...]) -> str:
        rows = [[case, *pull_cells(fits, names)] for case, fits in cases.items()]
        return markdown(["Sample", *pull_heads(names)], rows)

    return {
        "matter": table(matter, MAIN),
        "galaxies": table(known | {"The model itself, with no noise": fit_noiseless()}, MAIN),
        "joint": table(joint, JOINT),
        "shapes": markdown(["Box", "Sample", "Ω_m", "σ_8"], shapes),
    }
