"""SDSS's luminous red galaxies, to a posterior: python examples/sdss_lrg.py FOLDER

The folder needs DR7-lrg.fits and randcat_DR72_1x.dat. docs/sdss-lrg.md says where they are
published, and explains each step. It needs the fits extra.
"""

import sys
from pathlib import Path

import numpy as np

import voidcosmo as vc

folder = Path(sys.argv[1])

galaxies = vc.read_tracers(folder / "DR7-lrg.fits")
z, ra, dec = np.loadtxt(folder / "randcat_DR72_1x.dat", skiprows=1).T
ra, dec = np.degrees(ra), np.degrees(dec)
options = {"redshift_range": (0.16, 0.36), "fiducial": {"omegam": 0.31}}
published = vc.Survey(galaxies, randoms=vc.SkyTracers(ra, dec, z), **options)

vc.plots.save(vc.plots.selection(vc.clean(published)), "chains/sdss_lrg.selection.png")

seen = ~((ra > 80) & (ra < 95) & (np.abs(dec) < 5))
survey = vc.Survey(galaxies, randoms=vc.SkyTracers(ra[seen], dec[seen], z[seen]), **options)
voids, correlation = vc.clean(survey), vc.correlate(survey)
print(survey, voids, sep="\n")
vc.plots.save(vc.plots.survey(survey, voids), "chains/sdss_lrg.survey.png")

cosmology = {"h": 0.674, "omegab": 0.049, "ns": 0.965}
cosmology |= {"omegam": vc.Uniform(0.1, 0.7), "sigma8": vc.Uniform(0.2, 2.0)}
samples = {
    "counts, b known": vc.Sample(voids, b=vc.Gaussian(2.01, 0.06)),
    "all three, b free": vc.Sample(voids, b=vc.Uniform(0.7, 6), correlation=correlation),
}
results = {label: vc.Analysis(cosmology, sample, seed=1).run() for label, sample in samples.items()}

for label, result in results.items():
    print(f"\n{label}:\n{result}")
planck = {"omegam": 0.315, "sigma8": 0.811}
figure = vc.plots.contours(list(results.values()), labels=list(results), truth=planck)
vc.plots.save(figure, "chains/sdss_lrg.png")
vc.plots.save(vc.plots.correlation(results["all three, b free"]), "chains/sdss_lrg.correlation.png")
