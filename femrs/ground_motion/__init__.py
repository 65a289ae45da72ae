"""Ground motion records and their spectra. This package does not depend on any structure."""
