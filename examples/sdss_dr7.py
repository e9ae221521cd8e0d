"""SDSS DR7's volume-limited galaxies, to a posterior: python examples/sdss_dr7.py FOLDER

The folder needs three published files:
- vollim_dr7_cbp_102709.fits and vollim_dr7_cbp_102709_mask.npy, from github.com/DESI-UR/VAST
  (the mask is in its history, at commit ab98b51aaea2);
- VoidFinder-nsa_v1_0_1_Planck2018_comoving_maximal.txt, from github.com/DESI-UR/Void_analysis
  (branch Siciliano; Douglass, Veyrat & BenZvi 2023).
"""

import sys
from pathlib import Path

import voidcosmo as vc

folder = Path(sys.argv[1])
survey = vc.Survey(
    folder / "vollim_dr7_cbp_102709.fits",
    mask=folder / "vollim_dr7_cbp_102709_mask.npy",
    redshift_range=(0.02, 0.107),
    fiducial={"omegam": 0.315},
)
published = vc.read_voids(folder / "VoidFinder-nsa_v1_0_1_Planck2018_comoving_maximal.txt")
# Arnalte-Mur et al., arXiv:1506.07794, for DR7 galaxies with M_r <= -20.
bias = vc.Gaussian(1.193, 0.074)
cosmology = {"h": 0.674, "omegab": 0.049, "ns": 0.965, "mnu": 0.06}
cosmology |= {"omegam": vc.Uniform(0.1, 0.7), "sigma8": vc.Uniform(0.4, 1.6)}

results = []
for name, voids in [("minima", None), ("vast", published)]:
    cleaned = vc.clean(survey, voids, threshold=-0.7)
    sample = vc.Sample(cleaned, bias)
    results.append(
        vc.Analysis(cosmology, sample, output=f"chains/sdss_{name}", seed=1).run(restart=True)
    )
    print(
        f"From {name}: {sample.counts.sum():.0f} voids above {sample.edges[0]:.1f} Mpc/h\n{results[-1]}"
    )
    vc.plots.save(vc.plots.survey(survey, cleaned), f"chains/sdss_{name}.survey.png")
    vc.plots.save(vc.plots.counts(results[-1]), f"chains/sdss_{name}.counts.png")
labels = ["density minima", "VAST voids"]
vc.plots.save(
    vc.plots.triangle(results, parameters=["omegam", "sigma8", "b"], labels=labels),
    "chains/sdss.png",
)
