"""Each data set as numbers, and as a vector of whitened residuals."""
