"""Operational modal analysis: identifying a building's modes from ambient vibration, and comparing them with a model's.

Identification (`femrs identify`) starts in `identify.py`. It uses frequency domain decomposition: `recording.py` reads
a file, `setup.py` screens its channels, `cross_spectra.py` decomposes their spectral density matrix, `peak_picking.py`
chooses the peaks, `mode_estimate.py` fits each one, and `merging.py` joins several set-ups.

Comparison with a model (the `[measured]` table) starts in `correlation.py`, and `pairing.py` pairs the modes.
"""
