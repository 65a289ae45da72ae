"""Records of ground motion, and their spectra. Nothing here knows of a structure."""
