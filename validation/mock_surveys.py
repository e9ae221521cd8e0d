"""Do the posteriors of the evolving mock surveys hold the truth, when run as a user would run them?"""

import contextlib
import functools
import io
import json
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from fits import KNOWN, MAIN, PRIORS, SYMBOLS, Fit, markdown, pull_cells, pull_heads
from suite.boxes import HEAVY, HELD_OUT, SHARED, SURVEYED, THAWING, Box
from suite.store import SURVEYS, is_measured, measured

import voidcosmo as vc
from voidcosmo.cli import main as voidcosmo
from voidcosmo.inference.sampling.importance import Estimate
from voidcosmo.likelihood.likelihood import Likelihood
from voidcosmo.theory import background
from voidcosmo.theory.tables import CosmologyTables

KINDS = ("plain", "rich")
FREED = {"w": (THAWING, vc.Uniform(-2.0, 0.0)), "mnu": (HEAVY, vc.Uniform(0.0, 2.0))}


def pairs() -> list[tuple[Box, Box]]:
    """A near box and a far one make a survey."""
    every = zip(SURVEYED[::2], SURVEYED[1::2], strict=True)
    return [pair for pair in every if all(map(is_measured, pair))]


def true_bias(box: Box, kind: str) -> tuple[float, float]:
    """At the sample's mean redshift, and its slope."""
    truth = json.loads((SURVEYS / f"{box.name}_{kind}.truth.json").read_text())
    line = np.polynomial.Polynomial.fit(truth["redshifts"], truth["b"], 1)
    redshift = vc.Sample(vc.read_voids(SURVEYS / f"{box.name}_{kind}.txt"), 2.0).forward.redshift
    return float(line(redshift)), float(line.deriv()(redshift))


def _samples(boxes: list[Box], kind: str, rng: np.random.Generator | None) -> str:
    """Boxes of one redshift bin share b. With `rng`, the centre of its prior is drawn about the truth."""
    text = ""
    for number, tracer in enumerate(("near", "far")):
        b, slope = np.mean([true_bias(box, kind) for box in boxes[number::2]], axis=0)
        centre = b * (1 + KNOWN * rng.standard_normal()) if rng else b
        for box in boxes[number::2]:
            root = SURVEYS.resolve() / f"{box.name}_{kind}"
            error = json.loads(root.with_suffix(".truth.json").read_text())["redshift_error"]
            text += f"""
[[sample]]
name = "{box.name}"
cleaned = "{root}.txt"
correlation = true
redshift_error = {error}
tracer = "{tracer}"
population = "LRG"
b = {{ mean = {centre}, sd = {KNOWN * b} }}
b_slope = {slope}
"""
    return text


def run(boxes: list[Box], kind: str, free: str | None = None, drawn: bool = True) -> Fit:
    truth, lines = boxes[0].cosmology, ['output = "run"', "seed = 1", "[cosmology]"]
    for name, value in (truth | PRIORS | ({free: FREED[free][1]} if free else {})).items():
        flat = isinstance(value, vc.Uniform)
        lines.append(
            f"{name} = " + (f"{{ min = {value.min}, max = {value.max} }}" if flat else f"{value}")
        )
    rng = np.random.default_rng([boxes[0].seed, KINDS.index(kind)]) if drawn else None
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder, "survey.toml")
        path.write_text("\n".join(lines) + _samples(boxes, kind, rng))
        if voidcosmo(["run", str(path)]):
            raise SystemExit(1)
        result = vc.load(Path(folder, "run"))
    estimates = {}
    for name in (*MAIN, *[free] * bool(free)):
        points = result.samples[name]
        estimates[name] = Estimate.of(points, np.full(len(points), 1 / len(points)))
    warnings = tuple(sorted({warning["kind"] for warning in result.warnings}))
    return Fit(boxes[0].name, truth, estimates, warnings)


def forecast_table(fits: list[Fit]) -> str:
    """A forecast for the first survey's area, n(z) and bias, beside the fits to all that are like it."""
    samples = []
    for box in pairs()[0]:
        region = vc.read_voids(SURVEYS / f"{box.name}_plain.txt").record.region
        near, *_, far = edges = region.redshift_edges
        cubes = background.radial_distance(region.fiducial, [near, far]) ** 3
        (b, slope), densities = (
            true_bias(box, "plain"),
            np.interp(edges, region.redshifts, region.densities),
        )
        samples.append({
            "area": 3 * region.volume / np.ptp(cubes) * np.degrees(1) ** 2,
            "redshift_range": [near, far], "tracer_density": [list(edges), densities.tolist()],
            "b": vc.Gaussian(b, KNOWN * b), "b_slope": slope, "fiducial": region.fiducial,
            "correlation": True, "population": "LRG",
        })  # fmt: skip
    expected = vc.forecast(vc.Cosmology(**SHARED), samples=samples, priors=PRIORS).constraints
    alike, rows = [fit for fit in fits if fit.truth == SHARED], []
    for name in MAIN:
        forecast, fitted = expected[name]["sd"], np.mean([fit.estimates[name].sd for fit in alike])
        rows.append([SYMBOLS[name], f"{forecast:.4f}", f"{fitted:.4f}", f"{forecast / fitted:.2f}"])
    return markdown(["Error of", "Forecast", f"Mean of {len(alike)} fits", "Ratio"], rows)


def pulls_table(fits: dict[str, list[Fit]]) -> str:
    rows = [
        [kind, *pull_cells(own), ", ".join(w for fit in own for w in fit.warnings) or "none"]
        for kind, own in fits.items()
    ]
    heads = [head.replace("boxes", "pairs of boxes") for head in pull_heads()]
    return markdown(["Galaxies", *heads, "Warnings"], rows)


def together_table() -> str:
    boxes = [box for pair in pairs() for box in pair if box.cosmology == SHARED]
    fits = {kind: run(boxes, kind, drawn=False) for kind in KINDS}
    rows = [[kind, str(len(boxes) // 2), *map(fit.cell, MAIN)] for kind, fit in fits.items()]
    return markdown(["Galaxies", "Surveys", "Ω_m (0.31)", "σ_8 (0.81)"], rows)


def freed_table() -> str:
    rows = []
    for name, (cosmology, _) in FREED.items():
        for pair in (pair for pair in pairs() if pair[0].cosmology == cosmology):
            for kind in KINDS:
                fit = run(list(pair), kind, name)
                truth = f"{SYMBOLS[name]} = {cosmology[name]:g}".replace("-", "−")
                rows.append([truth, kind, *map(fit.cell, (*MAIN, name))])
    return markdown(["Truth", "Galaxies", "Ω_m", "σ_8", "The freed parameter"], rows)


def _over_model(samples: list[tuple[Box, vc.Sample]]) -> str:
    """The voids over the number expected at the truth. The error is from the scatter between boxes."""
    sums: dict[Box, np.ndarray] = defaultdict(lambda: np.zeros(2))
    for box, sample in samples:
        likelihood = Likelihood([sample])
        tables = CosmologyTables.of(vc.Cosmology(**box.cosmology), likelihood.redshifts)
        means = {"s": sample.calibration.s[0], "rsd": sample.calibration.rsd[0]}
        counts = likelihood.predict(tables, likelihood.values_at(means))["1"]["counts"]
        sums[box] += counts.data.sum(), counts.model.sum()
    found, expected = np.transpose(list(sums.values()))
    ratio = found.sum() / expected.sum()
    error = np.std(found - ratio * expected, ddof=1) * np.sqrt(len(found)) / expected.sum()
    return f"{ratio:.3f} ± {error:.3f}"


def _surveys_of(kind: str, calibration: str) -> Iterator[tuple[Box, vc.Sample]]:
    for box in SURVEYED[::2] if kind == "matter" else SURVEYED:
        b, slope = (1.0, 0.0) if kind == "matter" else true_bias(box, kind)
        voids = vc.read_voids(SURVEYS / f"{box.name}_{kind}.txt")
        yield box, vc.Sample(voids, b, b_slope=slope, calibration=calibration)


def _boxes_of_matter(distorted: bool, calibration: str) -> Iterator[tuple[Box, vc.Sample]]:
    for own in measured(box for box in HELD_OUT if not box.haloes):
        if (own.axis is not None) == distorted:
            yield own.box, vc.Sample(own.binned(), 1, calibration=calibration)


def voids_table() -> str:
    sources = {
        "Surveys of plain galaxies": functools.partial(_surveys_of, "plain"),
        "Surveys of matter": functools.partial(_surveys_of, "matter"),
        "Boxes of matter, in redshift space": functools.partial(_boxes_of_matter, True),
        "Boxes of matter, in real space": functools.partial(_boxes_of_matter, False),
    }
    names = ("haloes", "haloes-1")
    rows = [
        [label, *(_over_model(list(samples(name))) for name in names)]
        for label, samples in sources.items()
    ]
    return markdown(["Sample", *(f'Voids over `"{name}"`' for name in names)], rows)


def tables() -> dict[str, str]:
    fits = {kind: [run(list(pair), kind) for pair in pairs()] for kind in KINDS}
    return {
        "surveys": pulls_table(fits),
        "surveys-forecast": forecast_table(fits["plain"]),
        "surveys-together": together_table(),
        "surveys-freed": freed_table(),
        "surveys-voids": voids_table(),
    }
