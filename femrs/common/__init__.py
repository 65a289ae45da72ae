"""Helpers that every layer uses: arrays, units, files, messages and number formatting."""
