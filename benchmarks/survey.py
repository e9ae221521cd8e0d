"""A survey against a box with as many galaxies: python benchmarks/survey.py SDSS_FOLDER

The folder is that of examples/sdss_dr7.py. The box is the demo's, diluted.
"""

import sys
from pathlib import Path

import numpy as np
from common import best_of

import voidcosmo as vc
from voidcosmo.formats.sky.masks import read_mask

folder = Path(sys.argv[1])
galaxies = vc.read_tracers(folder / "vollim_dr7_cbp_102709.fits")
options = {
    "mask": read_mask(folder / "vollim_dr7_cbp_102709_mask.npy"),
    "redshift_range": (0.02, 0.107),
    "fiducial": {"omegam": 0.315},
}
number = len(vc.Survey(galaxies, **options))
points = np.random.default_rng(0).permutation(vc.demo_tracers().positions)[:number]
survey = best_of(5, lambda: vc.clean(vc.Survey(galaxies, **options)))
box = best_of(5, lambda: vc.clean(vc.Tracers(points, 512)))
print(f"{number:,} galaxies: survey {survey:.2f} s, box {box:.2f} s, ratio {survey / box:.2f}")
