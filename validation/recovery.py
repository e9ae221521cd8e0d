"""Do the posteriors of the held-out boxes hold the truth?"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from fits import (
    EFFECTIVE_POINTS,
    KNOWN,
    MAIN,
    SYMBOLS,
    Fit,
    estimates_of,
    markdown,
    posterior_of,
    pull_cells,
    pull_heads,
    pulls_of,
    signed,
)
from matplotlib.figure import Figure
from suite.boxes import FAR, HELD_OUT, NEAR, SHARED, Box
from suite.plans import HALOTOOLS, STANDARD
from suite.store import SURVEYS, Measured, is_measured, measured

import voidcosmo as vc
from voidcosmo.inference.diagnostics.calibration_warnings import calibration_findings
from voidcosmo.inference.diagnostics.tension import tension_findings
from voidcosmo.inference.sampling.importance import quick_fit
from voidcosmo.likelihood.asimov import asimov_samples

GROUPS = {
    "LRG-like": ("LRG", *STANDARD),
    "ELG-like": ("ELG",),
    "Dense": ("dense",),
    "halotools": HALOTOOLS,
    "Matter": ("matter",),
}
# The ways of fitting: counts alone, all statistics, and all of them with b free.
WAYS = {"counts": MAIN, "joint": MAIN, "free": (*MAIN, "b")}
FREE_BIAS = vc.Uniform(1, 4)
# Samples with fewer voids are not fitted, and stacks of fewer cores are left out.
FEWEST_VOIDS, FEWEST_CORES = 10, 100


@dataclass(frozen=True)
class Case:
    sample: Measured
    way: str
    fit: Fit


def sample_of(sample: Measured, b: object, joint: bool, **options: str) -> vc.Sample:
    counts = sample.binned().opened(vc.Calibration.load().open_bin)
    return vc.Sample(
        counts, b, matter=sample.is_matter, redshift_error=sample.redshift_error,
        correlation=sample.correlation() if joint else None, **options,
    )  # fmt: skip


def known_bias(b: float, rng: np.random.Generator) -> vc.Gaussian:
    """A prior whose centre is as far off as its width says."""
    return vc.Gaussian(b * (1 + KNOWN * rng.standard_normal()), KNOWN * b)


def _ways(sample: Measured) -> Iterator[str]:
    if sample.binned().counts.sum() >= FEWEST_VOIDS:
        yield "counts"
        if sample.stack and sample.stack["cores"] >= FEWEST_CORES:
            yield "joint"
            # Nearer the prior's end, the prior would decide.
            if sample.axis is not None and 1.3 < sample.b < 3.4:
                yield "free"


def fit_sample(sample: Measured, way: str, b: object, rng: np.random.Generator) -> Fit:
    box, own = sample.box, sample_of(sample, FREE_BIAS if way == "free" else b, way != "counts")
    posterior = posterior_of(box, [own], box.redshifts)
    found, warnings = quick_fit(posterior, effective=EFFECTIVE_POINTS), []
    if way == "joint":
        points = rng.choice(found.points, EFFECTIVE_POINTS, p=found.weights)
        findings = [
            *calibration_findings(posterior, points),
            *tension_findings(posterior, found.best),
        ]
        warnings = [kind for kind, _ in findings]
    return Fit(box.name, box.cosmology | {"b": sample.b}, found.estimates, tuple(warnings))


def fit_box(box: Box) -> list[Case]:
    cases, rng = [], np.random.default_rng(box.seed)
    for sample in measured([box]):
        b = 1.0 if sample.is_matter else known_bias(sample.b, rng)
        cases += [Case(sample, way, fit_sample(sample, way, b, rng)) for way in _ways(sample)]
    return cases


def fit_noiseless(way: str) -> Fit:
    """The model's own counts and multipoles, for the first LRG-like sample: the pull from skew alone."""
    sample = next(sample for sample in measured(HELD_OUT[:1]) if sample.kind == "plain")
    box, b = sample.box, FREE_BIAS if way == "free" else vc.Gaussian(sample.b, KNOWN * sample.b)
    real = posterior_of(box, [sample_of(sample, b, way != "counts")], box.redshifts)
    truth = box.cosmology | {"b": sample.b}
    point = [truth.get(name) or prior.mean for name, prior in real.priors.items()]
    samples = asimov_samples(real.likelihood, *real.at(np.array([point])), way != "counts")
    return Fit(box.name, truth, estimates_of(posterior_of(box, samples, box.redshifts)))


def by_group(cases: list[Case], way: str) -> dict[str, list[Fit]]:
    """The groups that have fits from at least two boxes."""
    groups = {
        label: [case.fit for case in cases if case.way == way and case.sample.kind in kinds]
        for label, kinds in GROUPS.items()
    }
    groups["With w_0, w_a or m_ν"] = [
        case.fit for case in cases if case.way == way and case.sample.box.cosmology != SHARED
    ]
    return {label: fits for label, fits in groups.items() if len({fit.box for fit in fits}) > 1}


def fit_together(kind: str, way: str) -> Fit:
    """One kind of galaxy in all the boxes that share a cosmology, with one b for each redshift."""
    boxes = [box for box in HELD_OUT if box.cosmology == SHARED and is_measured(box)]
    every = [sample for sample in measured(boxes) if sample.kind == kind]
    samples = []
    for z in (NEAR[0], FAR[0]):
        own = [sample for sample in every if sample.z == z]
        b = float(np.mean([sample.b for sample in own]))
        prior = FREE_BIAS if way == "free" else vc.Gaussian(b, KNOWN * b)
        words = {"tracer": f"z{100 * z:.0f}", "population": kind}
        samples += [sample_of(s, prior, way != "counts", name=s.box.name, **words) for s in own]
    posterior = posterior_of(boxes[0], samples, (NEAR[0], FAR[0]))
    return Fit(f"{len(boxes)}", SHARED, estimates_of(posterior))


def together_table() -> str:
    words = {"counts": "Counts", "joint": "All three", "free": "All three, b free"}
    fits = {(kind, way): fit_together(kind, way) for kind in STANDARD for way in WAYS}
    rows = [[kind, words[way], fit.box, *map(fit.cell, MAIN)] for (kind, way), fit in fits.items()]
    return markdown(["Galaxies", "Statistics", "Boxes", "Ω_m (0.31)", "σ_8 (0.81)"], rows)


def alarms_table(cases: list[Case]) -> str:
    audited = [sample for sample in measured(HELD_OUT) if sample.findings is not None]
    joint = [case.fit for case in cases if case.way == "joint"]
    raised = Counter(kind for fit in joint for kind in set(fit.warnings))
    counts = {
        "`selection`, in boxes": (sum(bool(sample.findings) for sample in audited), len(audited))
    }
    surveys = [vc.read_voids(path).record for path in SURVEYS.glob("*.txt")]
    counts["`selection`, in mock surveys"] = (
        sum(bool(own.findings) for own in surveys),
        len(surveys),
    )
    counts |= {
        f"`{kind}`": (raised[kind], len(joint)) for kind in ("tension", "outside-calibration")
    }
    rows = [[kind, str(n), str(total), f"{n / total:.1%}"] for kind, (n, total) in counts.items()]
    return markdown(["Warning", "Raised", "Sound samples", "Rate"], rows)


def _typeset(label: str) -> str:
    return re.sub(r"\w_\w", r"$\g<0>$", label)


def draw(cases: list[Case], path: Path) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    labels = list(by_group(cases, "counts"))
    for axes, name in zip(figure.subplots(1, 2, sharey=True), MAIN, strict=True):
        axes.axvspan(-0.3, 0.3, color="0.9")
        for offset, way, words in [(-0.17, "counts", "counts alone"), (0.17, "joint", "jointly")]:
            colour = f"C{int(way == 'counts')}"
            for label, fits in by_group(cases, way).items():
                pulls, row = pulls_of(fits, name), labels.index(label) + offset
                axes.plot(pulls.values, 0 * pulls.values + row, "|", color=colour, alpha=0.35)
                axes.errorbar(
                    pulls.mean.value, row, xerr=pulls.mean.error, fmt="o", color="k", mfc=colour,
                    capsize=3, label=words if label == labels[0] else None,
                )  # fmt: skip
        axes.set(xlabel=_typeset(f"pull in {SYMBOLS[name]}"), ylim=(len(labels) - 0.5, -0.5))
        axes.set_yticks(range(len(labels)), [_typeset(label) for label in labels])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.savefig(path, dpi=130)


def tables(images: Path, cases: list[Case] | None = None) -> dict[str, str]:
    cases = cases or [case for box in HELD_OUT for case in fit_box(box)]
    draw(cases, images / "recovery.png")
    made = {"together": together_table(), "alarms": alarms_table(cases)}
    for way, names in WAYS.items():
        rows = [[label, *pull_cells(fits, names)] for label, fits in by_group(cases, way).items()]
        skew = fit_noiseless(way)
        cells = [[signed(f"{skew.pull(n):+.2f}"), "", f"{skew.estimates[n].sd:.3f}"] for n in names]
        rows.append(["The model itself, with no noise", "1", *sum(cells, []), ""])
        made[f"recovery-{way}"] = markdown(["Sample", *pull_heads(names)], rows)
    return made
