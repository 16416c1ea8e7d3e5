"""The commands that need the detector."""
