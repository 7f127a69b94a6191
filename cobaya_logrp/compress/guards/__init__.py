"""Whether a catalogue can be what it was read as."""
