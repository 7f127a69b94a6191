"""From magnitudes to the Gaussian of the knots."""
