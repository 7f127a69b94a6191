"""Each published model of dark energy, as its equations."""
