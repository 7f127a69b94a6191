# H(z) at 32 redshifts from cosmic chronometers, with their correlated systematics.

# Summed into chi2__Chronometers
type: Chronometers
# Evaluations per second
speed: 150000
