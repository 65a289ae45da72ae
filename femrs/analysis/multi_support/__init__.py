"""Supports that move apart from one another: imposed displacements, several spectra, and several records."""
