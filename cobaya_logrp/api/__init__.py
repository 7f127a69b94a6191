"""`fit`, and the `Results` that it returns."""
