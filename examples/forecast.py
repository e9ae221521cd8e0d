"""What would 2 (Gpc/h)³ of galaxies like BOSS's give, with and without a measured bias?"""

import voidcosmo as vc

truth = vc.Cosmology(omegam=0.3, sigma8=0.81, h=0.6711, omegab=0.049, ns=0.9624)
survey = {"volume": 2e9, "tracer_density": 3e-4, "redshift": 0.5, "redshift_space": True}

print("The counts, with b known to 2%:")
print(vc.forecast(truth, **survey, b=vc.Gaussian(2.0, 0.04)))

print("The counts and the void-galaxy correlation, with b free:")
print(vc.forecast(truth, **survey, b=vc.Uniform(1, 4), truth={"b": 2.0}, correlation=True))
