# DESI DR2 baryon acoustic oscillations, all tracers: bao.desi_dr2 with no download.

# Summed into chi2__BAO
type: BAO
# Names under which Cobaya looks for a proposal covariance
aliases: [BAO]
# Evaluations per second
speed: 150000
