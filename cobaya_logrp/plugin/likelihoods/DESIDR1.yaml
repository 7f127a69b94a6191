# DESI DR1 baryon acoustic oscillations: bao.desi_2024_bao_all with no download.

# Optional, all by default:
# tracers: [BGS, LRG1, LRG2, LRG3+ELG1, ELG2, QSO, Lya]

# Summed into chi2__BAO
type: BAO
# Names under which Cobaya looks for a proposal covariance
aliases: [BAO]
# Evaluations per second
speed: 150000
