# Any product of logrp-compress.

# Path of the product file, absolute or from the folder in which Cobaya runs
data_file: null
# true: take the absolute magnitude as the parameter Mb rather than marginalise it (precise only)
use_abs_mag: false
# Optional, to keep only the rows with z_min < z <= z_max
# z_min: 0.1
# z_max: 1.0
# Optional, magnitudes to add to the prediction. Its parameters go in params
# shift: m*z/(1+z)
# Names under which Cobaya looks for a proposal covariance
aliases: [SN]
# Evaluations per second
speed: 150000
