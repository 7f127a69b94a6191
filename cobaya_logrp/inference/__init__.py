"""A Cobaya model as a function of many points, its posterior, its best fit and comparisons."""
