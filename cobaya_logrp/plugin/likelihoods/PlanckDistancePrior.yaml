# Planck 2015 distance priors on l_a, R and ombh2. Never combine them with a CMB likelihood.

# Summed into chi2__CMB
type: CMB
# Names under which Cobaya looks for a proposal covariance
aliases: [PlanckDistancePrior]
# Evaluations per second
speed: 300000
