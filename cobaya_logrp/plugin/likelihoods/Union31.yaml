# Union3.1: 22 redshift bins, compressed.

# precise, equal to the released bins, is the only variant
variant: precise
# It must stay false: the bins' zero point is a normalisation, and no measurement
use_abs_mag: false
# Optional, to keep only the rows with z_min < z <= z_max
# z_min: 0.1
# z_max: 1.0
# Optional, magnitudes to add to the prediction. Its parameters go in params
# shift: m*z/(1+z)
# Names under which Cobaya looks for a proposal covariance
aliases: [Union3]
# Evaluations per second
speed: 150000
