"""Draw the demo's galaxies, their voids and the posterior side by side: python examples/overview.py"""

import matplotlib.pyplot as plt

import voidcosmo as vc

galaxies = vc.demo_tracers("haloes")
voids, correlation = vc.clean(galaxies), vc.correlate(galaxies)
cosmology = {"h": 0.6711, "omegab": 0.049, "ns": 0.9624}
cosmology |= {"omegam": vc.Uniform(0.12, 0.6), "sigma8": vc.Uniform(0.3, 1.7)}
sample = vc.Sample(voids, b=vc.Gaussian(2.01, 0.04), correlation=correlation)
result = vc.Analysis(cosmology, sample, seed=1).run()
print(result)

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 4.1), layout="constrained")
vc.plots.tracer_slice(galaxies, ax=left)
vc.plots.tracer_slice(galaxies, voids, ax=middle)
vc.plots.contours(result, truth={"omegam": 0.31, "sigma8": 0.81}, ax=right)
right.set_box_aspect(1)
left.set_title("1. Galaxies, in a slice of a simulation")
middle.set_title("2. Their voids")
right.set_title("3. The posterior, with the truth marked")
vc.plots.save(figure, "figures/overview.png", dpi=120)
