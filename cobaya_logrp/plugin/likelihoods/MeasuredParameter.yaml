# A Gaussian measurement of one parameter: an input, or one that a theory derives.

parameter: null
mean: null
error: null
# Evaluations per second
speed: 300000
