"""voidcosmo demo"""

import contextlib
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

from .. import plots
from ..formats.demo import demo_tracers
from ..jobs.analysis import Analysis
from ..likelihood.priors import Gaussian, Uniform
from ..likelihood.sample import Sample
from ..statistics.correlation import clean_and_correlate
from ..statistics.counts import Counts
from ..support.compiled import kernel_folder
from ..support.threads import default_threads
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
These {:,} galaxies are simulated. They fill the haloes of a 768 Mpc/h box at z = 0.5, to which the
model was not fitted, and are in redshift space. The truth is omegam = 0.31, sigma8 = 0.81, b = 2.01.

1. The voids' counts and their correlation with the galaxies are fitted together, with the galaxies'
bias b known to 2%."""
SECOND = """
2. Now b is free, from 1 to 4. The flow of galaxies out of the voids measures it, through the
quadrupole of that correlation."""


def fill_caches() -> None:
    """Evaluate a likelihood like the demo's, which runs CAMB and compiles its kernels."""
    counts = Counts([30, 35, 40], [120, 90], volume=4e8, redshift=0.5, tracer_density=4e-4)
    analysis = Analysis(COSMOLOGY, Sample(counts, KNOWN_BIAS))
    analysis.log_posterior(analysis.prior_transform([0.5] * len(analysis.names)))


@contextlib.contextmanager
def caches_filled_meanwhile() -> Iterator[None]:
    """On a first run, by a second process, since one process compiles on only one core."""
    try:
        wanted = default_threads() > 1 and not kernel_folder().exists()
    except (OSError, RuntimeError):  # No home folder.
        wanted = False
    if not wanted:
        yield
        return
    command = [sys.executable, "-P", "-c", f"from {__name__} import fill_caches; fill_caches()"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as helper:
        try:
            yield
            helper.wait()
        finally:
            helper.kill()


def execute(options: Mapping[str, object]) -> None:
    tracers, folder = demo_tracers("haloes"), Path(str(options["output"]))
    print(INTRODUCTION.format(len(tracers)), flush=True)
    with caches_filled_meanwhile():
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
