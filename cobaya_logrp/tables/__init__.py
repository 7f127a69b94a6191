"""Tables and matrices, however they were saved. What their columns mean is the caller's."""
