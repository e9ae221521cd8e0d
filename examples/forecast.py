"""What would 2 (Gpc/h)³ of galaxies with a well-measured bias give?"""

import voidcosmo as vc

result = vc.forecast(
    vc.Cosmology(omegam=0.3, sigma8=0.81, h=0.6711, omegab=0.049, ns=0.9624),
    volume=2e9,
    tracer_density=2e-3,
    redshift=0.5,
    redshift_space=True,
    b=vc.Gaussian(2.0, 0.04),
    s=vc.Gaussian(0.8, 0.03),
)
print(result)
