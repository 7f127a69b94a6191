"""The sampler and the minimisers, on NumPy and SciPy alone."""
