"""Linear time-history analysis by modal superposition, exact for loads that are linear between samples."""
