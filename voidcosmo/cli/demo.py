"""voidcosmo demo"""

from collections.abc import Mapping
from pathlib import Path

from .. import plots
from ..formats.demo import demo_tracers
from ..jobs.analysis import Analysis
from ..likelihood.priors import Gaussian, Uniform
from ..likelihood.sample import Sample
from ..statistics.correlation import clean_and_correlate
from .run import report

COSMOLOGY = {
    "omegam": Uniform(0.12, 0.6),
    "sigma8": Uniform(0.3, 1.7),
    "h": 0.6711,
    "omegab": 0.049,
    "ns": 0.9624,
}
KNOWN_BIAS, FREE_BIAS = Gaussian(2.01, 0.04), Uniform(1, 4)
TRUTH = {"omegam": 0.31, "sigma8": 0.81, "b": 2.01}
INTRODUCTION = """\
These {:,} galaxies are simulated. They fill the haloes of a 768 Mpc/h box at z = 0.5, which the
calibration never saw, and are in redshift space. The truth is omegam = 0.31, sigma8 = 0.81, b = 2.01.
By chance this box has unusually large voids, so expect omegam to come out about two sigma low.

1. Void counts fix only a product of sigma8 and the bias b. First, b is taken to be known to 2%."""
SECOND = """
2. Now b is free, from 1 to 4. The flow of galaxies out of the voids measures it, through the
quadrupole of the void-galaxy correlation."""


def execute(options: Mapping[str, object]) -> None:
    tracers, folder = demo_tracers("haloes"), Path(str(options["output"]))
    print(INTRODUCTION.format(len(tracers)), flush=True)
    voids, correlation = clean_and_correlate(tracers)

    def analysis(sample: Sample, output: Path | None) -> Analysis:
        return Analysis(COSMOLOGY, sample, output=output, seed=1, truth=TRUTH)

    report(analysis(Sample(voids, KNOWN_BIAS), folder / "demo").run(restart=True), folder / "demo")
    print(SECOND, flush=True)
    root = folder / "demo_joint"
    joint = analysis(Sample(voids, FREE_BIAS, correlation=correlation), root).run(restart=True)
    report(joint, root)
    alone = analysis(Sample(voids, FREE_BIAS), None).run()
    figure = plots.triangle(
        [alone, joint], parameters=list(TRUTH), labels=["counts alone", "counts and quadrupole"]
    )
    plots.save(figure, picture := f"{root}.comparison.png")
    found = alone.constraints["sigma8"]
    print(
        f"Counts alone give sigma8 = {found['mean']:.2f} +/- {found['sd']:.2f}. Compare them in {picture}"
    )
