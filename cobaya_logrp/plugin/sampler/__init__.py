"""The Cobaya sampler, and a Cobaya model as a function of many points."""
