# H(z) at 32 redshifts from cosmic chronometers, with their correlated systematics.

# Optional, to keep only the rows with z_min < z <= z_max
# z_min: 0.1
# z_max: 1.0
# Optional, to drop the rows from one redshift to another
# z_gap: [0.5, 0.8]
# Summed into chi2__Chronometers
type: Chronometers
# Evaluations per second
speed: 150000
