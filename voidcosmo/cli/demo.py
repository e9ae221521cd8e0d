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

1. The voids' counts and their correlation with the galaxies are fitted together, with the galaxies'
bias b known to 2%."""
SECOND = """
2. Now b is free, from 1 to 4. The flow of galaxies out of the voids measures it, through the
quadrupole of that correlation."""


def execute(options: Mapping[str, object]) -> None:
    tracers, folder = demo_tracers("haloes"), Path(str(options["output"]))
    print(INTRODUCTION.format(len(tracers)), flush=True)
    voids, correlation = clean_and_correlate(tracers)
    roots = folder / "demo", folder / "demo_joint"
    known, free, counts = (
        Analysis(COSMOLOGY, sample, output=output, seed=1, truth=TRUTH)
        for sample, output in [
            (Sample(voids, KNOWN_BIAS, correlation=correlation), roots[0]),
            (Sample(voids, FREE_BIAS, correlation=correlation), roots[1]),
            (Sample(voids, KNOWN_BIAS), None),
        ]
    )
    free.posterior.table = counts.posterior.table = known.posterior.emulator()

    report(joint := known.run(restart=True), roots[0])
    print(SECOND, flush=True)
    report(free.run(restart=True), roots[1])
    alone = counts.run()
    labels = ["counts alone", "counts and correlation"]
    figure = plots.triangle([alone, joint], parameters=["omegam", "sigma8"], labels=labels)
    plots.save(figure, picture := f"{roots[1]}.comparison.png")
    found = alone.constraints["omegam"]
    print(
        f"\nWith b known, counts alone give omegam = {found['mean']:.3f} +/- {found['sd']:.3f}. "
        f"Compare them in {picture}"
    )
