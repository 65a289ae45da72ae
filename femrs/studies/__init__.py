"""Running a model many times with some of its parameters changed: sweeps, optimisation and calibration.

`sweep.py` runs a list of variants, and `optimise.py` chooses them one by one to minimise a result. `calibration.py`
fits parameters to measured modes.
"""
