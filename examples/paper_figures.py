"""Redraw the size-function figures of Ronconi & Marulli (2017) into figures/.

    python examples/paper_figures.py TRACERS VOIDS BOX

The paper's own example is tracers_catalogue.txt and vide_void_catalogue.txt in CosmoBolognaLib
V4.0, with a box of 100 Mpc/h. Its timing figures are drawn by benchmarks/scaling.py.
"""

import sys

import numpy as np

import voidcosmo as vc

# The cosmology of the paper's example, and its shell-crossing threshold.
cosmology = vc.Cosmology(omegam=0.2711, sigma8=0.809, h=0.703, omegab=0.0451, ns=0.96)
threshold = -0.795

radii = np.geomspace(0.3, 25, 150)
models = ("linear", "svdw", "vdn", "press-schechter-volume")
curves = {
    name: vc.size_function(radii, cosmology, model=name, threshold=threshold) for name in models
}
vc.plots.save(vc.plots.size_functions(radii, curves), "figures/paper_models.png")

tracers = vc.read_tracers(sys.argv[1], box=float(sys.argv[3]), redshift=0.0)
voids = vc.read_voids(sys.argv[2])
options = {
    "threshold": threshold,
    "recipe": "paper",
    "densities": "catalogue",
    "r_min": 0.5,
    "r_max": min(50, tracers.box / 2),
}
cleaned = vc.clean(tracers, voids, **options)
vc.plots.save(vc.plots.cleaning_steps(cleaned, cosmology), "figures/paper_steps.png")
every = vc.clean(tracers, voids, overlap="none", **options)
print(
    f"Rescaling enlarged {(every.radii > voids.radii[every.input_index]).sum()} of {len(every)} voids"
)

rules = ("lowest-central-density", "highest-central-density", "highest-contrast", "lowest-contrast")
by_rule = {rule: vc.clean(tracers, voids, overlap=rule, **options) for rule in rules}
vc.plots.save(vc.plots.distributions(by_rule, cosmology), "figures/paper_overlap.png")
for low, high in [(2, 5), (5, 10), (10, 50)]:
    grid = np.geomspace(low, high, 100)
    vdn = (
        np.trapezoid(vc.size_function(grid, cosmology, threshold=threshold), np.log(grid))
        * tracers.box**3
    )
    found = [int(((kept.radii >= low) & (kept.radii < high)).sum()) for kept in by_rule.values()]
    print(f"{low}-{high} Mpc/h: Vdn expects {vdn:.1f}, and the four rules keep {found}")
