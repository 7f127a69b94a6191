# H0 = 73.04 +/- 1.04 km/s/Mpc. logrp.PantheonPlusShoes contains the same calibrators.

# Summed into chi2__H0
type: H0
# Evaluations per second
speed: 300000
