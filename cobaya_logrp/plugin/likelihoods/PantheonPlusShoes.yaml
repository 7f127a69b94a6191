# Pantheon+ with the SH0ES Cepheid calibrators, compressed. It constrains H0.

# precise, equal to sn.pantheonplusshoes, is the only variant
variant: precise
# true: take the absolute magnitude as the parameter Mb rather than marginalise it (precise only)
use_abs_mag: false
# Names under which Cobaya looks for a proposal covariance
aliases: [PantheonPlusSHOES]
# Evaluations per second
speed: 150000
