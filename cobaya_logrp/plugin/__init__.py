"""All that knows Cobaya: the theory, the likelihoods, the sampler and the checks on a run."""
