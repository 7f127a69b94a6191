"""A model, data and priors as one `Problem`, with its best fit and its posterior."""
