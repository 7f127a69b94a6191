"""The Cobaya theory, and the checks on what it is given."""
