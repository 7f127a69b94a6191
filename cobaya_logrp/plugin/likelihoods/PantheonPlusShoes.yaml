# Pantheon+ with the SH0ES Cepheid calibrators, compressed. It constrains H0.

# precise, equal to sn.pantheonplusshoes, is the only variant
variant: precise
# true: take the absolute magnitude as the parameter Mb rather than marginalise it (precise only)
use_abs_mag: false
# Optional, to keep only the rows with z_min < z <= z_max
# z_min: 0.1
# z_max: 1.0
# Optional, magnitudes to add to the prediction. Its parameters go in params
# shift: m*z/(1+z)
# Names under which Cobaya looks for a proposal covariance
aliases: [PantheonPlusSHOES]
# Evaluations per second
speed: 150000
