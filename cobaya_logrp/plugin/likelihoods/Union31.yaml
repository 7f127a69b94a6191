# Union3.1: 22 redshift bins, compressed.

# precise, equal to the released bins, is the only variant
variant: precise
# It must stay false: the bins' zero point is a normalisation, and no measurement
use_abs_mag: false
# Names under which Cobaya looks for a proposal covariance
aliases: [Union3]
# Evaluations per second
speed: 150000
