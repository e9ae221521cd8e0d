"""voidcosmo demo"""

from importlib import resources
from pathlib import Path
from typing import Any

from ..calibration.calibration import Calibration
from ..cleaning.pipeline import clean
from ..formats.demo import demo_tracers
from ..jobs.analysis import Analysis
from ..likelihood.priors import Gaussian, Uniform
from ..likelihood.sample import Sample
from .run import report

COSMOLOGY = {
    "omegam": Uniform(0.12, 0.6),
    "sigma8": Uniform(0.45, 1.3),
    "h": 0.6711,
    "omegab": 0.049,
    "ns": 0.9624,
}
BIAS = Gaussian(1.97, 0.05)
TRUTH = {"omegam": 0.30, "sigma8": 0.81, "b": 1.972}
INTRODUCTION = """\
These {:,} galaxies are simulated: toy galaxies in a 512 Mpc/h particle-mesh box at z = 0.5.
Void counts fix only a product of sigma8 and the bias b, so b needs a prior. Here it is
1.97 +/- 0.05, as a lensing or clustering analysis might give. How these galaxies trace the matter
in voids (s) was calibrated on other boxes."""


def execute(options: dict[str, Any]) -> None:
    tracers, root = demo_tracers(), Path(options["output"]) / "demo"
    print(INTRODUCTION.format(len(tracers)), flush=True)
    with resources.as_file(resources.files("voidcosmo") / "data" / "toy_galaxies.json") as path:
        sample = Sample(clean(tracers), BIAS, calibration=Calibration.load(path))
    print(f"Found {sample.counts.sum():.0f} voids above {sample.edges[0]:.1f} Mpc/h", flush=True)
    analysis = Analysis(COSMOLOGY, sample, output=root, seed=1, truth=TRUTH)
    report(analysis.run(restart=True), root)
    print("The truth is " + ", ".join(f"{name} = {value}" for name, value in TRUTH.items()))
