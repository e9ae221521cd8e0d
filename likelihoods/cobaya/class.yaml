# Void counts with CLASS at every step.
# From the repository's top folder: cobaya-run likelihoods/cobaya/class.yaml
likelihood:
  voidcosmo.adapters.cobaya.VoidCounts:
    analysis: examples/analysis.toml

# One neutrino carries all of mnu, as in voidcosmo run. N_ur counts the other two.
theory:
  classy:
    path: global
    extra_args: {N_ncdm: 1, N_ur: 2.0308, non_linear: none}

# The tracers' parameters, with their priors, come from the analysis file.
params:
  omegam:
    prior: {min: 0.12, max: 0.6}
    ref: {dist: norm, loc: 0.3, scale: 0.02}
    proposal: 0.04
    latex: \Omega_\mathrm{m}
  sigma8:
    prior: {min: 0.3, max: 1.7}
    ref: {dist: norm, loc: 0.82, scale: 0.02}
    proposal: 0.04
    latex: \sigma_8
  H0: 67.11
  omega_b: 0.02206838529
  ns: 0.9624
  mnu: {value: 0.0, drop: true}
  m_ncdm:
    # The lighter its neutrino, the slower CLASS is, and 1 meV is as good as none.
    value: "lambda mnu: max(mnu, 0.001)"
    derived: false

sampler:
  mcmc: {Rminus1_stop: 0.02, seed: 1}

output: chains/cobaya_class
