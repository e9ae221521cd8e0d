# Void counts and a Gaussian BAO prior on omegam, which needs no download.
# From the repository's top folder: cobaya-run likelihoods/cobaya/joint.yaml
likelihood:
  voidcosmo.adapters.cobaya.VoidCounts:
    analysis: examples/analysis.toml

# CAMB runs only at the start. The same params work with camb as the theory.
theory:
  voidcosmo.adapters.cobaya.SigmaTable:

# The tracers' parameters, with their priors, come from the analysis file.
params:
  omegam:
    prior: {min: 0.12, max: 0.6}
    ref: {dist: norm, loc: 0.3, scale: 0.02}
    proposal: 0.01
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

# An illustration, centred on the simulation's truth, with about the precision of today's BAO.
prior:
  bao: "lambda omegam: stats.norm.logpdf(omegam, loc=0.31, scale=0.01)"

sampler:
  mcmc: {Rminus1_stop: 0.02, seed: 1}

output: chains/cobaya_joint
