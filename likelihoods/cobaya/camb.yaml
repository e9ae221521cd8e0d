# Void counts with CAMB at every step, as a run with the CMB or lensing needs.
# From the repository's top folder: cobaya-run likelihoods/cobaya/camb.yaml
likelihood:
  voidcosmo.adapters.cobaya.VoidCounts:
    analysis: examples/analysis.toml

# One neutrino carries all of mnu, as in voidcosmo run.
theory:
  camb:
    path: global

# The tracers' parameters, with their priors, come from the analysis file.
params:
  omegam:
    prior: {min: 0.12, max: 0.6}
    ref: {dist: norm, loc: 0.3, scale: 0.02}
    proposal: 0.04
    drop: true
    latex: \Omega_\mathrm{m}
  sigma8:
    prior: {min: 0.3, max: 1.7}
    ref: {dist: norm, loc: 0.82, scale: 0.02}
    proposal: 0.04
    latex: \sigma_8
  H0: 67.11
  ombh2: 0.02206838529
  ns: 0.9624
  mnu: 0.0
  omch2:
    value: "lambda omegam, ombh2, mnu, H0: omegam * (H0 / 100)**2 - ombh2 - mnu / 93.14"
    derived: false

sampler:
  mcmc: {Rminus1_stop: 0.02, seed: 1}

output: chains/cobaya_camb
