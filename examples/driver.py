"""The whole job from Python: python examples/driver.py SNAPSHOT [VOIDS]

The snapshot holds matter particles. Set the fixed parameters to those of your simulation.
"""

import sys

import voidcosmo as vc

tracers = vc.read_tracers(sys.argv[1])
voids = vc.read_voids(sys.argv[2]) if len(sys.argv) > 2 else None
cleaned = vc.clean(tracers, voids, threshold=-0.7)

cosmology = {"h": 0.6711, "omegab": 0.049, "ns": 0.9624}
cosmology |= {"omegam": vc.Uniform(0.15, 0.55), "sigma8": vc.Uniform(0.5, 1.2)}
analysis = vc.Analysis(cosmology, vc.Sample(cleaned, b=1), output="chains/driver", seed=1)
result = analysis.run(restart=True)
print(result)

vc.plots.save_run(result, "chains/driver")
vc.plots.save(vc.plots.tracer_slice(tracers, cleaned), "chains/driver.slice.png")
