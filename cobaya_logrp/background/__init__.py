"""The expansion history. Only `theory` knows about Cobaya."""
