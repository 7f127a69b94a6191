# Any product of logrp-compress.

# Path of the product file, absolute or from the folder in which Cobaya runs
data_file: null
# true: take the absolute magnitude as the parameter Mb rather than marginalise it (precise only)
use_abs_mag: false
# Names under which Cobaya looks for a proposal covariance
aliases: [SN]
# Evaluations per second
speed: 150000
