"""The model as users hold it: typed, read from a file or imported."""
