"""Modes measured on a real building: found in ambient records, and compared with a model's."""
