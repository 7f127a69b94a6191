# The prior ombh2 = 0.02218 +/- 0.00055 from big-bang nucleosynthesis, for N_eff = 3.044.

# Summed into chi2__BBN
type: BBN
# Names under which Cobaya looks for a proposal covariance
aliases: [BBN]
# Evaluations per second
speed: 300000
