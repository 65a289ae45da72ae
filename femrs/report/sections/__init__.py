"""The sections of the report. Each is a function of the results that yields blocks."""
