"""The expansion history and the sound horizon, as functions of arrays."""
