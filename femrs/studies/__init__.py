"""Running a model many times with a few parameters changed: sweeps, searches and calibration."""
