"""Spectra, combination rules and mass shifts. Sees modes and operators, never elements."""
