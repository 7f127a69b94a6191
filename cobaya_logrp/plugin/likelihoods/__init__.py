"""The Cobaya likelihoods, each beside its yaml."""
