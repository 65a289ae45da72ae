"""Stresses, design ratios, resultants and concurrent forces, computed from saved results alone.

Each is formed from signed values, in every mode or at every time step, before the peaks are found.
"""
