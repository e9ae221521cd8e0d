# Voids with DESI's DR2 BAO, in flat w0waCDM with DESI's priors. From the repository's top folder:
#     cobaya-install likelihoods/cobaya/desi_bao.yaml -p packages
#     cobaya-run likelihoods/cobaya/desi_bao.yaml -p packages
# desi_bao.py runs each likelihood alone too, and draws the contours.
likelihood:
  # The BAO are real. These voids are a forecast's: put your own analysis file here.
  voidcosmo.adapters.cobaya.VoidCounts:
    analysis: likelihoods/cobaya/desi_lrg.toml
  bao.desi_dr2:

# CAMB runs only at the start. To add the CMB, start from camb.yaml.
theory:
  voidcosmo.adapters.cobaya.SigmaTable:

# The tracers' parameters, with their priors, come from the analysis file.
params:
  omegam:
    prior: {min: 0.15, max: 0.55}
    ref: {dist: norm, loc: 0.31, scale: 0.005}
    proposal: 0.005
    latex: \Omega_\mathrm{m}
  sigma8:
    prior: {min: 0.4, max: 1.4}
    ref: {dist: norm, loc: 0.81, scale: 0.01}
    proposal: 0.01
    latex: \sigma_8
  w:
    prior: {min: -3, max: 1}
    ref: {dist: norm, loc: -0.85, scale: 0.02}
    proposal: 0.03
    latex: w_0
  # The table gives zero likelihood where w + wa is not negative.
  wa:
    prior: {min: -3, max: 2}
    ref: {dist: norm, loc: -0.5, scale: 0.1}
    proposal: 0.2
    latex: w_a
  # As in DESI's fits of BAO alone, the ruler's length is free. It says nothing of the voids' h.
  hrdrag:
    prior: {min: 10, max: 1000}
    ref: {dist: norm, loc: 99, scale: 0.5}
    proposal: 0.5
    drop: true
    latex: h\,r_\mathrm{d}
  rdrag:
    value: "lambda hrdrag, h: hrdrag / h"
    derived: false
  h: 0.68
  omegab: 0.049
  ns: 0.965
  mnu: 0.06

sampler:
  mcmc: {Rminus1_stop: 0.02, learn_proposal_Rminus1_max: 30, measure_speeds: false, seed: 1}

output: chains/cobaya_desi
