# Flat w0-wa from the official Planck 2018 and DESI DR2 likelihoods, with compressed Pantheon+.
# camb computes the CMB spectra at each step, so this is a job for a cluster.
#
#   cobaya-install yamls/wowa_official.yaml -p cobaya_packages --skip camb
#   mpirun -n 4 cobaya-run yamls/wowa_official.yaml -p cobaya_packages

theory:
  camb:
    # ppf lets w cross -1.
    extra_args: {dark_energy_model: ppf, lens_potential_accuracy: 1}

likelihood:
  planck_2018_lowl.TT:
  planck_2018_lowl.EE:
  planck_2018_highl_plik.TTTEEE_lite_native:
  bao.desi_dr2:
  # In place of sn.pantheonplus. Or logrp.Pantheon, logrp.DESDovekie or logrp.Union3.
  logrp.PantheonPlus: {variant: precise}

params:
  logA:
    prior: {min: 1.61, max: 3.91}
    ref: {dist: norm, loc: 3.045, scale: 0.002}
    proposal: 0.002
    drop: true
    latex: \log(10^{10} A_\mathrm{s})
  As:
    value: "lambda logA: 1e-10 * np.exp(logA)"
    latex: A_\mathrm{s}
  ns:
    prior: {min: 0.8, max: 1.2}
    ref: {dist: norm, loc: 0.967, scale: 0.002}
    proposal: 0.002
    latex: n_\mathrm{s}
  # The CMB measures this angle whatever w does, so it samples far better than H0.
  theta_MC_100:
    prior: {min: 0.5, max: 10}
    ref: {dist: norm, loc: 1.041, scale: 0.0002}
    proposal: 0.0002
    drop: true
    latex: 100\theta_\mathrm{MC}
  cosmomc_theta:
    value: "lambda theta_MC_100: theta_MC_100 / 100"
    derived: false
  ombh2:
    prior: {min: 0.005, max: 0.1}
    ref: {dist: norm, loc: 0.0224, scale: 0.0001}
    proposal: 0.0001
    latex: \Omega_\mathrm{b} h^2
  omch2:
    prior: {min: 0.001, max: 0.99}
    ref: {dist: norm, loc: 0.119, scale: 0.0005}
    proposal: 0.0005
    latex: \Omega_\mathrm{c} h^2
  tau:
    prior: {min: 0.01, max: 0.8}
    ref: {dist: norm, loc: 0.055, scale: 0.002}
    proposal: 0.003
    latex: \tau
  w:
    prior: {min: -3, max: 1}
    ref: {dist: norm, loc: -0.85, scale: 0.02}
    proposal: 0.02
    latex: w_0
  wa:
    prior: {min: -3, max: 2}
    ref: {dist: norm, loc: -0.55, scale: 0.05}
    proposal: 0.05
    latex: w_a
  H0:
    latex: H_0
  omegam:
    latex: \Omega_\mathrm{m}
  rdrag:
    latex: r_\mathrm{d}

sampler:
  mcmc:
    Rminus1_stop: 0.01
    # The proposal starts from the widths above, and is learnt as the chains run.
    learn_proposal_Rminus1_max: 30

output: chains/wowa_official
